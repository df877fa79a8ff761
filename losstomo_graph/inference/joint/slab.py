"""The prior over a lossy link's addloss, cut into cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.inference.arrays import Floats, Ints
from losstomo_graph.inference.posterior.prior import Settings

# A dead link's addloss is infinite. Any between these two lets nothing through either.
DEAD, MOST = 18.0, 26.0
IMPOSSIBLE = -1e30


@dataclass(frozen=True)
class Slab:
    """Cells of equal width in the logarithm, from the floor up; the last one holds the dead links."""

    settings: Settings
    cells: int = 40

    @cached_property
    def edges(self) -> Floats:
        return np.append(np.geomspace(self.settings.floor, DEAD, self.cells), MOST)

    @cached_property
    def centres(self) -> Floats:
        return np.sqrt(self.edges[:-1] * self.edges[1:])

    @cached_property
    def masses(self) -> Floats:
        return np.maximum(-np.diff(self.settings.lossy_above(self.edges[:-1]), append=0), 1e-300)

    @cached_property
    def _log_odds(self) -> Floats:
        density = self.masses / np.diff(np.log(self.edges))
        return np.asarray(np.log(density * self.settings.share / (1 - self.settings.share)))

    def log_odds(self, addloss: Floats) -> Floats:
        """The prior density of this addloss against the prior chance of a clean link."""
        floor = self.edges[0]
        log_addloss = np.log(np.maximum(addloss, floor))
        cell: Ints = ((log_addloss - np.log(floor)) / np.log(self.edges[1] / floor)).astype(np.intp)
        lossy = self._log_odds.take(cell, mode="clip") - log_addloss
        return np.where((addloss >= floor) & (addloss <= MOST), lossy, np.where(addloss == 0, 0, IMPOSSIBLE))
