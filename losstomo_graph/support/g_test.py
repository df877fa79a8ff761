"""The G-test: how far counts of lost probes are from the loss that was expected of them."""

import math
from collections.abc import Sequence


def g_statistic(sent: int, lost: int, expected_loss: float) -> float:
    """Twice the log of the likelihood ratio between a count's own loss and the expected one.

    By chance it is about chi-squared, with one degree of freedom.

    >>> round(g_statistic(100, 10, 0.1), 6), round(g_statistic(100, 20, 0.1), 1)
    (0.0, 8.9)
    """
    fates = (lost, sent * expected_loss), (sent - lost, sent * (1 - expected_loss))
    return 2 * sum(seen * math.log(seen / expected) for seen, expected in fates if seen)


def g_of_one_loss(counts: Sequence[tuple[int, int]]) -> float:
    """The G statistic of several counts, each as (sent, lost), against one loss for them all.

    By chance it is about chi-squared, with one degree of freedom less than there are counts.

    >>> round(g_of_one_loss([(100, 0), (100, 20)]), 1)
    30.0
    """
    loss = sum(lost for _, lost in counts) / max(sum(sent for sent, _ in counts), 1)
    return sum(g_statistic(sent, lost, loss) for sent, lost in counts)
