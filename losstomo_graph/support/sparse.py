"""The few sparse-matrix operations that the default method needs.

Importing scipy.sparse would put `locate` on one mtr report past its limit on time. Its rows also sort their
columns, while these keep the order of travel.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import grouped, ranges, stable_order


def tags(count: int) -> NDArray[np.uint64]:
    """Random numbers whose sums stand for sets. Among a million sets, two that differ get the same sum with
    a chance under one in ten million."""
    return np.random.default_rng(0).integers(0, 2**64, count, dtype=np.uint64)


@dataclass(frozen=True)
class Sparse:
    """The entries of a matrix, sorted by row."""

    row: Ints
    column: Ints
    value: Floats
    height: int
    width: int

    @classmethod
    def of_paths(cls, offsets: Ints, crossed: Ints, links: int) -> "Sparse":
        """The routing matrix: a row for each path, with a 1 for each link that it crosses."""
        paths = len(offsets) - 1
        return cls(
            np.repeat(np.arange(paths), np.diff(offsets)), crossed, np.ones(len(crossed)), paths, links
        )

    @classmethod
    def summed(cls, row: Ints, column: Ints, value: Floats, height: int, width: int) -> "Sparse":
        """The matrix of these entries, with those that share a place added up and the zeros dropped."""
        first, place = grouped(row * width + column)
        sums = np.bincount(place, value, len(first)).astype(np.float64)
        first = first[sums != 0]
        return cls(row[first], column[first], sums[sums != 0], height, width)

    @classmethod
    def of_ones(cls, row: Ints, column: Ints, height: int, width: int) -> "Sparse":
        """The matrix with ones at these distinct places, whose columns rise along each row."""
        places = row * width + column
        if (places[1:] > places[:-1]).all():
            return cls(row, column, np.ones(len(row)), height, width)
        places.sort()
        row = np.repeat(np.arange(height), np.bincount(row, minlength=height))
        return cls(row, places - row * width, np.ones(len(row)), height, width)

    @cached_property
    def offsets(self) -> Ints:
        return np.append(0, np.bincount(self.row, minlength=self.height).cumsum())

    @cached_property
    def transposed(self) -> "Sparse":
        order = stable_order(self.column)
        return Sparse(self.column[order], self.row[order], self.value[order], self.width, self.height)

    @cached_property
    def _filled(self) -> Ints:
        return np.flatnonzero(np.diff(self.offsets))

    def columns_of(self, row: int) -> Ints:
        return self.column[self.offsets[row] : self.offsets[row + 1]]

    def rows(self, chosen: Ints) -> "Sparse":
        starts = self.offsets[chosen]
        counts = self.offsets[chosen + 1] - starts
        row = np.repeat(np.arange(len(chosen)), counts)
        at = ranges(starts, counts)
        return Sparse(row, self.column[at], self.value[at], len(chosen), self.width)

    def columns(self, chosen: Flags) -> "Sparse":
        if chosen.all():
            return self
        kept = chosen[self.column]
        column = (np.cumsum(chosen) - 1)[self.column[kept]]
        return Sparse(self.row[kept], column, self.value[kept], self.height, int(chosen.sum()))

    def entries(self, chosen: Flags) -> "Sparse":
        return Sparse(self.row[chosen], self.column[chosen], self.value[chosen], self.height, self.width)

    def with_values(self, value: Floats) -> "Sparse":
        return Sparse(self.row, self.column, value, self.height, self.width)

    def times(self, other: "Sparse") -> "Sparse":
        parts = other.rows(self.column)
        value = self.value[parts.row] * parts.value
        return Sparse.summed(self.row[parts.row], parts.column, value, self.height, other.width)

    def row_sums(self, per_entry: Floats) -> Floats:
        return np.bincount(self.row, per_entry, self.height).astype(np.float64)

    def chain_sums(self, per_entry: Floats) -> Floats:
        """Row sums over the last axis but one."""
        if len(self._filled) == self.height:
            return np.add.reduceat(per_entry, self.offsets[:-1], axis=-2)
        sums = np.zeros((*per_entry.shape[:-2], self.height, per_entry.shape[-1]))
        sums[..., self._filled, :] = np.add.reduceat(per_entry, self.offsets[self._filled], axis=-2)
        return sums

    def dot(self, per_column: Floats) -> Floats:
        return self.row_sums(self.value * per_column[self.column])

    def best(self, merit: Floats, count: int = 1) -> Ints:
        """The `count` entries of greatest merit in each row, among those of positive merit."""
        at = np.flatnonzero(merit > 0)
        at = at[np.lexsort((-merit[at], self.row[at]))]
        return at[np.arange(len(at)) - np.searchsorted(self.row[at], self.row[at]) < count]

    def signatures(self) -> NDArray[np.uint64]:
        """Each row as a sum of `tags`."""
        signature = np.zeros(self.height, np.uint64)
        np.add.at(
            signature, self.row, tags(self.width)[self.column] * self.value.astype(np.int64).view(np.uint64)
        )
        return signature

    def distinct_rows(self) -> tuple[Ints, Ints]:
        """One row of each kind, and every row's kind."""
        return grouped(self.signatures())

    @cached_property
    def components(self) -> Ints:
        """For each row, the first that a chain of shared columns joins it to. None may be empty."""
        first, columns = np.arange(self.height), self.transposed
        while True:
            of_column = np.minimum.reduceat(first[columns.column], columns.offsets[:-1])
            lower = np.minimum.reduceat(of_column[self.column], self.offsets[:-1])
            if (lower == first).all():
                return first
            first = lower[lower]

    def nesting(self) -> tuple[Ints, Ints, Flags]:
        """Rows as paths down a forest of columns, which must rise along each row.

        Gives each column's parent, each row's last column, and whether the row agrees with those parents.
        """
        above = np.roll(self.column, 1)
        above[self.offsets[:-1]] = -1
        parent = np.empty(self.width, np.intp)
        parent[self.column] = above
        agrees = np.ones(self.height, bool)
        agrees[self.row[parent[self.column] != above]] = False
        return parent, self.column[self.offsets[1:] - 1], agrees


def stacked(parts: Sequence[Sparse]) -> Sparse:
    """The rows of one after those of another."""
    starts = np.cumsum([0, *(part.height for part in parts)])
    return Sparse(
        np.concatenate([part.row + start for part, start in zip(parts, starts, strict=False)]),
        np.concatenate([part.column for part in parts]),
        np.concatenate([part.value for part in parts]),
        int(starts[-1]),
        parts[0].width,
    )
