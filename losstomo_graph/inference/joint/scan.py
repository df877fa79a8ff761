"""Every link on its own: how well each addloss would fit there, with all other links held as they are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.inference.arrays import Floats
from losstomo_graph.inference.joint.evidence import Evidence
from losstomo_graph.inference.joint.slab import Slab
from losstomo_graph.inference.joint.sparse import Sparse


@dataclass(frozen=True)
class Profile:
    gains: Floats  # cell by link: the log-likelihood of that addloss, less that of none

    @cached_property
    def _scaled(self) -> tuple[Floats, Floats]:
        peak = self.gains.max(axis=0)
        return peak, np.exp(np.maximum(self.gains - peak, -100))

    def log_odds(self, slab: Slab) -> Floats:
        """That each link is lossy."""
        peak, likelihood = self._scaled
        share = slab.settings.share
        return np.asarray(peak + np.log(slab.masses @ likelihood) + np.log(share / (1 - share)))

    def if_lossy(self, slab: Slab) -> Floats:
        """Cell by link: the chance of each addloss."""
        weights = slab.masses[:, None] * self._scaled[1]
        return np.asarray(weights / weights.sum(axis=0))


class Scan:
    """Built once for a loss pattern, and read under any settings."""

    def __init__(self, evidence: Evidence, addloss: Floats) -> None:
        routing = evidence.routing
        self.on_paths = routing.dot(addloss)
        others = np.maximum(self.on_paths[routing.row] - addloss[routing.column], 0)
        # Most crossings are alike: a path of some kind, with the same addloss from its other links.
        level = np.rint(1e6 * np.log1p(others * 1e9)).astype(np.intp)
        key = level * routing.height + evidence.kind[routing.row]
        _, first, alike = np.unique(key, return_index=True, return_inverse=True)
        self._paths, self._others = routing.row[first], others[first]
        self._crossings = Sparse.summed(routing.column, alike, routing.value, routing.width, len(first))

    def profile(self, evidence: Evidence, slab: Slab) -> Profile:
        without = evidence.score(self._paths, self._others)
        parts = np.array_split(slab.centres, min(slab.cells, 1 + len(without) // 1000))
        gains = (evidence.score(self._paths, self._others + part[:, None]) - without for part in parts)
        return Profile(np.array([self._crossings.dot(gain) for part in gains for gain in part]))

    def fit(self, evidence: Evidence) -> float:
        """The pattern's log-likelihood, less what each lossy link adds to it given the others."""
        now = evidence.score(np.arange(len(self.on_paths)), self.on_paths)
        without = self._crossings.value @ evidence.score(self._paths, self._others)[self._crossings.column]
        return float(now.sum() - now[evidence.routing.row].sum() + without)
