"""Every link on its own: how well each addloss would fit there, with all other links held as they are.

    gain_i(x) = sum over the paths j that cross link i of score_j(others_ij + x) - score_j(others_ij)
    posterior odds_i = sum over cells of prior odds(cell) * exp(gain_i(its centre))

`others_ij` is the addloss of path j from its other links. A scan costs one score for each cell and distinct
crossing, and one sparse product. Derived here.
"""

from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.inference.mesh.odds import Odds
from losstomo_graph.support.arrays import Floats
from losstomo_graph.support.grouping import grouped

_ROWS_AT_ONCE = 256  # keeps the work in the processor's cache
_NO_ADDLOSS, _ALIKE = 1e-9, 1e-6  # addlosses that differ by less than this share are taken as equal
_LEAST_LOG = -100  # keeps likelihoods clear of subnormal numbers, which are slow
_NARROW = 0.7  # of a cell; the centres sum a wider peak about as well as Laplace's rule


@dataclass(frozen=True)
class Profile:
    likelihood: Floats  # cell by link, over the link's peak
    peak: Floats  # the log of that peak, over the likelihood of a clean link
    fit: float  # the pattern's log-likelihood, less what each of its links adds given the others

    def log_odds(self, odds: Odds) -> Floats:
        """The log odds that each link's addloss is raised."""
        return np.asarray(self.peak + np.log(odds.raised_given(self.likelihood)))

    def chances(self, odds: Odds) -> tuple[Floats, Floats]:
        """The chance that each link is lossy; and, cell by link, of each addloss if it is."""
        weights = odds.lossy.T[:, odds.kind] * self.likelihood
        total = weights.sum(axis=0)
        return np.exp(self.peak + np.log(total) - np.logaddexp(0, self.log_odds(odds))), weights / total


class Scan:
    """The links' crossings under one loss pattern, from which `profile` follows for any hyperparameters."""

    def __init__(self, evidence: PathScores, addloss: Floats) -> None:
        carried = evidence.routing.transposed
        self._addloss, self._on_paths = addloss, evidence.routing.dot(addloss)
        self._raised = np.flatnonzero(addloss)
        self._carried = carried.rows(self._raised)
        # A clean link sees the whole addloss of each of its paths, and a raised one sees it less its own.
        own = addloss[self._raised][self._carried.row]
        paths = np.append(np.arange(carried.width), self._carried.column)
        others = np.append(self._on_paths, np.maximum(self._on_paths[self._carried.column] - own, 0))
        # Most crossings are alike: a path of some kind, with the same addloss from its other links.
        level = np.rint(np.log1p(others / _NO_ADDLOSS) / _ALIKE).astype(np.intp)
        key = level * carried.width + evidence.kind[paths]
        first, alike = grouped(key)
        self._paths, self._others = paths[first], others[first]
        column = alike[carried.column]
        column[(addloss > 0)[carried.row]] = alike[carried.width :]
        self._crossings = Compressed(carried.row, column, carried.value, carried.height, len(first))

    def profile(self, evidence: PathScores, odds: Odds) -> Profile:
        added = np.append(0, odds.centres)
        scores = np.empty((len(self._paths), len(added)))
        for start in range(0, len(scores), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            scores[rows] = evidence.score(self._paths[rows, None], self._others[rows, None] + added)
        sums = np.ascontiguousarray(self._crossings.dot(scores).T)
        gains = sums[1:]
        gains -= sums[0]

        now = evidence.score(np.arange(len(self._on_paths)), self._on_paths)
        held = self._carried.dot(now) - sums[0, self._raised]
        self._mend_narrow_peaks(gains, held, evidence, odds)
        peak = gains.max(axis=0)
        gains -= peak
        np.exp(np.maximum(gains, _LEAST_LOG, out=gains), out=gains)
        return Profile(gains, peak, float(now.sum() - held.sum()))

    def _mend_narrow_peaks(self, gains: Floats, held: Floats, evidence: PathScores, odds: Odds) -> None:
        """Put in each peak that would fall between the cells' centres, with its area by Laplace's rule."""
        addloss = self._addloss[self._raised]
        slope, information = map(self._carried.dot, evidence.derivatives(self._on_paths))
        step = np.clip(slope / information, -addloss / 2, addloss / 2)
        filled = np.sqrt(2 * np.pi / information) / (addloss * odds.widths[0])
        area = held + slope * step - information * step**2 / 2 + np.log(filled)
        narrow = filled < _NARROW
        gains[:, self._raised[narrow]] = -np.inf
        cell = odds.cell(np.log(np.maximum(addloss + step, odds.edges[0])))
        gains[cell[narrow], self._raised[narrow]] = area[narrow]
