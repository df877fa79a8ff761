"""Sorting, numbering and cutting up arrays."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import count
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from losstomo_graph.support.arrays import Flags, Floats, Ints

Keys = NDArray[np.intp] | NDArray[np.uint64]
Key = TypeVar("Key", bound=Hashable)


def _sorted(keys: Keys, stable: bool = True) -> tuple[Keys, Ints]:
    """Sort keys of 0 or more, and give their former places. Packing those in beats argsort many times."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits >= np.iinfo(np.intp).bits:
        order = np.argsort(keys, stable=stable)
        return keys[order], order
    packed = np.left_shift(keys, bits, dtype=np.intp, casting="unsafe")
    packed |= np.arange(len(keys))
    packed.sort()
    order = packed & ((1 << bits) - 1)
    packed >>= bits
    return packed, order


def _opens_a_run(keys: NDArray[Any]) -> Flags:
    fresh = np.ones(len(keys), bool)
    np.not_equal(keys[1:], keys[:-1], out=fresh[1:])
    return fresh


def run_starts(ordered: NDArray[Any]) -> Ints:
    """The place at which each run of equal values begins."""
    return _opens_a_run(ordered).nonzero()[0]


def stable_order(keys: Ints) -> Ints:
    """The stable argsort of keys of 0 or more.

    >>> [stable_order(np.array([7, 0, 7, 3]) << shift).tolist() for shift in (0, 60)]
    [[1, 3, 0, 2], [1, 3, 0, 2]]
    """
    return _sorted(keys)[1]


def grouped(keys: Keys) -> tuple[Ints, Ints]:
    """The first place of each distinct key, in the keys' order, and the number of each key among those.

    >>> [each.tolist() for each in grouped(np.array([7, 0, 7, 3]))]
    [[1, 3, 0], [2, 0, 2, 1]]
    """
    keys, order = _sorted(keys, stable=False)
    starts = run_starts(keys)
    number = np.empty_like(order)
    number[order] = np.arange(len(starts)).repeat(np.diff(starts, append=len(keys)))
    return np.minimum.reduceat(order, starts), number


def first_places(keys: Ints) -> Ints:
    """The first place of each distinct key, in the keys' order."""
    if (most := keys.max(initial=0)) < len(keys):
        first = np.full(most + 1, len(keys))
        np.minimum.at(first, keys, np.arange(len(keys)))
        return first[first < len(keys)]
    ordered, order = _sorted(keys)
    return order[_opens_a_run(ordered)]


def distinct(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """As `grouped`, for the rows of several columns of any numbers. The first column orders them first.

    >>> [each.tolist() for each in distinct(np.array([2, 1, 2, 2]), np.array([0.5, 0.9, 0.1, 0.5]))]
    [[1, 2, 0], [2, 0, 1, 2]]
    """
    # Equal rows are often neighbours, and then only the first needs sorting.
    opens = np.logical_or.reduce([_opens_a_run(column) for column in columns])
    order = np.flatnonzero(opens)
    ranks = np.lexsort([column[order] for column in reversed(columns)])
    order = order[ranks]
    fresh = np.logical_or.reduce([_opens_a_run(column[order]) for column in columns])
    number = np.empty_like(order)
    number[ranks] = np.cumsum(fresh) - 1
    return order[fresh], number[np.cumsum(opens) - 1]


def sums(group: Ints, values: NDArray[Any], groups: int = 0) -> Floats:
    """The sum of the values in each group.

    >>> sums(np.array([0, 2, 0]), np.array([1, 2, 4])).tolist()
    [5.0, 0.0, 2.0]
    """
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def numbered(keys: Iterable[Key], size: int = -1) -> tuple[list[Key], Ints]:
    """The distinct keys as they first come up, and the number of each key among those.

    >>> numbered("abac")
    (['a', 'b', 'c'], array([0, 1, 0, 2]))
    """
    number: dict[Key, int] = defaultdict(count().__next__)
    numbers = np.fromiter(map(number.__getitem__, keys), np.intp, size)
    return list(number), numbers


def tuples(values: NDArray[Any], offsets: Ints) -> list[tuple[Any, ...]]:
    """The values from each offset to the next.

    >>> tuples(np.arange(3), np.array([0, 2, 2, 3]))
    [(0, 1), (), (2,)]
    """
    ends = offsets.tolist()
    return list(map(tuple(values.tolist()).__getitem__, map(slice, ends, ends[1:])))


def renumbered(first: Ints, number: Ints) -> tuple[Ints, Ints]:
    """What `grouped` gives, in the order in which the keys first come up.

    >>> [each.tolist() for each in renumbered(*grouped(np.array([7, 0, 7, 3])))]
    [[0, 1, 3], [0, 1, 0, 2]]
    """
    opens = np.zeros(len(number), bool)
    opens[first] = True
    return np.flatnonzero(opens), (np.cumsum(opens) - 1)[first][number]


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The whole numbers from each start, for each length, end to end.

    >>> ranges(np.array([5, 0, 2]), np.array([2, 0, 1])).tolist()
    [5, 6, 2]
    """
    places: Ints = (starts - lengths.cumsum() + lengths).repeat(lengths)
    places += np.arange(len(places))
    return places
