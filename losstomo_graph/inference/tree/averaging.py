"""A weighted few hyperparameters that stand for all that the data leave open.

    P(lossy | counts) = integral of P(lossy | counts, hyperparameters) dP(hyperparameters | counts)

They trade off. Many faintly lossy links look much like fewer of them with longer bursts or a longer tail of
background, so the posterior is a ridge along the share, and its peak alone would name too many links. The
integral is taken by importance sampling, with weights posterior / proposal. They are capped at their mean
times the root of their number, so that no one draw decides. The cost is a pass up the tree for each draw, and
about twice as many to trace the ridge. Derived here.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from losstomo_graph.inference.bayes.learning import PROFILE_POINTS, Ascent
from losstomo_graph.inference.bayes.prior import BOUNDS, Hyperparameters
from losstomo_graph.support.arrays import Floats

_OFF_RIDGE = 4.0  # a fall in the log posterior past which the ridge is not followed
_DRAWS = 53  # a prime, so that the lattice below takes each quantile of each hyperparameter once
_LATTICE = (
    1,
    23,
    19,
    11,
    8,
    14,
    5,
    20,
    17,
    30,
)  # each hyperparameter's step through the quantiles; no two are alike
_LONG = 5  # a factor in the share, which moves a link from even odds to under a fifth
_FIRST_STEP, _LONGEST_FIRST_STEP = 1.8, 1.2  # in strides, and in the log: two or three steps cross the ridge
_GROWTH = 1.5  # of each step, so that a flat ridge takes few


class ShareProfile:
    """The likeliest other hyperparameters at a few shares, on each side of a search that has climbed."""

    def __init__(self, peak: Ascent) -> None:
        self._peak, self._others = peak, [name for name in peak.stride if name != "share"]

    @property
    def is_long(self) -> bool:
        """Whether the data allow a share far under the likeliest."""
        return any(
            rung.best.share < self._peak.best.share / _LONG and self._height(rung) > -_OFF_RIDGE
            for rung in self._fewer
        )

    def draws(self, count: int) -> dict[Hyperparameters, float]:
        """Up to `count` hyperparameters with weights, by importance sampling on a fixed lattice.

        The share is drawn along the ridge. Each of the others is drawn from its profile through the peak,
        moved to the ridge and stretched to the ridge's width.
        """
        rungs = [*self._fewer[::-1], self._peak, *self._walk(1)]
        along = np.log([rung.best.share for rung in rungs])
        shares, log_proposal = _draw(along, np.array([self._height(rung) for rung in rungs]), _LATTICE[0])
        logs = {"share": shares}
        for name, step in zip(self._others, _LATTICE[1:], strict=False):
            shifts, log_density = _draw(*self._peak.profile(name), step)
            centre = np.interp(shares, along, np.log([getattr(rung.best, name) for rung in rungs]))
            stretch = np.interp(shares, along, [self._stretch(rung, name) for rung in rungs])
            logs[name] = _folded(centre + shifts * np.exp(stretch), *np.log(BOUNDS[name]))
            log_proposal += log_density - stretch
        draws = [
            replace(self._peak.best, **{name: math.exp(logs[name][i]) for name in logs})
            for i in range(_DRAWS)
        ]
        log_weights = np.array([self._peak.score(draw) for draw in draws]) - log_proposal
        weights = np.exp(log_weights - log_weights.max())
        weights = np.minimum(weights, weights.mean() * math.sqrt(_DRAWS))
        picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum())
        return {draws[pick]: times / count for pick, times in enumerate(np.bincount(picks).tolist()) if times}

    @cached_property
    def _fewer(self) -> list[Ascent]:
        return self._walk(-1)

    def _walk(self, side: int) -> list[Ascent]:
        rungs, last, shift = (
            [],
            self._peak,
            side * min(_FIRST_STEP * self._peak.stride["share"], _LONGEST_FIRST_STEP),
        )
        while self._height(last) > -_OFF_RIDGE and (start := last.moved(share=shift)) != last.best:
            rung = Ascent(self._peak.log_evidence, start, self._others)
            rung.scores, rung.stride = self._peak.scores, {name: last.stride[name] for name in self._others}
            rung.climb(sweeps=1)
            rungs.append(last := rung)
            shift *= _GROWTH
        return rungs

    def _stretch(self, rung: Ascent, name: str) -> float:
        return math.log(rung.stride[name] / self._peak.stride[name])

    def _height(self, rung: Ascent) -> float:
        """The log of the posterior mass across the ridge, relative to that at the peak."""
        if rung is self._peak:
            return 0.0
        return rung.log_mass() + math.log(self._peak.stride["share"]) - self._peak.log_mass()


def _draw(places: Floats, log_density: Floats, step: int) -> tuple[Floats, Floats]:
    """Even quantiles of a density known at a few places, in the lattice's order, and its log at each."""
    even = np.linspace(places[0], places[-1], PROFILE_POINTS)
    profile = np.interp(even, places, log_density - log_density.max())
    mass = np.cumsum(np.exp(profile))
    drawn = np.searchsorted(mass, (np.arange(_DRAWS) * step % _DRAWS + 0.5) / _DRAWS * mass[-1])
    return even[drawn], profile[drawn]


def _folded(values: Floats, low: float, high: float) -> Floats:
    """These values, with those past a bound mirrored in it."""
    return np.clip(high - np.abs(high - low - np.abs(values - low)), low, high)
