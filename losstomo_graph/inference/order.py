"""What the order of one path's lost probes shows: bursts, or a regularity that chance does not give."""

import math
from collections.abc import Sequence

import numpy as np

from losstomo_graph.inference.bayes.likelihood import dispersion
from losstomo_graph.support.arrays import Flags, Floats

_POOLED = 2  # the weight of what is usual, in runs for one path and in paths for them all
_UNENDED = 2  # probes in a burst, if a loss is as likely to go on as to end
_IRREGULAR = 0.2  # the share of limiters whose losses look like chance, as under a prober that stalls
_DECISIVE = 20.0  # a log of a likelihood ratio, past which more would change nothing
# Two gaps are alike if they differ by one probe, or by at most the first share of their sum. The second is
# the share of a limiter's pairs that are alike.
_STEADY, _JITTERY = (0.1, 0.9), (0.2, 0.7)


def burst_lengths(series: Sequence[Flags]) -> Floats:
    """Each path's `burst`, as in `bayes.likelihood`, from the fates of its probes.

    It is the likeliest one for runs of this mean length, or, if that is more, the one that gives the variance
    of a count with a few long runs among many short. A path with few runs of loss, or none, is taken to be at
    least as bursty as the others show. One that lost every probe shows no end to its run, which may be a
    single burst.

    >>> one_burst, clean = np.repeat([False, True, False], [45, 10, 45]), np.zeros(100, bool)
    >>> burst_lengths([one_burst, clean]).round(1).tolist()
    [9.0, 1.8]
    """
    runs, own = np.zeros((2, len(series)))
    counts = list(map(np.count_nonzero, series))
    for index, lost in enumerate(series):
        if 0 < (count := counts[index]) < len(lost):
            at = lost.nonzero()[0]
            edges = np.concatenate([[0], (at[1:] - at[:-1] > 1).nonzero()[0] + 1, [count]])
            lengths, share = edges[1:] - edges[:-1], count / len(lost)
            runs[index] = len(lengths)
            likeliest = dispersion(float(lengths.mean()) * (1 - share))
            own[index] = math.log(max(likeliest, lengths @ lengths / count * (1 - share) / (1 + share), 1))
    usual = own.sum() / (np.count_nonzero(runs) + _POOLED)
    spread = np.exp(np.maximum(own, (runs * own + _POOLED * usual) / (runs + _POOLED)))
    unended = np.equal(counts, list(map(len, series)))
    return np.asarray((np.maximum(spread, _UNENDED * unended) + 1) / 2)


def rationing_evidence(regularity: Floats) -> Floats:
    """How many times likelier an order of this `log_regularity` is if the host rations."""
    return np.asarray(_IRREGULAR + (1 - _IRREGULAR) * np.exp(np.minimum(regularity, _DECISIVE)))


def log_regularity(lost: Flags, time: Floats | None = None) -> float:
    """The log likelihood ratio of a limiter to chance, from the gaps between losses, or the rarer replies.

    Under independent loss, the middle one of three is any probe between the others as readily. A limiter
    puts it halfway: by number while the rate of probing drifts, and by `time` even where the prober stalls.
    The likelihood ratio is a product over such threes.

    >>> even, by_chance = np.arange(200) % 5 == 0, np.random.default_rng(0).random(200) < 0.2
    >>> log_regularity(even) > 10, log_regularity(by_chance) < 0
    (True, True)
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
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))
