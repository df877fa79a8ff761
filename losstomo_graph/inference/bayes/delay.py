"""Queueing delay as a count, so that the model of loss places it too.

Delay adds along a route as addloss does, and few links have any. So one second of it is taken for one unit
of addloss, and a mean delay d with the standard error s becomes the count that fixes it as well:

    sent = 1 / u,    lost = sent * (1 - exp(-d)),    u = max(1 ms, s^2 / d, (15% of d)^2 / d).

A router that is slow to answer is then one that withholds replies. Derived here.
"""

import numpy as np

from losstomo_graph.inference.bayes.prior import MOST_ADDLOSS, Hyperparameters
from losstomo_graph.support.arrays import Floats, to_addloss, to_loss

# One survey has too few queues to teach these, and their sizes lie far apart.
HYPERPARAMETERS = Hyperparameters(typical=0.04, spread=0.8, dead=0.01, background=2e-4)

_UNIT = 1000.0  # ms
_FINEST = 1.0  # ms
_UNEVEN = 0.15  # of a delay: probes that cross one queue do not meet it at the same moments


def as_counts(delay: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Sent and lost, for mean delays in ms with these squared standard errors.

    >>> [each.round(1).tolist() for each in as_counts(np.array([0.0, 20, 20]), np.array([0, 4, 400]))]
    [[1000.0, 1000.0, 50.0], [0.0, 19.8, 1.0]]
    """
    delay = np.clip(delay, 0, _UNIT * MOST_ADDLOSS / 2)
    sent = _UNIT / np.maximum(
        _FINEST, np.maximum(variance, (_UNEVEN * delay) ** 2) / np.maximum(delay, _FINEST)
    )
    return sent, sent * as_loss(delay)


def as_loss(delay: Floats | float) -> Floats:
    return to_loss(np.asarray(delay) / _UNIT)


def as_delay(loss: Floats) -> Floats:
    return _UNIT * np.minimum(to_addloss(loss), MOST_ADDLOSS)
