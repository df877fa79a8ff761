"""What the counts say of each path's addloss, as tables that are quick to read.

    score(x) = weight * (log L(x + background) - its peak),    weight = noise / (noise + hops * variance)

Here x is the addloss from lossy links and L the likelihood of the count. The path's clean links are held at
their mean, and their variance widens the likelihood as fewer probes would; `noise` is the count's own
variance. That is exact for Gaussians. There is one table for each distinct count, and a score costs O(1).
Derived here.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from losstomo_graph.inference.bayes.likelihood import dispersion, log_likelihood
from losstomo_graph.inference.bayes.prior import Settings
from losstomo_graph.inference.bayes.repliers import log_withheld, with_withholding
from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.shared_probes import SharedProbes
from losstomo_graph.support.arrays import Flags, Floats, Ints, to_addloss
from losstomo_graph.support.grouping import grouped
from losstomo_graph.support.sparse import Sparse

_STEP = 0.125  # in log addloss, where a log-likelihood is smooth enough for a cubic
_GRID = np.exp(np.arange(np.log(1e-8), np.log(50), _STEP))  # from under any background to past a dead link
_LOG_START = float(np.log(_GRID[0]))
_TOLERANCE = 1e-3  # no count fixes a loss more finely than this share of it; the tables would not either
_LEAST_TRUST = 1e-4  # keeps every path's information above 0
_ROWS_AT_ONCE = 1024  # bounds the memory


@dataclass(frozen=True)
class PathScores:
    """Log-likelihoods of the addloss that lossy links put on each path, less their peaks."""

    routing: Compressed
    table: Floats  # one row for each distinct count, over the path's whole addloss
    table_row: Ints
    kind: Ints  # paths of one kind have the same curve
    background: Floats  # the addloss of a path with no lossy link
    weight: Floats
    probes: Floats  # as many independent probes as would say as much
    losses: Floats
    honest: Floats | None = None  # as `table`: the chance that the replier withheld nothing

    @cached_property
    def shared_probes(self) -> SharedProbes:
        return SharedProbes(self.routing, self.probes)

    def near(self, addloss: Floats) -> "PathScores":
        """The same scores, with each path's probes weighed by its replier's honesty at this addloss."""
        if self.honest is None:
            return self
        place = np.log(np.clip(addloss + self.background, _GRID[0], _GRID[-1]) / _GRID[0]) / _STEP
        trust = np.maximum(self.honest[self.table_row, np.rint(place).astype(np.intp)], _LEAST_TRUST)
        return replace(self, probes=trust * self.probes, losses=trust * self.losses, honest=None)

    def score(self, paths: Ints, addloss: Floats) -> Floats:
        """Cubic interpolation in the logarithm of the addloss. Arguments broadcast.

        Most of the engine's time is spent here, and a fresh array for each step would double it.
        """
        place = addloss + self.background[paths]
        np.log(np.minimum(np.maximum(place, _GRID[0], out=place), _GRID[-3], out=place), out=place)
        place -= _LOG_START
        place *= 1 / _STEP
        cell = place.astype(np.intp)
        cell -= cell > 0
        place -= cell
        cell += self.table_row[paths] * len(_GRID)
        flat = self.table.ravel()
        # Newton's form: the value at the first of four points, and its three differences.
        terms = [flat[shift:].take(cell, mode="clip") for shift in range(4)]
        for higher in (3, 2, 1, 3, 2, 3):
            terms[higher] -= terms[higher - 1]
        value = terms[3]
        for order in (2, 1):
            value *= place - order
            value *= 1 / (order + 1)
            value += terms[order]
        value *= place
        value += terms[0]
        value *= self.weight[paths]
        return value

    def derivatives(self, addloss: Floats) -> tuple[Floats, Floats]:
        """Each path's slope and Fisher information at this addloss, as if its probes were independent."""
        odds = np.expm1(np.minimum(addloss + self.background, _GRID[-1]))
        near = self.near(addloss)
        return near.losses / odds - (near.probes - near.losses), near.probes / odds

    def on_links(self, chosen: Flags) -> "PathScores":
        """The same evidence if only these links can be lossy. Paths that then agree become one."""
        routing = self.routing.columns(chosen)
        first, pool = routing.distinct_rows()
        example, kind = grouped(self.kind)
        members = Compressed.of(Sparse.summed(pool, kind, np.ones(len(pool)), len(first), len(example)))
        least = float(self.background.min())
        curves = self.score(example[:, None], _GRID - least)
        losses = self.losses - (self.background - least) * (self.probes - self.losses)
        return PathScores(
            Compressed.of(routing.rows(first)),
            members.dot(curves),
            table_row=np.arange(len(first)),
            kind=np.arange(len(first)),
            background=np.full(len(first), least),
            weight=np.ones(len(first)),
            probes=np.bincount(pool, self.probes).astype(np.float64),
            losses=np.bincount(pool, losses).astype(np.float64),
        )


class MeshCounts:
    """The measurements, from which evidence follows once the settings are chosen."""

    def __init__(
        self, routing: Sparse, sent: Ints, lost: Ints, hops: Ints, withholds: Flags, rations: float
    ) -> None:
        self.routing = Compressed.of(routing)
        self.sent, self.lost, self.withholds = sent, lost, withholds
        self._link_hops, self._rations = hops, rations
        self.hops = np.maximum(self.routing.dot(hops.astype(np.float64)), 1)
        pairs, self._row = np.unique(np.where(withholds, -sent, sent) + 1j * lost, return_inverse=True)
        counts = np.stack([np.abs(pairs.real), pairs.imag])[:, :, None]
        repliers = counts[:, pairs.real < 0, 0].astype(np.intp)  # they sort first
        withheld = log_withheld(repliers[0], repliers[1], _GRID, rations)
        of_repliers = with_withholding(
            log_likelihood(repliers[0, :, None], repliers[1, :, None], _GRID), withheld
        )
        self._honest = np.ones((len(pairs), len(_GRID))) if len(withheld) else None
        if self._honest is not None:
            self._honest[: len(withheld)] -= np.exp(withheld - of_repliers)
        self.kind = np.unique(self._row + 1j * self.hops, return_inverse=True)[1]
        self._tables = lru_cache(3)(partial(_tabulate, counts, of_repliers))

    def of_paths(self, chosen: Ints) -> tuple["MeshCounts", Flags]:
        """These paths alone, and the links that they cross."""
        routing = self.routing.rows(chosen)
        met = np.bincount(routing.column, minlength=routing.width) > 0
        sent, lost, withholds = self.sent[chosen], self.lost[chosen], self.withholds[chosen]
        return MeshCounts(
            routing.columns(met), sent, lost, self._link_hops[met], withholds, self._rations
        ), met

    def evidence(self, settings: Settings) -> tuple[PathScores, float]:
        """The evidence, and the sum of the peaks that were taken out of it."""
        background, variance = settings.clean.moments_under(settings.high_background)
        background, burst = max(background, _GRID[0]), settings.burst
        table, peaks = self._tables(burst)
        # Clean links differ in what they lose. That widens a path's likelihood, as fewer probes would.
        seen = np.maximum(to_addloss(self.lost / (self.sent + 0.5)), background * self.hops)
        noise = dispersion(burst) * np.expm1(seen) / self.sent
        weight = noise / (noise + self.hops * variance + (_TOLERANCE * seen) ** 2)
        worth = weight / dispersion(burst)
        evidence = PathScores(
            self.routing,
            table,
            self._row,
            self.kind,
            background * self.hops,
            weight,
            worth * self.sent,
            worth * self.lost,
            self._honest,
        )
        return evidence, float(peaks[self._row].sum() + np.log(weight).sum() / 2)


def _tabulate(counts: Floats, of_repliers: Floats, burst: float) -> tuple[Floats, Floats]:
    """The repliers' counts come first. Their likelihood allows for no bursts, and is given."""
    sent, lost = counts
    peaks = log_likelihood(sent, lost, np.minimum(to_addloss(lost / sent), _GRID[-1]), burst)
    starts = range(len(of_repliers), len(sent), _ROWS_AT_ONCE)
    parts = (slice(start, start + _ROWS_AT_ONCE) for start in starts)
    others = (log_likelihood(sent[part], lost[part], _GRID, burst) for part in parts)
    return np.concatenate([of_repliers, *others]) - peaks, peaks[:, 0]
