"""Every link on its own: how well each addloss would fit there, with all other links held as they are.

    gain_i(x) = sum over the paths j that cross link i of score_j(others_ij + x) - score_j(others_ij)
    posterior odds_i = sum over cells of prior odds(cell) * exp(gain_i(its centre))

`others_ij` is the addloss of path j from its other links. Where the route is not known, both scores are
averaged over it, as in `crossings`. A scan costs one score for each cell and distinct crossing, and one
sparse product. Derived here.
"""

from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.inference.mesh.odds import Odds
from losstomo_graph.inference.mesh.pattern import Pattern
from losstomo_graph.support.arrays import Floats, Ints
from losstomo_graph.support.grouping import grouped, sums
from losstomo_graph.support.sparse import Sparse

_ROWS_AT_ONCE = 256  # keeps the work in the processor's cache
_NO_ADDLOSS, _ALIKE = 1e-9, 1e-6  # addlosses that differ by less than this share are taken as equal
_LEAST_LOG = -100  # keeps likelihoods clear of subnormal numbers, which are slow
_NO_INFORMATION = 1e-30  # stands for none, as where no flow crossed a link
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
        carried, crossings = evidence.crossings.kinds.transposed, evidence.crossings
        self._addloss, self.pattern = addloss, Pattern(evidence, addloss)
        # A clean link sees the whole addloss of each of its paths, and a raised one sees it less its own.
        whole, less = self.pattern.paths, self.pattern.others
        paths, others = np.append(whole.path, less.path), np.append(whole.addloss, less.addloss)
        # Most crossings are alike: a path of some kind, with the same addloss from its other links.
        level = np.rint(np.log1p(others / _NO_ADDLOSS) / _ALIKE).astype(np.intp)
        first, alike = grouped(level * len(evidence.table) + evidence.kind[paths])
        self._paths, self._others = paths[first], others[first]
        if crossings.by_chance.any():
            owner = np.append(whole.owner, whole.count + less.owner)
            chance = np.exp(np.append(whole.log_chance, less.log_chance))
            mixtures = Sparse(owner, alike, chance, whole.count + less.count, len(first))
            first, alike = mixtures.with_values(np.rint(np.log(chance) / _ALIKE) - 1).distinct_rows()
            self._mixtures = Compressed.of(mixtures.rows(first))
        column = alike[carried.column]
        column[(addloss > 0)[carried.row]] = alike[carried.width :]
        self._row, self._kind = np.arange(len(first)), np.zeros(len(first), np.intp)
        if not crossings.known:
            kinds = len(crossings.chances)
            pairs, column = _ranked(column * kinds + carried.value.astype(np.intp), len(first) * kinds)
            self._row, self._kind = np.divmod(pairs, kinds)
        ones = carried.value if crossings.known else np.ones(len(column))
        self._crossings = Compressed(carried.row, column, ones, carried.height, len(self._row))
        vars(self._crossings)["offsets"] = carried.offsets  # as if already cached

    def _scores(self, evidence: PathScores, added: Floats) -> Floats:
        """Distinct crossings by these addlosses of the link: the score of the path."""
        crossings, row, kind = evidence.crossings, self._row, self._kind
        if not crossings.by_chance.any():
            added = crossings.addloss(np.arange(len(crossings.chances))[:, None], added)
            return _tabulated(evidence, self._paths[row], self._others[row], added, kind)

        def likelihood(addloss: Floats) -> Floats:
            same = np.zeros(len(self._paths), np.intp)
            scores = _tabulated(evidence, self._paths, self._others, addloss[None], same)
            return self._mixtures.dot(np.exp(scores, out=scores))

        never, once, twice = crossings.chances[kind].T[:, :, None]
        mean = likelihood(added)[row]
        clean = never * mean[:, :1]
        mean *= once
        mean += clean
        if len(at := np.flatnonzero(twice)):
            mean[at] += twice[at] * likelihood(2 * added)[row[at]]
        return np.log(mean, out=mean)

    def profile(self, evidence: PathScores, odds: Odds) -> Profile:
        scores = self._scores(evidence, np.append(0, odds.centres))
        totals = np.ascontiguousarray(self._crossings.dot(scores).T)
        gains = totals[1:]
        gains -= totals[0]

        now, met = self.pattern.paths.scores(evidence), self.pattern.met
        held = met.row_sums(now[met.column]) - totals[0, self.pattern.links]
        self._mend_narrow_peaks(gains, held, evidence, odds)
        peak = gains.max(axis=0)
        gains -= peak
        np.exp(np.maximum(gains, _LEAST_LOG, out=gains), out=gains)
        return Profile(gains, peak, float(now.sum() - held.sum()))

    def _mend_narrow_peaks(self, gains: Floats, held: Floats, evidence: PathScores, odds: Odds) -> None:
        """Put in each peak that would fall between the cells' centres, with its area by Laplace's rule."""
        raised, fitted = self.pattern.links, self.pattern.fitted(evidence)
        addloss, slope, rises = self._addloss[raised], fitted.slope, fitted.routing
        information = sums(rises.column, rises.value**2 * fitted.information[rises.row], len(raised))
        information += _NO_INFORMATION
        step = np.clip(slope / information, -addloss / 2, addloss / 2)
        filled = np.sqrt(2 * np.pi / information) / (addloss * odds.widths[0])
        area = held + slope * step - information * step**2 / 2 + np.log(filled)
        narrow = filled < _NARROW
        gains[:, raised[narrow]] = -np.inf
        cell = odds.cell(np.log(np.maximum(addloss + step, odds.edges[0])))
        gains[cell[narrow], raised[narrow]] = area[narrow]


def _tabulated(evidence: PathScores, paths: Ints, others: Floats, added: Floats, row: Ints) -> Floats:
    """Paths by cells: each path's score at its `others` plus its row of `added`."""
    scores = np.empty((len(paths), added.shape[1]))
    for start in range(0, len(scores), _ROWS_AT_ONCE):
        some = slice(start, start + _ROWS_AT_ONCE)
        scores[some] = evidence.score(paths[some, None], others[some, None] + added[row[some]])
    return scores


def _ranked(keys: Ints, limit: int) -> tuple[Ints, Ints]:
    """The distinct keys, which lie under the limit, and the number of each key among those."""
    if limit > 16 * len(keys):
        first, number = grouped(keys)
        return keys[first], number
    present = np.zeros(limit, bool)
    present[keys] = True
    distinct, numbers = np.flatnonzero(present), np.empty(limit, np.int32)
    numbers[distinct] = np.arange(len(distinct))
    return distinct, numbers[keys].astype(np.intp)
