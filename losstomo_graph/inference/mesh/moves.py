"""Ways to shift loss between links that the counts can hardly tell apart.

A move m is a row of +1 and -1 over links. Along it the path losses change little or not at all: from a
link to its near twin, say, or from a router's way in to all its ways out. With A the routing matrix and N the
probes on each path, G = A' N A counts the probes that two links share, and m' G m those that a move changes.
A move grows by the link that lowers m' G m most. It is kept if its links are all lossy and it changes fewer
probes than any one of them would, or if the counts allow going along it until a link is clean.

The moves round a router are the null vectors in the proof of Lemma 1 (Arya and Veitch, arXiv 1108.1377). The
search for them is derived here.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.support.arrays import Flags, Floats, Ints, to_loss
from losstomo_graph.support.sparse import Sparse, stacked

_PARTNERS = 4  # lossy ones, and as many clean: about the links next to a link at its two routers
_LEAST_SHARED = 0.01  # of a partner's probes; else one busy link would be paired with all the links behind it
_LONGEST = 7  # links; a swap round a busier router needs that many lossy at once, which is rare
_LONGEST_BY_CHANCE = 4  # where each link more may triple the outcomes of a path
_MOST_CLEAN = 3  # more would turn lossy together, which the prior all but forbids
_TOLERATED_MISFIT = 15.0  # in log-likelihood; a refit and the prior may win much of it back
_HOPELESS = 4 * _TOLERATED_MISFIT  # an expected misfit that lies four standard deviations above that
_ROUNDING = 1 + 1e-9  # so that equal sums compare as equal
_FELT = 0.5  # standard errors; a lossy link takes a smaller change by its own steps


def moves_around(evidence: PathScores, addloss: Floats) -> list[Sparse]:
    """Pair each lossy link with its nearest neighbours, then cancel their other paths link by link."""
    lossy = addloss > 0
    carried = evidence.routing.transposed
    shared, size = evidence.shared_probes, carried.dot(evidence.probes)

    seeds = np.flatnonzero(lossy)
    overlap = shared.rows(seeds)
    likeness = overlap.value**2 / size[overlap.column] * (overlap.column != seeds[overlap.row])
    likeness *= overlap.value >= _LEAST_SHARED * size[overlap.column]
    at = np.concatenate(
        [overlap.best(likeness * side[overlap.column], _PARTNERS) for side in (lossy, ~lossy)]
    )
    links = np.stack([seeds[overlap.row[at]], overlap.column[at]], axis=1)
    signs = np.tile([1.0, -1.0], (len(links), 1))
    changed = size[links].sum(axis=1) - 2 * overlap.value[at]

    found: list[Sparse] = []
    by_chance = evidence.crossings.by_chance.any()
    swaps = _Swaps(evidence, addloss)
    while len(links) and links.shape[1] <= (_LONGEST_BY_CHANCE if by_chance else _LONGEST):
        # A move and its reverse are one move, so the lowest link always gets +1.
        signs = signs * signs[np.arange(len(links)), links.argmin(axis=1), None]
        first = _as_rows(links, signs, len(addloss)).distinct_rows()[0]
        links, signs, changed = links[first], signs[first], changed[first]
        useful = (changed <= size[links].min(axis=1) * _ROUNDING) & lossy[links].all(axis=1)
        useful |= swaps.allowed(links, signs, changed) | swaps.allowed(links, -signs, changed)
        if links.shape[1] == 2 and not evidence.crossings.certain.all():
            useful &= lossy[links].all(axis=1)  # a link's clean partners are its rivals
        found.append(_as_rows(links[useful], signs[useful], len(addloss)))

        used, place = np.unique(links, return_inverse=True)
        overlap = _as_rows(place, signs, len(used)).times(shared.rows(used), above=size / 2)
        saved = 2 * np.abs(overlap.value) - size[overlap.column]
        allowed = lossy[overlap.column] | ((~lossy[links]).sum(axis=1) < _MOST_CLEAN)[overlap.row]
        allowed &= (links[overlap.row] != overlap.column[:, None]).all(axis=1)
        at = overlap.best(saved * allowed)
        changed = changed[overlap.row[at]] - saved[at]
        links = np.column_stack([links[overlap.row[at]], overlap.column[at]])
        signs = np.column_stack([signs[overlap.row[at]], -np.sign(overlap.value[at])])
    return found


def swaps_between(pattern: Floats, others: Iterable[Floats]) -> Iterator[Sparse]:
    """The moves from the lossy links of one pattern to those of each other, where they differ in few."""
    for other in others:
        signs = (pattern > 0).astype(np.float64) - (other > 0)
        if 1 < len(links := np.flatnonzero(signs)) <= _LONGEST_BY_CHANCE:
            yield _as_rows(links[None], signs[None, links] * signs[links[0]], len(pattern))


def _as_rows(links: Ints, signs: Floats, width: int) -> Compressed:
    count, length = links.shape
    return Compressed(np.repeat(np.arange(count), length), links.ravel(), signs.ravel(), count, width)


class _Swaps:
    """Going along a move from one pattern, until one of the move's links is clean."""

    def __init__(self, evidence: PathScores, addloss: Floats) -> None:
        self._evidence, self._addloss = evidence, addloss
        carried, self._on_paths = evidence.routing.transposed, evidence.routing.dot(addloss)
        self._now = evidence.score(np.arange(carried.width), self._on_paths)
        self._error = 1 / np.sqrt(carried.dot(evidence.derivatives(self._on_paths)[1]))
        self._least_passed = np.exp(
            -np.maximum.reduceat(self._on_paths[carried.column], carried.offsets[:-1])
        )

    def allowed(self, links: Ints, signs: Floats, changed: Floats) -> Flags:
        """Whether the counts allow each swap, and it needs all of its links. `changed` is m' G m."""
        before = self._addloss[links]
        length = np.where(signs < 0, before, np.inf).min(axis=1)
        # Pinsker's inequality: a probe whose chance of loss moves by d is expected to cost 2 d^2 or more.
        expected = 2 * changed * (to_loss(length) * self._least_passed[links].min(axis=1)) ** 2
        unfelt = length[:, None] < _FELT * np.minimum(self._error[links], before)
        allowed = (length > 0) & (expected < _HOPELESS) & ~unfelt.any(axis=1)

        moves = _as_rows(links[allowed], signs[allowed] * length[allowed, None], len(self._addloss))
        change = moves.times(self._evidence.routing.transposed)
        after = self._evidence.score(change.column, self._on_paths[change.column] + change.value)
        allowed[allowed] = change.row_sums(self._now[change.column] - after) < _TOLERATED_MISFIT
        return np.asarray(allowed)


def distinct_moves(moves: list[Sparse]) -> Sparse:
    every = stacked(moves)
    return every.rows(every.distinct_rows()[0])
