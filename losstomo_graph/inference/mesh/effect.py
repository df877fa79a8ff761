"""What a change to a few links does to the likelihood of the paths that they carry.

Which lossy links each flow crossed is summed out, as in `pattern`. So a link can take over a loss, or give
one up, in one step. On known routes there is nothing to sum.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.crossings import TOO_MUCH, Outcomes, outcomes_of
from losstomo_graph.inference.mesh.target import ChainState, TargetDensity
from losstomo_graph.support.arrays import Floats, Ints
from losstomo_graph.support.grouping import grouped, ranges, stable_order
from losstomo_graph.support.sparse import Sparse

_NO_PRECISION = 1e-9  # of a move that changes no path
_PLAIN_EXCESS = 4  # squared standard errors, past which a flow is taken to have crossed, to aim a proposal
_FAINT = 0.5  # probes that a flow is expected to lose on a link
_LEAST_LOG = -200  # keeps likelihoods clear of subnormal numbers, which are slow


@dataclass(frozen=True)
class Others:
    """What the other links add to an effect's paths."""

    fixed: Floats  # paths by chains
    # The paths that may or may not cross one of them, each with its chain, and their outcomes.
    path: Ints
    chain: Ints
    outcomes: Outcomes | None = None


class _Own(NamedTuple):
    """The outcomes of an effect's own links."""

    crossings: Compressed  # outcomes by links
    path: Ints
    chance: Floats
    offsets: Ints  # the first of each path


class Effect:
    """The links of some moves stand as the entries of `moves`. Each move has the paths in its row of `paths`.

    A path that several moves have is scored for each apart. Arrays have a column for each chain.
    """

    def __init__(self, target: TargetDensity, moves: Sparse, paths: Sparse) -> None:
        self._target, self._moves, self._paths = target, moves, paths
        self._crossings = crossings = target.evidence.crossings
        met = crossings.kinds.transposed.rows(moves.column)
        keys, wanted = moves.row[met.row] * paths.width + met.column, paths.row * paths.width + paths.column
        owner = wanted.searchsorted(keys)
        at = np.flatnonzero(np.append(wanted, -1)[owner] == keys)
        at = at[stable_order(owner[at])]
        self._kind, owner, size = met.value[at].astype(np.intp), owner[at], len(wanted)
        self._met = Compressed(owner, met.row[at], crossings.mean[self._kind], size, len(moves.row))
        self._by_path, self._by_move = _sums(owner, size), _sums(paths.row, moves.height)
        by_chance = crossings.by_chance[self._kind]
        self._mixed = np.bincount(owner, by_chance, size) > 0
        self._fixed = Compressed.of(self._met.entries(~by_chance))
        # Paths by links: the crossings to reckon with, where a path shows loss.
        crossed = np.where(by_chance, np.maximum(np.rint(self._met.value), 1), self._met.value)
        self._if_lossy = Compressed.of(self._met.with_values(crossed))

    def others(self, state: ChainState, addloss: Floats) -> Others:
        """What the paths meet once this addloss is taken off the links."""
        fixed = state.on_paths[self._paths.column] - self._added(self._fixed, addloss)
        if not self._crossings.by_chance.any():
            return Others(fixed, *np.zeros((2, 0), np.intp))
        left = state.addloss.copy()
        left[self._moves.column] -= addloss
        link, chain = np.nonzero(left)
        met, chains, evidence = self._by_chance.rows(link), left.shape[1], self._target.evidence
        paths, kind, addloss = (
            self._paths.column[met.column],
            met.value.astype(np.intp),
            left[link, chain][met.row],
        )
        # Two kinds of link need no outcomes, and most are such: one too faint for a count to show whether
        # its flow crossed, and one that it lost far too little to have crossed.
        faint = addloss * evidence.probes[paths] < _FAINT
        cell, added = (met.column * chains + chain[met.row]), self._crossings.mean[kind] * addloss
        fixed += np.bincount(cell[faint], added[faint], fixed.size).reshape(fixed.shape)
        possible = (evidence.excess(paths, addloss) > TOO_MUCH) | (self._crossings.fewest[kind] > 0)
        met = met.entries(possible & ~faint)
        first, flow = grouped(cell[possible & ~faint])
        path, chances = met.column[first], self._crossings.chances[met.value.astype(np.intp)]

        def excess(flows: Ints, addloss: Floats) -> Floats:
            return evidence.excess(self._paths.column[path[flows]], addloss)

        found = outcomes_of(len(first), flow, chances, left[link, chain][met.row], excess)
        return Others(fixed, path, chain[met.row[first]], found if len(first) else None)

    def scores(self, others: Others, tried: Floats) -> Floats:
        """Tries by moves: the log-likelihood at each of these addlosses, which are tries by links."""
        (tries, links, chains), own, score = tried.shape, self._own, self._target.evidence.score
        added = self._added(own.crossings, np.moveaxis(tried, 0, 2).reshape(links, -1))
        added = added.reshape(len(added), chains, tries) + others.fixed[own.path, :, None]
        scores = score(self._paths.column[own.path, None, None], added)
        if len(own.path) > len(self._mixed):
            terms = own.chance[:, None, None] * np.exp(np.maximum(scores, _LEAST_LOG))
            mixed = np.log(self._by_own_path.dot(terms.reshape(len(terms), -1))).reshape(-1, chains, tries)
            scores = np.where(self._mixed[:, None, None], mixed, scores[own.offsets[:-1]])
        if found := others.outcomes:
            # Each outcome of the other links, beside each of its path's own.
            path = others.path[found.flow]
            counts = np.diff(own.offsets)[path]
            theirs, ours = np.repeat(np.arange(len(path)), counts), ranges(own.offsets[path], counts)
            addloss = added[ours, others.chain[found.flow[theirs]]] + found.addloss[theirs, None]
            terms = np.exp(np.maximum(score(self._paths.column[path[theirs], None], addloss), _LEAST_LOG))
            chance = np.exp(found.log_chance)[theirs] * own.chance[ours]
            by_flow = Compressed(
                found.flow[theirs], np.arange(len(ours)), chance, len(others.path), len(ours)
            )
            scores[others.path, others.chain] = np.log(by_flow.dot(terms))
        sums = self._by_move.dot(scores.reshape(len(scores), chains * tries))
        return np.moveaxis(sums.reshape(-1, chains, tries), 2, 0)

    def aim(self, others: Others, start: Floats) -> tuple[Floats, Floats]:
        """How far along each move the links fit best, from this addloss of theirs, and how precisely."""
        rise = self._if_lossy.dot(self._moves.value)[:, None]
        residual, weight = self._residuals(others.fixed + self._if_lossy.dot(start))
        precision = self._by_move.dot(weight * rise**2) + _NO_PRECISION
        return self._by_move.dot(weight * rise * residual) / precision, precision

    def aim_each(self, others: Others) -> tuple[Floats, Floats]:
        """For each link, as the only lossy one of its move: the addloss that fits best, and how precisely."""
        residual, weight = self._residuals(others.fixed)
        precision = self._squares.dot(weight) + _NO_PRECISION
        return self._if_lossy.transposed.dot(weight * residual) / precision, precision

    def settle(self, state: ChainState, addloss: Floats) -> None:
        """Give the links this addloss. No two moves may share a path."""
        before = self._added(self._fixed, state.addloss[self._moves.column])
        state.on_paths[self._paths.column] += self._added(self._fixed, addloss) - before
        state.addloss[self._moves.column] = addloss

    def _added(self, crossings: Compressed, addloss: Floats) -> Floats:
        if not self._crossings.per_packet:
            return crossings.dot(addloss)
        return self._by_path.dot(self._crossings.addloss(self._kind[:, None], addloss[self._met.column]))

    def _residuals(self, addloss: Floats) -> tuple[Floats, Floats]:
        """What each path saw beyond this addloss, and its weight in aiming."""
        residual = self._target.seen[self._paths.column, None] - addloss
        precision = self._target.precision[self._paths.column, None]
        plain = precision * np.maximum(residual, 0) ** 2 > _PLAIN_EXCESS
        return residual, np.where(plain | ~self._mixed[:, None], precision, 0)

    @cached_property
    def _own(self) -> _Own:
        owner, size = self._met.row, self._met.height
        if not self._mixed.any():
            return _Own(self._met, np.arange(size), np.ones(size), np.arange(size + 1))
        found = outcomes_of(size, owner, self._crossings.chances[self._kind], np.zeros(len(owner)))
        each = self._met.rows(found.flow)
        times = found.times[each.row, ranges(0 * found.flow, np.diff(each.offsets))].astype(np.float64)
        return _Own(
            Compressed.of(each.with_values(times)), found.flow, np.exp(found.log_chance), found.offsets
        )

    @cached_property
    def _by_own_path(self) -> Compressed:
        return _sums(self._own.path, len(self._mixed))

    @cached_property
    def _by_chance(self) -> Sparse:
        """All links by the effect's paths: the kinds of the crossings that are by chance."""
        kinds = self._crossings.kinds.rows(self._paths.column)
        return kinds.entries(self._crossings.by_chance[kinds.value.astype(np.intp)]).transposed

    @cached_property
    def _squares(self) -> Compressed:
        return Compressed.of(self._if_lossy.with_values(self._if_lossy.value**2)).transposed


def _sums(group: Ints, groups: int) -> Compressed:
    """The matrix that adds up the items of each group. They stand in the order of their groups."""
    return Compressed(group, np.arange(len(group)), np.ones(len(group)), groups, len(group))
