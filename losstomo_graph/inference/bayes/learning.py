"""The likeliest hyperparameters, given the data: empirical Bayes.

    score(hyperparameters) = log P(counts | hyperparameters) + log hyperprior(hyperparameters)

The engine gives the first term, with every link's addloss summed out. The score is climbed in the logarithm
of one hyperparameter at a time, which takes about four values of it for each one and sweep. scipy's
optimisers would not give the width of the peak along each, which the engines need, and are slow to import.
The search is derived here.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from losstomo_graph.inference.bayes.prior import BOUNDS, Hyperparameters
from losstomo_graph.support.arrays import Floats

LogEvidence = Callable[[Hyperparameters], float]

_SWEEPS = 6  # a bound on the time; most climbs end after two or three
_FIRST_STRIDE = 0.7  # doubles or halves a hyperparameter
_STRIDE = 1.5  # standard deviations of the peak, once its curvature is known
_SHORTEST, _LONGEST = 0.05, 1.5  # strides outside these would measure rounding, or step over the peak
_SHORTEST_AT_A_BOUND = 0.1  # there the curvature is not known, and the stride is only halved
_GROWTH = 1.6  # of a stride that has not yet passed the peak: the golden ratio
_FLAT = 1e-9  # a parabola with less curvature has no top to speak of
_NEAR_THE_TOP = 0.05  # in squared standard deviations; a shorter move is not worth a pass
_PROFILE = (0.7, 1.4, 2.2, 3.2, 4.5, 6.5, 10, 16, 30)  # strides: close at first, then far for a long tail
PROFILE_POINTS = 200  # for sums along a profile, which then err by far less than its width
_WORTHWHILE = 0.3  # a gain in the log posterior, over one sweep, that earns another
_FAR_BELOW = 7.0  # a fall in the log posterior past which a hyperparameter's profile is not followed


class Ascent:
    """The posterior over the logarithms of the named hyperparameters. The others stay as in `start`."""

    def __init__(self, log_evidence: LogEvidence, start: Hyperparameters, names: Sequence[str]) -> None:
        self.log_evidence, self.best = log_evidence, start
        self.scores: dict[Hyperparameters, float] = {}
        self.stride = dict.fromkeys(names, _FIRST_STRIDE)

    def score(self, hyper: Hyperparameters) -> float:
        if hyper not in self.scores:
            self.scores[hyper] = self.log_evidence(hyper) + hyper.log_hyperprior()
        return self.scores[hyper]

    def moved(self, **shifts: float) -> Hyperparameters:
        """The best hyperparameters so far, with these added to their logarithms, within the bounds."""
        values = {name: getattr(self.best, name) * math.exp(shift) for name, shift in shifts.items()}
        return replace(self.best, **{n: min(max(x, BOUNDS[n][0]), BOUNDS[n][1]) for n, x in values.items()})

    def climb(self, sweeps: int = _SWEEPS) -> Hyperparameters:
        """The likeliest hyperparameters, by coordinate ascent."""
        for sweep in range(sweeps):
            origin = self.best
            for name in self.stride:
                self._climb_along(name)
            if self.score(self.best) < self.score(origin) + _WORTHWHILE:
                break
            if sweep:
                self._extrapolate(origin)
        return self.best

    def log_mass(self) -> float:
        """The log of the mass of the peak, by Laplace's rule and less a constant. A broad one holds more."""
        return self.score(self.best) + sum(map(math.log, self.stride.values()))

    def profile(self, name: str) -> tuple[Floats, Floats]:
        """Shifts in the log of one hyperparameter from the peak, and the log posterior there."""
        top = self.score(self.best)
        known = {getattr(self.best, name): top}
        for side in (-1, 1):
            for strides in _PROFILE:
                moved = self.moved(**{name: side * strides * self.stride[name]})
                known[getattr(moved, name)] = self.score(moved)
                if self.score(moved) < top - _FAR_BELOW:
                    break
        values, scores = np.array(sorted(known.items())).T
        return np.log(values / getattr(self.best, name)), scores

    def centred(self, name: str) -> Hyperparameters:
        """The peak, with one hyperparameter at the mean of its profile. They differ most at a bound."""
        shifts, scores = self.profile(name)
        even = np.linspace(shifts[0], shifts[-1], PROFILE_POINTS)
        weights = np.exp(np.interp(even, shifts, scores - scores.max()))
        return self.moved(**{name: float(np.average(even, weights=weights))})

    def _climb_along(self, name: str) -> None:
        """Bracket the peak with growing strides, then try the top of a parabola."""

        def score(shift: float) -> float:
            return self.score(self.moved(**{name: shift}))

        a, b, c = -self.stride[name], 0.0, self.stride[name]
        while score(c) > score(b):
            a, b, c = b, c, c + _GROWTH * (c - b)
        while score(a) > score(b):
            a, b, c = a - _GROWTH * (b - a), a, b
        low, high = (math.log(bound / getattr(self.best, name)) for bound in BOUNDS[name])
        a, b, c = (min(max(shift, low), high) for shift in (a, b, c))
        if a == b or b == c:  # at a bound, though the peak may lie just inside it
            b = max(b, (3 * b + a + c - b) / 4, key=score)
            self.stride[name] = max(self.stride[name] / 2, _SHORTEST_AT_A_BOUND)
        if a < b < c:
            rise, fall = (score(b) - score(a)) / (b - a), (score(c) - score(b)) / (c - b)
            curvature = 2 * (rise - fall) / (c - a)
            if curvature > _FLAT:
                top = (a + b) / 2 + rise / curvature
                if curvature * (top - b) ** 2 > _NEAR_THE_TOP:
                    b = max(b, top, key=score)
                self.stride[name] = min(max(_STRIDE / math.sqrt(curvature), _SHORTEST), _LONGEST)
        self.best = self.moved(**{name: b})

    def _extrapolate(self, origin: Hyperparameters) -> None:
        """Carry on the way that the last sweep went, since one at a time only creeps along a ridge."""
        shifts = {name: math.log(getattr(self.best, name) / getattr(origin, name)) for name in self.stride}
        while self.score(further := self.moved(**shifts)) > self.score(self.best):
            self.best, shifts = further, {name: 2 * shift for name, shift in shifts.items()}
