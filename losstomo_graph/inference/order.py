"""What the order of one path's lost probes shows: bursts, or a regularity that chance does not give."""

import math
from collections.abc import Sequence

import numpy as np

from losstomo_graph.support.arrays import Flags

_POOLED = 2  # the weight of what is usual, in runs for one path and in paths for them all
_UNENDED = 2  # probes in a burst, if a loss is as likely to go on as to end
_EVIDENCE = 1000  # a likelihood ratio, which chance reaches less often than once in so many paths
# Two gaps are alike if they differ by one probe, or by at most the first share of their sum. The second is
# the share of a limiter's pairs that are alike.
_STEADY, _JITTERY = (0.1, 0.9), (0.2, 0.7)


def burst_lengths(series: Sequence[Flags]) -> list[float]:
    """For each path: how many probes are lost together, beyond what independent loss would give.

    A path with few runs of loss, or none, is taken to be at least as bursty as the others show. One that
    lost every probe shows no end to its run, which may be a single burst.

    >>> one_burst, clean = np.repeat([False, True, False], [45, 10, 45]), np.zeros(100, bool)
    >>> np.round(burst_lengths([one_burst, clean]), 1).tolist()
    [9.0, 2.1]
    """
    runs = np.array([lost[:1].sum() + (lost[1:] & ~lost[:-1]).sum() for lost in series])
    independent = np.array([lost.sum() * (1 - lost.mean()) if lost.any() else 0 for lost in series])
    own = np.log(np.maximum(independent / np.maximum(runs, 1), 1))
    usual = own.sum() / (np.count_nonzero(independent) + _POOLED)
    lengths = np.exp(np.maximum(own, (runs * own + _POOLED * usual) / (runs + _POOLED)))
    return list(np.maximum(lengths, [_UNENDED * lost.all() for lost in series]).tolist())


def is_rationed(lost: Flags) -> bool:
    """Whether the gaps between lost probes, or between replies if those are rarer, are too even for chance.

    Under independent loss, two gaps in a row split their sum in any way as readily. A limiter makes them
    alike, even while the rate of probing drifts. The likelihood ratio is a product over such pairs.

    >>> is_rationed(np.arange(200) % 5 == 0), is_rationed(np.random.default_rng(0).random(200) < 0.2)
    (True, False)
    """
    lost = lost[lost.argmax() :]  # a limiter starts with replies in store
    gaps = np.diff(np.flatnonzero(lost if lost.mean() < 0.5 else ~lost))
    logs = []
    for one, other in ((gaps[:-1:2], gaps[1::2]), (gaps[1:-1:2], gaps[2::2])):
        total = one + other
        for alike, share in (_STEADY, _JITTERY):
            reach = np.maximum(alike * total, 1).astype(np.intp)
            even_splits = reach + ((reach + total) % 2 == 0)
            ratio = (np.abs(one - other) <= reach) * (total - 1) / even_splits
            logs.append(np.log1p(share * (ratio - 1)).sum())
    return bool(np.logaddexp.reduce(logs) >= math.log(_EVIDENCE * len(logs)))
