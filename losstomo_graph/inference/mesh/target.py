"""What the sampler draws from, and the proposals that fit it.

Each path's likelihood is sketched as a Gaussian about the addloss that it saw. Along a change c to the paths,

    precision = sum of c_j^2 w_j,    best step = sum of c_j w_j (seen_j - now_j) / precision,

with w_j the path's Fisher information. The sketch only aims the proposals, so its errors cost time and not
accuracy. The cost is linear in the paths changed. Derived here.
"""

from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.inference.mesh.odds import DEAD, MOST, Odds
from losstomo_graph.support.arrays import Flags, Floats, to_addloss

OPEN_SPAN = 1.2 * MOST  # stands for the length of a line that has no far end
_OPEN_LOGIT = 2.0  # where the proposals on such a line stop; just past `MOST`
_FITTED = 0.65  # the share of proposals near the best fit; the others try every scale
_WIDTH = 0.7  # the logistic's scale, in standard errors: a quarter wider than the sketch, to cover its tails
_SCALES_IN_SPAN = 5  # at least, so that most proposals fall on the line
_MARGIN = 1e-3  # in the logit, so that rounding leaves the floor itself within reach
_NO_CHANCE, _NO_LENGTH, _LEAST_LOG = 1e-300, 1e-30, -100  # keep logarithms finite and numbers normal


@dataclass
class ChainState:
    """The addloss of the links and of the paths, with a column for each chain."""

    addloss: Floats
    on_paths: Floats  # from the crossings that are not by chance


class TargetDensity:
    """The posterior, with a Gaussian sketch of each path's likelihood to aim proposals by."""

    def __init__(self, evidence: PathScores, odds: Odds, guide: Floats) -> None:
        """`guide` is a plausible pattern. It only sets the width of the sketch."""
        self.evidence, self.odds = evidence, odds
        probes = evidence.probes
        seen = np.minimum(to_addloss(np.minimum(evidence.losses / probes, 1)), (DEAD + MOST) / 2)
        level = np.maximum(seen, np.minimum(evidence.routing.dot(guide), np.log1p(probes))) + 0.5 / probes
        self.seen = seen - evidence.background
        self.precision = np.where(
            seen > DEAD, 1 / (MOST - DEAD) ** 2, probes / np.expm1(np.minimum(level, DEAD))
        )

    def state_at(self, addloss: Floats) -> ChainState:
        """The state of chains at these patterns, which are links by chains."""
        crossings = self.evidence.crossings
        kinds = crossings.kinds.entries(~crossings.by_chance[crossings.kinds.value.astype(np.intp)])
        added = crossings.addloss(kinds.value.astype(np.intp)[:, None], addloss[kinds.column])
        return ChainState(addloss.copy(), kinds.chain_sums(added))


class Proposal:
    """On (0, span): logistic about the best fit, or even in the logit, to reach close to both ends."""

    def __init__(self, span: Floats, is_open: Flags, fit: Floats, precision: Floats, floor: float) -> None:
        self._span, self._centre = span, np.clip(fit, 0, span)
        self._scale = np.minimum(_WIDTH / np.sqrt(precision), span / _SCALES_IN_SPAN)
        self._lowest = np.log(floor / span) - _MARGIN
        self._range = np.where(is_open, _OPEN_LOGIT, -self._lowest) - self._lowest

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        kind, place = rng.random((2, count, *self._centre.shape))
        near = self._centre + self._scale * np.log((place + _NO_CHANCE) / (1 - place))
        anywhere = self._span / (1 + np.exp(-self._lowest - place * self._range))
        return np.asarray(np.where(kind < _FITTED, near, anywhere))

    def log_density(self, at: Floats) -> Floats:
        """The log of the density, wherever the prior allows a pattern. It is finite elsewhere."""
        tail = np.exp(np.maximum(-np.abs(at - self._centre) / self._scale, _LEAST_LOG))
        anywhere = self._span / (np.abs(at * (self._span - at)) + _NO_LENGTH) / self._range
        return np.asarray(np.log(_FITTED * tail / (1 + tail) ** 2 / self._scale + (1 - _FITTED) * anywhere))
