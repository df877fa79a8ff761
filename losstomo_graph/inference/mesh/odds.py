"""The prior odds of each addloss against a clean link, cut into cells.

    odds(cell) = share / (1 - share) * P(cell | lossy) + P(cell | clean)

A clean link is held at the mean of the usual ones. One that lies far above it is counted with the
lossy links while sampling, which is the second term, and told from them afterwards. Looking up an addloss
costs O(1). Derived here, from the prior in `bayes.prior`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.support.arrays import Flags, Floats, Ints

# A dead link's addloss is infinite. Any between these two lets nothing through either.
DEAD, MOST = 18.0, 26.0
IMPOSSIBLE = -1e30  # the logarithm of 0, but finite, so that differences are defined
_SCAN_CELLS = 40  # each is about a third wider than the last; a scan mends the peaks that are narrower
_SAMPLING_CELLS = 400  # steps of 3%, too fine to show in an interval
_LEAST_MASS, _LEAST_SHARE = 1e-200, 1e-30  # keep every logarithm finite


@dataclass(frozen=True)
class Odds:
    """Cells of equal width in the logarithm, from a high background up, then one for dead links."""

    hyper: Hyperparameters
    kind: Ints  # each link's `Role`
    cells: int = _SCAN_CELLS

    def on_links(self, chosen: Flags) -> "Odds":
        """The odds of these links alone, in the finer cells that sampling can afford."""
        return replace(self, kind=self.kind[chosen], cells=_SAMPLING_CELLS)

    @cached_property
    def edges(self) -> Floats:
        return np.append(np.geomspace(self.hyper.high_background, DEAD, self.cells), MOST)

    @cached_property
    def centres(self) -> Floats:
        return np.sqrt(self.edges[:-1] * self.edges[1:])

    @cached_property
    def widths(self) -> Floats:
        return np.diff(np.log(self.edges))

    @cached_property
    def shares(self) -> Floats:
        return np.maximum(self.hyper.shares[: self.kind.max(initial=0) + 1], _LEAST_SHARE)

    @cached_property
    def _masses(self) -> Floats:
        """The chance of each cell: if the link is lossy, and if it is clean."""
        lossy = np.maximum(-np.diff(self.hyper.lossy_above(self.edges[:-1]), append=0), _LEAST_MASS)
        return np.stack([lossy, -np.diff(self.hyper.clean.above(self.edges + self.hyper.background))])

    @cached_property
    def lossy(self) -> Floats:
        """Kind by cell: the odds of a lossy link."""
        return np.outer(self.shares / (1 - self.shares), self._masses[0])

    @cached_property
    def raised(self) -> Floats:
        """Kind by cell: the odds of a lossy link, or of a clean one with a high background."""
        return np.asarray(self.lossy + self._masses[1])

    def raised_given(self, likelihood: Floats) -> Floats:
        """Each link's sum over the cells of `raised` times this, which is cell by link."""
        lossy, clean = self._masses @ likelihood
        return np.asarray((self.shares / (1 - self.shares))[self.kind] * lossy + clean)

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        return np.log(self.raised / self.widths).ravel(), (self.lossy / self.raised).ravel()

    def cell(self, log_addloss: Floats) -> Ints:
        place = (log_addloss - np.log(self.edges[0])) / self.widths[0]
        return np.asarray(np.minimum(place.astype(np.intp), self.cells - 1))

    def at(self, links: Ints, addloss: Floats) -> tuple[Floats, Floats]:
        """The log of the density's odds, and the chance that such a link is lossy. Arguments broadcast."""
        floor, (densities, chances) = self.edges[0], self._tables
        log_addloss = np.log(np.maximum(addloss, floor))
        cell = self.cell(log_addloss) + self.kind[links] * self.cells
        possible = (addloss >= floor) & (addloss <= MOST)
        density = np.where(possible, densities.take(cell) - log_addloss, IMPOSSIBLE * (addloss != 0))
        return density, chances.take(cell) * possible
