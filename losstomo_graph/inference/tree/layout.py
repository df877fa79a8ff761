"""A tree arranged for message passing: rows of one array, in batches that one matrix product serves.

Links with equal subtrees pass the same message up, so they share a row, which follows its children's. Most
paths lose nothing, so a large tree has few rows. Links whose whole ways up have the same rows are twins: they
have one posterior. Arranging a tree costs a few sorts of its links.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from losstomo_graph.inference.bayes.prior import Role
from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.support.arrays import Floats, Ints, Table
from losstomo_graph.support.grouping import distinct, stable_order
from losstomo_graph.support.sparse import tags

_BUSY = 8  # paths; together they are about three times as sharp as one
_BATCH = 48  # rows; their matrix of children is dense, so its cost grows as the square of this
_LEAF_BATCH = 512  # leaves have no such matrix, and this many still fit the processor's cache


@dataclass(frozen=True)
class TreeCounts:
    """A forest of links, each after its parent, and the counts of the path to each leaf."""

    parent: Ints
    leaves: Ints
    replies: Replies
    hops: Ints  # each link's physical links
    role: Ints

    @classmethod
    def of_links(
        cls, parent: ArrayLike, leaves: ArrayLike, replies: Replies, hops: ArrayLike
    ) -> "TreeCounts":
        """A forest in which every factor is a link."""
        role = np.where(np.isin(np.arange(np.size(parent)), leaves), Role.LAST, Role.SHARED)
        return cls(np.asarray(parent), np.asarray(leaves), replies, np.asarray(hops), role)

    @cached_property
    def _ancestors(self) -> list[Ints]:
        """Each link's 1st, 2nd, 4th, 8th... ancestor. A last entry stands for the root, and for "none"."""
        root = len(self.parent)
        ancestors = [np.append(np.where(self.parent < 0, root, self.parent), root)]
        while ancestors[-1].min() < root:
            ancestors.append(ancestors[-1][ancestors[-1]])
        return ancestors[:-1]

    def total_below(self, of_path: ArrayLike) -> Floats:
        """For each link, the sum over the paths that cross it."""
        total = np.zeros(len(self.parent) + 1)
        total[self.leaves] = of_path
        for ancestor in self._ancestors:
            total += np.bincount(ancestor, total)
        return total[:-1]

    def total_above(self, of_link: ArrayLike, kind: DTypeLike = np.float64) -> NDArray[Any]:
        """For each link, the sum over it and the links above it."""
        total = np.zeros(len(self.parent) + 1, kind)
        total[:-1] = of_link
        for ancestor in self._ancestors:
            total += total[ancestor]
        return total[:-1]

    def heights(self) -> Ints:
        """For each link, the most links that lie below it on one path."""
        height = [0] * (len(self.parent) + 1)
        for link, parent in zip(range(len(self.parent) - 1, -1, -1), self.parent[::-1].tolist(), strict=True):
            if height[parent] <= height[link]:
                height[parent] = height[link] + 1
        return np.array(height[:-1], dtype=np.intp)


class LinkKind(NamedTuple):
    """Links of one kind have one prior."""

    hops: int
    role: int
    busy: bool  # its paths together may be sharper than the grid


@dataclass(frozen=True, slots=True)
class Batch:
    rows: slice
    kind: int  # an index into `Batches.kinds`
    children: Ints  # rows
    repeats: Table  # rows by children: how many such children each has
    links: Ints  # those of these rows that stand for their twins
    feet: slice  # their places among the marginals; leaves have none


class Batches:
    """The rows of a tree, and the batches in which they pass their messages."""

    def __init__(self, counts: TreeCounts) -> None:
        # Long chains are rounded to a few lengths, since each length needs a matrix.
        rounded = np.round(2 ** (np.round(2 * np.log2(np.maximum(counts.hops, 1))) / 2))
        height = counts.heights()
        hops, busy = np.where(counts.hops > 0, rounded, 0).astype(np.intp), counts.total_below(1) >= _BUSY
        examples, kind = distinct(hops, counts.role, busy)
        self.kinds = [LinkKind(int(hops[at]), int(counts.role[at]), bool(busy[at])) for at in examples]

        paths, number = counts.replies.distinct(kind[counts.leaves])
        self.replies = counts.replies[paths]  # of the leaves' rows, which come first
        same = np.arange(len(height))
        same[counts.leaves] = counts.leaves[paths][number]
        _match_subtrees(same, counts.parent, height, kind)
        inner = np.flatnonzero((height > 0) & (same == np.arange(len(same))))
        inner = inner[np.lexsort((kind[inner], height[inner]))]

        firsts = np.append(counts.leaves[paths], inner)
        self.root = len(firsts)
        row = np.full(len(height) + 1, self.root)
        row[firsts] = np.arange(self.root)
        self.row, self.row_kind = row[same], kind[firsts]
        self.uses = np.bincount(self.row)
        self.top_rows = self.row[counts.parent < 0]

        # One link of each set of twins, by row; and each link's set.
        self.twins, self.twin = distinct(self.row, counts.total_above(tags(self.root)[self.row], np.uint64))
        leaves = int(np.searchsorted(self.row[self.twins], len(self.replies)))
        self.top = len(self.twins) - leaves  # the root's place among the marginals
        self.above = np.append(self.twin - leaves, self.top)[counts.parent]  # that of each link's head
        self.batches = self._batches(height[firsts], row[counts.parent], leaves)

    def _batches(self, height: Ints, parent_row: Ints, leaves: int) -> list[Batch]:
        """Cut the rows into batches. `parent_row` is the root's where another link stands for the parent."""
        rows = np.arange(self.root)
        new_kind = np.append(True, (np.diff(height) != 0) | (np.diff(self.row_kind) != 0))
        rank = rows - np.maximum.accumulate(np.where(new_kind, rows, 0))
        first = rank % np.where(height, _BATCH, _LEAF_BATCH) == 0
        starts, batch_of = np.append(rows[first], self.root), np.cumsum(first) - 1

        below = parent_row < self.root
        parent, batch = parent_row[below], batch_of[parent_row[below]]
        pairs, pair = np.unique(batch * self.root + self.row[below], return_inverse=True)
        first_pair = np.searchsorted(pairs, np.arange(len(starts)) * self.root)
        widths = np.diff(first_pair)
        first_cell = np.append(0, np.cumsum(widths * np.diff(starts)))
        cells = first_cell[batch] + (parent - starts[batch]) * widths[batch] + pair - first_pair[batch]
        repeats = np.bincount(cells, np.ones(len(cells)), first_cell[-1]).astype(np.float32)
        children = pairs % self.root
        first_twin = np.searchsorted(self.row[self.twins], starts)
        spans = (
            starmap(slice, pairwise(each.tolist())) for each in (starts, first_pair, first_cell, first_twin)
        )
        return [
            Batch(
                rows=own,
                kind=int(self.row_kind[own.start]),
                children=children[below],
                repeats=repeats[block].reshape(own.stop - own.start, below.stop - below.start),
                links=self.twins[twins],
                feet=slice(max(twins.start - leaves, 0), max(twins.stop - leaves, 0)),
            )
            for own, below, block, twins in zip(*spans, strict=True)
        ]


def _match_subtrees(same: Ints, parent: Ints, height: Ints, kind: Ints) -> None:
    """Set each inner link's entry of `same` to the first link with an equal subtree, as the leaves' are."""
    of_link, below = tags(len(same)), np.zeros(len(same) + 1, np.uint64)
    order = stable_order(height)
    ends = np.cumsum(np.bincount(height))
    level = order[: ends[0]]
    for start, stop in pairwise(ends.tolist()):
        np.add.at(below, parent[level], of_link[same[level]])
        level = order[start:stop]
        first, number = distinct(kind[level], below[level])
        if len(first) == len(level):  # then no two above them are equal either
            return
        same[level] = level[first][number]
