"""One pattern of loss, as the paths meet it.

Where a flow may or may not cross a lossy link, its path has several outcomes, and

    score_j = log of the sum over its outcomes of chance * exp(score_j(the outcome's addloss)).

On known routes each path has one outcome. The cost is linear in the crossings of the lossy links, times the
outcomes of a path, which are bounded. Derived here.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.crossings import outcomes_of
from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.support.arrays import Floats, Ints
from losstomo_graph.support.grouping import ranges, run_starts, sums
from losstomo_graph.support.sparse import Sparse

_EXACT_TO = 3  # lossy links that a flow may or may not cross; up to so many, every outcome is kept
_NO_ADDLOSS = 1e-12


@dataclass(frozen=True)
class Mixtures:
    """Each is a path's addloss as a distribution: one term or more, which stand together."""

    owner: Ints  # of each term
    path: Ints
    addloss: Floats
    log_chance: Floats
    count: int

    def terms(self, evidence: PathScores) -> Floats:
        return self.log_chance + evidence.score(self.path, self.addloss)

    def scores(self, evidence: PathScores) -> Floats:
        if len(self.owner) == self.count:
            return self.terms(evidence)
        terms, starts = self.terms(evidence), run_starts(self.owner)
        return np.asarray(np.logaddexp.reduceat(terms, starts))


@dataclass(frozen=True)
class Fitted:
    """A pattern's likelihood to first order, with each outcome weighed by its posterior."""

    routing: Compressed  # paths by lossy links: how much a path's addloss rises with a link's
    slope: Floats  # of the log-likelihood, for each lossy link
    information: Floats  # Fisher's, for each path


class Pattern:
    """An entry is one path's crossing of one lossy link. They stand as in `met`, which is links by paths."""

    def __init__(self, evidence: PathScores, addloss: Floats) -> None:
        crossings, paths = evidence.crossings, evidence.routing.height
        self.links = np.flatnonzero(addloss)
        self.met = met = crossings.kinds.transposed.rows(self.links)
        kind, own = met.value.astype(np.intp), addloss[self.links][met.row]
        by_chance = crossings.by_chance[kind]
        added = np.where(by_chance, 0, crossings.addloss(kind, own))
        chances = crossings.chances[kind[by_chance]]
        found = outcomes_of(paths, met.column[by_chance], chances, own[by_chance], evidence.excess, _EXACT_TO)
        total = found.addloss + sums(met.column, added, paths)[found.flow]
        self.paths = Mixtures(found.flow, found.flow, total, found.log_chance, paths)

        # Each entry beside each outcome of its path.
        counts = np.diff(found.offsets)[met.column]
        self._entry = entry = np.repeat(np.arange(len(kind)), counts)
        self._outcome = ranges(found.offsets[met.column], counts)
        self._slope, self._added = crossings.slope(kind, own)[entry], added[entry]
        self._log_fewest = np.zeros(len(entry))  # -inf, unless the outcome has the entry's fewest crossings
        at = np.flatnonzero(by_chance[entry])
        times = found.times[self._outcome[at], found.place[(np.cumsum(by_chance) - 1)[entry[at]]]]
        self._slope[at], self._added[at] = times, times * own[entry[at]]
        fewest = crossings.fewest[kind[entry[at]]]
        log_chance = np.log(crossings.chances[kind[entry[at]], fewest])
        self._log_fewest[at] = np.where(times == fewest, log_chance, -np.inf)

    @cached_property
    def others(self) -> Mixtures:
        """For each entry, its path's addloss from the other links."""
        at = np.flatnonzero(np.isfinite(self._log_fewest))
        outcome, whole = self._outcome[at], self.paths
        return Mixtures(
            self._entry[at],
            whole.path[outcome],
            np.maximum(whole.addloss[outcome] - self._added[at], 0),
            whole.log_chance[outcome] - self._log_fewest[at],
            len(self.met.row),
        )

    def gains(self, evidence: PathScores) -> Sparse:
        """Lossy links by paths: what each adds to each path's score, given the others."""
        return self.met.with_values(
            self.paths.scores(evidence)[self.met.column] - self.others.scores(evidence)
        )

    def crossed(self, evidence: PathScores) -> Sparse:
        """Paths by all links: the chance that a path lost probes on a lossy one, given its count."""
        met = self.met
        chance = sums(self._entry, (self._added > 0) * self._weights(evidence)[self._outcome], len(met.row))
        return Sparse(self.links[met.row], met.column, chance, evidence.routing.width, met.width).transposed

    def likeliest(self, evidence: PathScores) -> Floats:
        """Each path's addloss in its likeliest outcome."""
        whole = self.paths
        if len(whole.path) == whole.count:
            return whole.addloss
        return np.asarray(
            whole.addloss[np.lexsort((-whole.terms(evidence), whole.path))[run_starts(whole.path)]]
        )

    def _weights(self, evidence: PathScores) -> Floats:
        """The posterior of each outcome."""
        whole = self.paths
        if len(whole.path) == whole.count:
            return np.ones(whole.count)
        return np.asarray(np.exp(whole.terms(evidence) - whole.scores(evidence)[whole.path]))

    def fitted(self, evidence: PathScores) -> Fitted:
        whole, met, weight = self.paths, self.met, self._weights(evidence)
        slope, information = evidence.derivatives(whole.addloss, whole.path)
        rise = self._slope * weight[self._outcome]
        if len(weight) > whole.count:  # an outcome tells of the links as far as it crosses them
            mean = sums(whole.path, weight * whole.addloss)[whole.path]
            information = information * (whole.addloss / np.maximum(mean, _NO_ADDLOSS)) ** 2
        return Fitted(
            Compressed.of(met.with_values(sums(self._entry, rise, len(met.row)))).transposed,
            sums(met.row[self._entry], rise * slope[self._outcome], met.height),
            sums(whole.path, weight * information),
        )
