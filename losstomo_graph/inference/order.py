"""What the order of one path's lost probes shows: bursts, or a regularity that chance does not give."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from losstomo_graph.support.arrays import Flags, Floats, Ints

_POOLED = 2  # the weight of what is usual, in runs for one path and in paths for them all
UNENDED_BURST = 2  # probes in a burst, if a loss is as likely to go on as to end
_IRREGULAR = 0.2  # the share of limiters whose losses look like chance, as under a prober that stalls
_DECISIVE = 20.0  # a log of a likelihood ratio, past which more would change nothing
# Two gaps are alike if they differ by one probe, or by at most the first share of their sum. The second is
# the share of a limiter's pairs that are alike.
_STEADY, _JITTERY = (0.1, 0.9), (0.2, 0.7)


class Runs(NamedTuple):
    """The runs of lost probes on some paths."""

    length: Ints  # of each run
    path: Ints  # of each run
    arrived: Ints  # on each path

    @classmethod
    def of(cls, series: Sequence[Flags]) -> Self:
        """The runs in each path's fates, where True is a lost probe."""
        sent = np.fromiter(map(len, series), np.intp, len(series))
        lost = np.flatnonzero(np.concatenate([*series, np.zeros(0, bool)]))
        path = np.cumsum(sent).searchsorted(lost, "right")
        opens = np.flatnonzero((np.diff(lost, prepend=-2) > 1) | (np.diff(path, prepend=-1) > 0))
        return cls(
            np.diff(opens, append=len(lost)), path[opens], sent - np.bincount(path, minlength=len(sent))
        )

    @property
    def loss(self) -> Floats:
        lost = self._sums(self.length)
        return lost / np.maximum(lost + self.arrived, 1)

    def bursts(self) -> Floats:
        """Each path's `burst`, as in `bayes.likelihood`.

        It is the one whose dispersion is the mean length of the run that a lost probe lies in, over what
        independent loss would give. A path with few runs, or none, is taken to be at least as bursty as the
        others show. One that lost every probe shows no end to its run, which may be a single burst.

        >>> one_burst, clean = np.repeat([False, True, False], [45, 10, 45]), np.zeros(100, bool)
        >>> Runs.of([one_burst, clean]).bursts().round(1).tolist()
        [4.6, 1.5]
        """
        loss, unended = self.loss, self.arrived == 0
        runs = np.bincount(self.path, minlength=len(loss)) * ~unended
        around_a_loss = self._sums(self.length**2) / np.maximum(self._sums(self.length), 1)
        own = np.log(np.maximum(around_a_loss * (1 - loss) / (1 + loss), 1))
        usual = own.sum() / (np.count_nonzero(runs) + _POOLED)
        dispersion = np.exp(np.maximum(own, (runs * own + _POOLED * usual) / (runs + _POOLED)))
        return np.asarray((np.maximum(dispersion, UNENDED_BURST * unended) + 1) / 2)

    def _sums(self, of_runs: Ints) -> Floats:
        return np.bincount(self.path, of_runs, len(self.arrived)).astype(np.float64)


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
