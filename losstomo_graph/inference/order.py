"""What the order of one path's lost probes shows: bursts, or a regularity that chance does not give."""

import math
from collections.abc import Sequence

import numpy as np

from losstomo_graph.support.arrays import Flags, Floats

_POOLED = 2  # the weight of what is usual, in runs for one path and in paths for them all
_UNENDED = 2  # probes in a burst, if a loss is as likely to go on as to end
_EVIDENCE = 1000  # a likelihood ratio, which chance reaches less often than once in so many paths
# Two gaps are alike if they differ by one probe, or by at most the first share of their sum. The second is
# the share of a limiter's pairs that are alike.
_STEADY, _JITTERY = (0.1, 0.9), (0.2, 0.7)


def burst_lengths(series: Sequence[Flags]) -> list[float]:
    """For each path: how many of its probes say as much as one would, if they were lost independently.

    That is the mean length of the run that a lost probe lies in, over what independent loss would give.
    A path with few runs of loss, or none, is taken to be at least as bursty as the others show. One that
    lost every probe shows no end to its run, which may be a single burst.

    >>> one_burst, clean = np.repeat([False, True, False], [45, 10, 45]), np.zeros(100, bool)
    >>> np.round(burst_lengths([one_burst, clean]), 1).tolist()
    [8.2, 2.0]
    """
    runs, own = np.zeros((2, len(series)))
    counts = list(map(np.count_nonzero, series))
    for index, lost in enumerate(series):
        if 0 < (count := counts[index]) < len(lost):
            at = lost.nonzero()[0]
            edges = np.concatenate([[0], (at[1:] - at[:-1] > 1).nonzero()[0] + 1, [count]])
            lengths, share = edges[1:] - edges[:-1], count / len(lost)
            runs[index] = len(lengths)
            own[index] = max(math.log(lengths @ lengths / count * (1 - share) / (1 + share)), 0)
    usual = own.sum() / (np.count_nonzero(runs) + _POOLED)
    bursts = np.exp(np.maximum(own, (runs * own + _POOLED * usual) / (runs + _POOLED)))
    return list(np.maximum(bursts, _UNENDED * np.equal(counts, list(map(len, series)))).tolist())


def is_rationed(lost: Flags, time: Floats | None = None) -> bool:
    """Whether the gaps between lost probes, or between replies if those are rarer, are too even for chance.

    Under independent loss, the middle one of three is any probe between the others as readily. A limiter
    puts it halfway: by number while the rate of probing drifts, and by `time` even where the prober stalls.
    The likelihood ratio is a product over such threes.

    >>> is_rationed(np.arange(200) % 5 == 0), is_rationed(np.random.default_rng(0).random(200) < 0.2)
    (True, False)
    """
    start = lost.argmax()  # a limiter starts with replies in store
    marks = start + np.flatnonzero(lost[start:] if lost[start:].mean() < 0.5 else ~lost[start:])
    logs = []
    for scale in (np.arange(len(lost), dtype=np.float64), *([] if time is None else [time])):
        for some in (marks, marks[1:]):
            first, middle, last = some[:-2:2], some[1:-1:2], some[2::2]
            span, halfway = scale[last] - scale[first], (scale[last] + scale[first]) / 2
            for alike, share in (_STEADY, _JITTERY):
                reach = np.maximum(alike * span, span / (last - first)) / 2
                low = np.maximum(scale.searchsorted(halfway - reach), first + 1)
                high = np.minimum(scale.searchsorted(halfway + reach, "right"), last)
                ratio = ((low <= middle) & (middle < high)) * (last - first - 1) / np.maximum(high - low, 1)
                logs.append(np.log1p(share * (ratio - 1))[high > low].sum())
    return bool(np.logaddexp.reduce(logs) >= math.log(_EVIDENCE * len(logs)))
