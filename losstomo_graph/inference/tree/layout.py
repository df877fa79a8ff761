"""A tree arranged for message passing: rows of one array, in batches that one matrix product serves.

Leaves with the same counts and length share a row. Every other link has its own, after its children's.
The last row is the root. Arranging a tree costs a sort of its links.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from losstomo_graph.inference.bayes.prior import Role
from losstomo_graph.support.arrays import Flags, Floats, Ints

Table = NDArray[np.float32]  # messages and steps: single precision halves their time and memory

_BUSY = 8  # paths; together they are about three times as sharp as one
_BATCH = 48  # rows; their matrix of children is dense, so its cost grows as the square of this
_LEAF_BATCH = 512  # leaves have no such matrix, and this many still fit the processor's cache


@dataclass(frozen=True)
class TreeCounts:
    """A forest of links, each after its parent, and the counts of the path to each leaf."""

    parent: Ints
    leaves: Ints
    sent: Ints
    lost: Ints
    hops: Ints
    role: Ints  # of each link

    @classmethod
    def of(
        cls,
        parent: ArrayLike,
        leaves: ArrayLike,
        sent: ArrayLike,
        lost: ArrayLike,
        hops: ArrayLike,
        role: ArrayLike | None = None,
    ) -> "TreeCounts":
        """With no roles, every factor is a link."""
        if role is None:
            role = np.where(np.isin(np.arange(np.size(parent)), leaves), Role.LAST, Role.SHARED)
        return cls(*(np.asarray(each, np.intp) for each in (parent, leaves, sent, lost, hops, role)))

    @property
    def withholds(self) -> Flags:
        """Of each path."""
        return np.asarray(self.role[self.leaves] == Role.REPLIER)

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

    def total_above(self, of_link: ArrayLike) -> Floats:
        """For each link, the sum over it and the links above it."""
        total = np.zeros(len(self.parent) + 1)
        total[:-1] = of_link
        for ancestor in self._ancestors:
            total += total[ancestor]
        return total[:-1]

    def heights(self) -> Ints:
        height = [0] * (len(self.parent) + 1)
        for link, parent in zip(range(len(self.parent) - 1, -1, -1), self.parent[::-1].tolist(), strict=True):
            if height[parent] <= height[link]:
                height[parent] = height[link] + 1
        return np.array(height[:-1], dtype=np.intp)


class Kind(NamedTuple):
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


class Batches:
    def __init__(self, counts: TreeCounts) -> None:
        # Long chains are rounded to a few lengths, since each length needs a matrix.
        rounded = np.round(2 ** (np.round(2 * np.log2(np.maximum(counts.hops, 1))) / 2))
        height = counts.heights()
        code = (
            256 * np.where(counts.hops > 0, rounded, 0) + 2 * counts.role + (counts.total_below(1) >= _BUSY)
        )
        codes, kind = np.unique(code.astype(np.intp), return_inverse=True)
        self.kinds = [Kind(each >> 8, each >> 1 & 127, bool(each & 1)) for each in codes.tolist()]

        traits = np.stack([counts.sent, counts.lost, kind[counts.leaves]])
        order = np.lexsort(traits)
        fresh = np.append(True, np.diff(traits[:, order]).any(axis=0))
        self.sent, self.lost, leaf_kind = traits[:, order[fresh]]
        self.withholds = counts.withholds[order[fresh]]
        inner = np.flatnonzero(height)
        inner = inner[np.lexsort((kind[inner], height[inner]))]

        self.root = len(self.sent) + len(inner)
        row = np.full(len(height) + 1, self.root)
        row[counts.leaves[order]] = np.cumsum(fresh) - 1
        row[inner] = np.arange(len(self.sent), self.root)
        self.row, self.parent_row = row[:-1], row[counts.parent]
        self.row_kind = np.concatenate([leaf_kind, kind[inner]])
        self.uses = np.bincount(self.row)
        self.top_rows = self.row[counts.parent < 0]
        self.above = np.zeros(self.root, dtype=np.intp)  # the parent's row, for rows that are not leaves
        self.above[self.row] = self.parent_row
        self.batches = self._batches(np.concatenate([np.zeros_like(leaf_kind), height[inner]]))

    def _batches(self, height: Ints) -> list[Batch]:
        rows = np.arange(self.root)
        new_kind = np.append(True, (np.diff(height) != 0) | (np.diff(self.row_kind) != 0))
        rank = rows - np.maximum.accumulate(np.where(new_kind, rows, 0))
        first = rank % np.where(height, _BATCH, _LEAF_BATCH) == 0
        starts, batch_of = np.append(rows[first], self.root), np.cumsum(first) - 1

        below = self.parent_row < self.root
        parent, batch = self.parent_row[below], batch_of[self.parent_row[below]]
        pairs, pair = np.unique(batch * self.root + self.row[below], return_inverse=True)
        first_pair = np.searchsorted(pairs, np.arange(len(starts)) * self.root)
        widths = np.diff(first_pair)
        first_cell = np.append(0, np.cumsum(widths * np.diff(starts)))
        cells = first_cell[batch] + (parent - starts[batch]) * widths[batch] + pair - first_pair[batch]
        repeats = np.bincount(cells, np.ones(len(cells)), first_cell[-1]).astype(np.float32)
        children = pairs % self.root
        spans = (pairwise(each.tolist()) for each in (starts, first_pair, first_cell))
        return [
            Batch(slice(a, b), int(self.row_kind[a]), children[c:d], repeats[e:f].reshape(b - a, d - c))
            for (a, b), (c, d), (e, f) in zip(*spans, strict=True)
        ]
