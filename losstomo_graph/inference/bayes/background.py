"""What a clean link loses: a generalised Pareto distribution, whose tail may be short, exponential or long.

    P(addloss > x) = (1 + shape * x / scale) ** (-1 / shape)

It is cut off at a ceiling, and its scale is then set so that its mean is the one asked for. Each value costs
O(1). Source of the distribution: the documentation of `scipy.stats.genpareto`, which is too slow to import
for every tree. The cut and the integral of the tail are derived here.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.support.arrays import Floats

# However long the tail, a link that loses 1% is lossy, unless that is under ten times the mean.
_CEILING, _CEILING_IN_MEANS = 0.01, 10
_EXPONENTIAL = 0.1  # this share of a short-tailed one is exponential, so that it has no sharp end
_NEARLY_EXPONENTIAL = 1e-9  # stands for a shape of 0, by which the formula would divide
_MEAN_TOLERANCE = 1e-3  # no count fixes the background this finely
_FAR_TAIL, _CELLS = 20, 100  # moments are summed to this many means, in cells that are finest near 0
_PAST_THE_END = 1e-16 - 1  # keeps the logarithm finite where a short tail has ended
_LEAST_LOG = -80  # smaller chances would be subnormal in single precision, which is slow


@dataclass(frozen=True)
class Background:
    """The addloss of one clean link.

    >>> exponential = Background(mean=1e-4, tail=1)
    >>> round(float(exponential.exceeded_with(math.exp(-3))), 6)
    0.0003
    """

    mean: float
    tail: float = 1.0  # e to the shape: 1/e is uniform, 1 exponential, and more is a power law

    @property
    def ceiling(self) -> float:
        return max(_CEILING, _CEILING_IN_MEANS * self.mean)

    def above(self, addloss: Floats) -> Floats:
        """The chance of more than this addloss."""
        return np.asarray(sum(share * pareto.above(addloss) for share, pareto in self._parts))

    def excess(self, addloss: Floats) -> Floats:
        """The mean amount by which the link exceeds this addloss, which is the integral of `above`."""
        return np.asarray(sum(share * pareto.excess(addloss) for share, pareto in self._parts))

    def exceeded_with(self, chance: ArrayLike) -> Floats:
        """An addloss that is exceeded with this chance or less. A short tail is taken as exponential."""
        long_tailed = self if self.tail >= 1 else Background(self.mean)
        return long_tailed._parts[0][1].exceeded_with(np.asarray(chance))

    def moments_under(self, limit: float) -> tuple[float, float]:
        """The mean and variance of an addloss that is under the limit."""
        edges = min(limit, _FAR_TAIL * self.mean) * np.linspace(0, 1, _CELLS + 1) ** 2
        masses, middles = -np.diff(self.above(edges)), (edges[:-1] + edges[1:]) / 2
        mean = float(np.average(middles, weights=masses))
        return mean, float(np.average((middles - mean) ** 2, weights=masses))

    @cached_property
    def _parts(self) -> list[tuple[float, "_Pareto"]]:
        shapes = [(1.0, self.tail)] if self.tail >= 1 else [(1 - _EXPONENTIAL, self.tail), (_EXPONENTIAL, 1)]
        return [
            (share, _Pareto.of(self.mean, math.log(tail) or _NEARLY_EXPONENTIAL, self.ceiling))
            for share, tail in shapes
        ]


@dataclass(frozen=True)
class _Pareto:
    """The generalised Pareto distribution, cut off at a ceiling."""

    scale: float
    shape: float
    ceiling: float

    @classmethod
    def of(cls, mean: float, shape: float, ceiling: float) -> "_Pareto":
        pareto = cls(mean * (1 - shape), shape, ceiling)
        while abs((shortfall := mean / pareto._mean) - 1) > _MEAN_TOLERANCE:
            pareto = cls(pareto.scale * shortfall, shape, ceiling)
        return pareto

    def above(self, addloss: Floats) -> Floats:
        return np.maximum(self._uncut(addloss, 0) - self._cut, 0) / (1 - self._cut)

    def excess(self, addloss: Floats) -> Floats:
        addloss = np.minimum(addloss, self.ceiling)
        uncut = (self._uncut(addloss, 1) - self._at_ceiling(1)) * (self.scale / (1 - self.shape))
        return np.asarray((uncut - self._cut * (self.ceiling - addloss)) / (1 - self._cut))

    def exceeded_with(self, chance: Floats) -> Floats:
        uncut = self._cut + chance * (1 - self._cut)
        return np.asarray(self.scale * np.expm1(-self.shape * np.log(uncut)) / self.shape)

    @property
    def _mean(self) -> float:
        uncut = (1 - self._at_ceiling(1)) * (self.scale / (1 - self.shape))
        return (uncut - self._cut * self.ceiling) / (1 - self._cut)

    @property
    def _cut(self) -> float:
        return self._at_ceiling(0)

    def _at_ceiling(self, order: int) -> float:
        """`_uncut` at the ceiling. Learning asks for it often, and numpy is slow on one number."""
        log = math.log1p(max(self.ceiling * (self.shape / self.scale), _PAST_THE_END))
        return math.exp(max(log * (order - 1 / self.shape), _LEAST_LOG))

    def _uncut(self, addloss: Floats, order: int) -> Floats:
        """With no ceiling: `above` for order 0, and `excess` over the mean for order 1."""
        logs = np.log1p(np.maximum(addloss * (self.shape / self.scale), _PAST_THE_END))
        return np.asarray(np.exp(np.maximum(logs * (order - 1 / self.shape), _LEAST_LOG)))
