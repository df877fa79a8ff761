"""Settings from the data: the likeliest ones, or a weighted few where the data leave them open."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from losstomo_graph.inference.arrays import Floats
from losstomo_graph.inference.posterior.prior import BOUNDS, Settings

LogEvidence = Callable[[Settings], float]

_SWEEPS = 6
_WORTHWHILE = 0.3  # a gain in the log posterior, over one sweep, that earns another
_FAR_BELOW = 7.0  # a fall in the log posterior past which a setting's profile is not followed
_DRAWS = 53  # a prime, so that the lattice below takes each quantile of each setting once
_LATTICE = (1, 23, 19, 11, 8, 14, 5)


class Search:
    """The posterior over the logarithms of the named settings. The others stay as in `start`."""

    def __init__(self, log_evidence: LogEvidence, start: Settings, names: Sequence[str]) -> None:
        self.log_evidence, self.best = log_evidence, start
        self.scores: dict[Settings, float] = {}
        self.stride = dict.fromkeys(names, 0.7)

    def score(self, settings: Settings) -> float:
        if settings not in self.scores:
            self.scores[settings] = self.log_evidence(settings) + settings.log_hyperprior()
        return self.scores[settings]

    def _moved(self, name: str, shift: float) -> Settings:
        low, high = BOUNDS[name]
        return replace(self.best, **{name: min(max(getattr(self.best, name) * math.exp(shift), low), high)})

    def climb(self) -> Settings:
        """The likeliest settings, by coordinate ascent."""
        for _ in range(_SWEEPS):
            before = self.score(self.best)
            for name in self.stride:
                self._climb_along(name)
            if self.score(self.best) < before + _WORTHWHILE:
                break
        return self.best

    def _climb_along(self, name: str) -> None:
        """Bracket the peak with growing strides, then try the top of a parabola."""

        def score(shift: float) -> float:
            return self.score(self._moved(name, shift))

        a, b, c = -self.stride[name], 0.0, self.stride[name]
        while score(c) > score(b):
            a, b, c = b, c, c + 1.6 * (c - b)
        while score(a) > score(b):
            a, b, c = a - 1.6 * (b - a), a, b
        low, high = (math.log(bound / getattr(self.best, name)) for bound in BOUNDS[name])
        a, b, c = (min(max(shift, low), high) for shift in (a, b, c))
        if a == b or b == c:  # at a bound, though the peak may lie just inside it
            b = max(b, (3 * b + a + c - b) / 4, key=score)
            self.stride[name] = max(self.stride[name] / 2, 0.1)
        if a < b < c:
            rise, fall = (score(b) - score(a)) / (b - a), (score(c) - score(b)) / (c - b)
            curvature = 2 * (rise - fall) / (c - a)
            if curvature > 1e-9:
                top = (a + b) / 2 + rise / curvature
                if curvature * (top - b) ** 2 > 0.05:
                    b = max(b, top, key=score)
                self.stride[name] = min(max(1.5 / math.sqrt(curvature), 0.05), 1.5)
        self.best = self._moved(name, b)

    def spread_out(self, count: int) -> dict[Settings, float]:
        """Up to `count` settings, with weights, that stand for the posterior. Call it after `climb`.

        It is importance sampling on a fixed lattice, from the product of the profiles through the peak.
        """
        values, log_proposal = {}, np.zeros(_DRAWS)
        for name, step in zip(self.stride, _LATTICE, strict=False):
            logs, profile = self._profile(name)
            mass = np.cumsum(np.exp(profile))
            drawn = np.searchsorted(mass, (np.arange(_DRAWS) * step % _DRAWS + 0.5) / _DRAWS * mass[-1])
            values[name] = np.exp(logs[drawn]).tolist()
            log_proposal += profile[drawn]
        draws = [replace(self.best, **{name: values[name][i] for name in values}) for i in range(_DRAWS)]
        log_weights = np.array([self.score(draw) for draw in draws]) - log_proposal
        weights = np.exp(log_weights - log_weights.max())
        weights = np.minimum(weights, weights.mean() * math.sqrt(_DRAWS))
        picks = np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * weights.sum())
        return {draws[pick]: times / count for pick, times in enumerate(np.bincount(picks).tolist()) if times}

    def _profile(self, name: str) -> tuple[Floats, Floats]:
        """Even logs of one setting, and the log posterior there relative to its peak."""
        peak = self.score(self.best)
        known = {getattr(self.best, name): peak}
        for side in (-1, 1):
            for reach in (0.7, 1.4, 2.2, 3.2, 4.5, 6.5, 10, 16, 30):
                moved = self._moved(name, side * reach * self.stride[name])
                known[getattr(moved, name)] = self.score(moved)
                if self.score(moved) < peak - _FAR_BELOW:
                    break
        values, scores = zip(*sorted(known.items()), strict=True)
        logs = np.linspace(math.log(values[0]), math.log(values[-1]), 200)
        return logs, np.interp(logs, np.log(values), np.array(scores) - max(scores))
