"""What the counts say of each path's addloss, as tables that are quick to read.

    score(x) = log P(count | x + background), with L blurred to L ** weight
    weight = noise / max(noise + hops * variance, (_RESOLUTION * the addloss seen) ** 2)

Here x is the addloss from lossy links, and P and L are as in `bayes.replies`. The path's clean links are held
at their mean, and their variance widens the likelihood as fewer probes would; `noise` is the count's own
variance. That is exact for Gaussians. There is one table for each kind of path, and a score costs O(1).
Derived here.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from losstomo_graph.inference.bayes.likelihood import dispersion, log_likelihood
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.bayes.replies import AddlossGrid, Replies, State, over_states
from losstomo_graph.inference.bayes.route_shares import Hashing, RouteShares
from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.crossings import Crossings
from losstomo_graph.inference.mesh.shared_probes import SharedProbes
from losstomo_graph.support.arrays import Flags, Floats, Ints, Table, to_addloss, to_loss
from losstomo_graph.support.grouping import distinct, grouped
from losstomo_graph.support.sparse import Sparse

# No one count is taken to fix its path's addloss more finely than this share of it. Away from its peak a
# likelihood levels off, in the states that are not honest, so a narrower peak would slip between the cells.
_RESOLUTION = 0.05
_STEP = 0.1  # in log addloss, where a log-likelihood is then smooth enough for a cubic
_GRID = np.exp(np.arange(np.log(1e-8), np.log(50), _STEP))  # from under any background to past a dead link
_CELLS = AddlossGrid(_GRID, np.concatenate([[0], np.sqrt(_GRID[:-1] * _GRID[1:]), [np.inf]]))
_LOG_START = float(np.log(_GRID[0]))
_LEAST_TRUST = 1e-4  # keeps every path's information above 0
_ROWS_AT_ONCE = 1024  # bounds the memory


@dataclass(frozen=True)
class PathScores:
    """Log-likelihoods of the addloss that lossy links put on each path, less their peaks."""

    crossings: Crossings
    table: Floats  # a row for each kind of path, over the path's whole addloss
    kind: Ints
    background: Floats  # the addloss of a path with no lossy link
    probes: Floats  # as many independent probes as would say as much
    losses: Floats
    honest: Table | None = None  # as `table`: the chance that the count is honest

    @property
    def routing(self) -> Compressed:
        return self.crossings.expected

    @cached_property
    def shared_probes(self) -> SharedProbes:
        return SharedProbes(self.routing, self.probes)

    def near(self, addloss: Floats) -> "PathScores":
        """The same scores, with each path's probes weighed by its chance of being honest at this addloss."""
        trust = self._trust(addloss, slice(None))
        return replace(self, probes=trust * self.probes, losses=trust * self.losses, honest=None)

    def _trust(self, addloss: Floats, paths: Ints | slice) -> Floats:
        if self.honest is None:
            return np.ones(len(addloss))
        honest = self.honest[self.kind[paths], _nearest(addloss + self.background[paths])]
        return np.asarray(np.maximum(honest, _LEAST_TRUST))

    def score(self, paths: Ints, addloss: Floats) -> Floats:
        """These paths' scores, by cubic interpolation in the logarithm of the addloss. Arguments broadcast.

        Most of the engine's time is spent here, and a fresh array for each step would double it.
        """
        place = addloss + self.background[paths]
        np.log(np.minimum(np.maximum(place, _GRID[0], out=place), _GRID[-3], out=place), out=place)
        place -= _LOG_START
        place *= 1 / _STEP
        cell = place.astype(np.intp)
        cell -= cell > 0
        place -= cell
        cell += self.kind[paths] * len(_GRID)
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
        return value

    def excess(self, paths: Ints, addloss: Floats) -> Floats:
        """These paths' scores where the addloss is more than they showed, and 0 elsewhere."""
        more = self.probes[paths] * to_loss(addloss) > self.losses[paths]
        return np.where(more, self.score(paths, addloss), 0)

    def derivatives(self, addloss: Floats, paths: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """Each path's slope and Fisher information at this addloss, as if its probes were independent."""
        odds = np.expm1(np.minimum(addloss + self.background[paths], _GRID[-1]))
        trust = self._trust(addloss, paths)
        probes, losses = trust * self.probes[paths], trust * self.losses[paths]
        return losses / odds - (probes - losses), probes / odds

    def part(self, links: Ints, paths: Flags) -> "PathScores":
        """The evidence of these paths alone, if only these links can be lossy."""
        kinds = Compressed.of(self.crossings.kinds.transposed.rows(links).columns(paths)).transposed
        return replace(
            self,
            crossings=self.crossings.with_kinds(kinds),
            kind=self.kind[paths],
            background=self.background[paths],
            probes=self.probes[paths],
            losses=self.losses[paths],
        )

    def on_links(self, chosen: Flags) -> tuple["PathScores", Ints]:
        """The same evidence if only these links can be lossy, and each path's number there.

        Paths that then agree become one. A flow that may or may not cross one of them agrees with no other.
        """
        kinds = self.crossings.kinds.columns(chosen)
        alone = kinds.row_sums(self.crossings.by_chance[kinds.value.astype(np.intp)].astype(np.float64)) > 0
        first, pool = grouped(
            np.where(
                alone,
                np.arange(kinds.height, dtype=np.uint64) + 1,
                kinds.with_values(kinds.value + 1).signatures(),
            )
        )
        example, kind = grouped(self.kind)
        members = Compressed.of(Sparse.summed(pool, kind, np.ones(len(pool)), len(first), len(example)))
        distinct_members, row = members.distinct_rows()
        least = float(self.background.min())
        curves = self.score(example[:, None], _GRID - least)
        losses = self.losses - (self.background - least) * (self.probes - self.losses)
        return PathScores(
            self.crossings.with_kinds(kinds.rows(first)),
            Compressed.of(members.rows(distinct_members)).dot(curves),
            kind=row,
            background=np.full(len(first), least),
            probes=np.bincount(pool, self.probes).astype(np.float64),
            losses=np.bincount(pool, losses).astype(np.float64),
        ), pool


def _nearest(addloss: Floats) -> Ints:
    """The nearest point of the grid to each addloss."""
    return np.asarray(np.rint((np.log(np.clip(addloss, _GRID[0], _GRID[-1])) - _LOG_START) / _STEP), np.intp)


class MeshCounts:
    """The measurements, from which evidence follows once the hyperparameters are chosen."""

    def __init__(
        self, routing: Sparse, replies: Replies, link_hops: Ints, shares: RouteShares | None = None
    ) -> None:
        """With `shares`, the values of `routing` number its rows."""
        self._kinds, self._shares = Compressed.of(routing), shares
        hashings = shares.hashings if shares else [Hashing.PER_FLOW]
        self.crossings = {each: Crossings.of(self._kinds, shares, each) for each in hashings}
        self.routing, self.replies, self.link_hops = self.crossings[hashings[0]].expected, replies, link_hops
        if Hashing.PER_PACKET in hashings:  # as if already cached
            vars(self.crossings[Hashing.PER_PACKET])["expected"] = self.routing
        self.hops = np.maximum(self.routing.dot(link_hops.astype(np.float64)), 1)
        examples, self.kind = replies.distinct(self.hops.astype(np.intp))
        self._of_kind, self._hops_of_kind = replies[examples], self.hops[examples]
        self._honest = lru_cache(3)(self._tabulate)
        self._by_state = lru_cache(2)(self._blurred)

    def of_paths(self, chosen: Ints) -> tuple["MeshCounts", Flags]:
        """These paths alone, and the links that they cross."""
        routing = self._kinds.rows(chosen)
        met = np.bincount(routing.column, minlength=routing.width) > 0
        return MeshCounts(routing.columns(met), self.replies[chosen], self.link_hops[met], self._shares), met

    def evidence(
        self, hyper: Hyperparameters, hashing: Hashing = Hashing.PER_FLOW
    ) -> tuple[PathScores, float]:
        """The evidence, and the sum of the peaks that were taken out of it."""
        background, variance = _clean_link(hyper)
        by_state, peaks, worth = self._by_state(background, variance, hyper.burst)
        priors = self._of_kind.state_priors(hyper)
        likelihood = over_states(priors, by_state)
        evidence = PathScores(
            self.crossings[hashing],
            table=np.log(likelihood).astype(np.float64),
            kind=self.kind,
            background=background * self.hops,
            probes=worth[self.kind] * self.replies.sent,
            losses=worth[self.kind] * self.replies.lost,
            honest=priors[State.HONEST, :, None].astype(np.float32) * by_state[State.HONEST] / likelihood,
        )
        return evidence, float(peaks[self.kind].sum())

    def states(self, hyper: Hyperparameters, addloss: Floats) -> Floats:
        """States by paths: the chance of each `State`, given the addloss as paths by draws."""
        background, variance = _clean_link(hyper)
        by_state = self._by_state(background, variance, hyper.burst)[0]
        joint = self._of_kind.state_priors(hyper)[:, :, None] * by_state
        chances = joint / joint.sum(axis=0)
        points = _nearest(addloss + background * self.hops[:, None])
        return np.array([of_state[self.kind[:, None], points].mean(axis=1) for of_state in chances])

    def _blurred(self, background: float, variance: float, burst: float) -> tuple[Table, Floats, Floats]:
        """Of each kind of path: its likelihood in each state, the log of its scale, and a probe's worth."""
        replies, hops = self._of_kind, self._hops_of_kind
        honest, peaks = self._honest(burst)
        spread = dispersion(replies.bursts(burst))
        seen = np.maximum(to_addloss(replies.lost / (replies.sent + 0.5)), background * hops)
        noise = spread * np.expm1(seen) / replies.sent
        weight = noise / np.maximum(noise + hops * variance, (_RESOLUTION * seen) ** 2)
        blurred = honest * weight[:, None] + (peaks + np.log(weight) / 2)[:, None]
        return *_CELLS.by_state(replies, blurred), weight / spread

    def _tabulate(self, burst: float) -> tuple[Floats, Floats]:
        """Of each kind of path: the log-likelihood of an honest count less its peak, and that peak."""
        replies = self._of_kind
        examples, row = distinct(replies.burst, replies.sent, replies.lost)
        counts = np.stack([replies.sent, replies.lost, replies.bursts(burst)])[:, examples, None]
        parts = np.array_split(counts, len(examples) // _ROWS_AT_ONCE + 1, axis=1)
        table = np.concatenate([log_likelihood(sent, lost, _GRID, bursts) for sent, lost, bursts in parts])
        sent, lost, bursts = counts
        peaks = log_likelihood(sent, lost, np.minimum(to_addloss(lost / sent), _GRID[-1]), bursts)
        return (table - peaks)[row], peaks[row, 0]


def _clean_link(hyper: Hyperparameters) -> tuple[float, float]:
    """The mean and variance of the addloss of a usual clean link."""
    mean, variance = hyper.clean.moments_under(hyper.high_background)
    return max(mean, _GRID[0]), variance
