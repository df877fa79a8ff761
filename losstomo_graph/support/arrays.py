"""Array types, the change of scale between loss and addloss, and grouping by whole numbers."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


def to_addloss(loss: ArrayLike) -> Floats:
    """-log(1 - loss), which adds along a path. Total loss is infinite."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.log1p(-np.asarray(loss, dtype=np.float64))


def to_loss(addloss: ArrayLike) -> Floats:
    return 0.0 - np.expm1(-np.asarray(addloss, dtype=np.float64))


def to_angle(loss: ArrayLike) -> Floats:
    """arcsin(sqrt(loss)), on which n probes have the standard error 1 / (2 sqrt(n)) at any loss."""
    return np.asarray(np.arcsin(np.sqrt(loss)))


def stable_order(keys: Ints) -> Ints:
    """A stable argsort of keys from 0 up. Sorting them with their places in the low bits is far quicker.

    >>> stable_order(np.array([7, 0, 7, 3])).tolist()
    [1, 3, 0, 2]
    """
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits >= np.iinfo(np.intp).bits:
        return np.argsort(keys, kind="stable")
    packed = np.left_shift(keys, bits, dtype=np.intp)
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def grouped(keys: Ints) -> tuple[Ints, Ints]:
    """The first place of each distinct key, in the keys' order, and the number of each key among those.

    >>> [each.tolist() for each in grouped(np.array([7, 0, 7, 3]))]
    [[1, 3, 0], [2, 0, 2, 1]]
    """
    order = stable_order(keys)
    fresh = np.diff(keys[order], prepend=-1) != 0
    number = np.empty_like(order)
    number[order] = np.cumsum(fresh) - 1
    return order[fresh], number


def first_places(keys: Ints) -> Ints:
    """The first place of each distinct key, in the keys' order."""
    order = stable_order(keys)
    return np.asarray(order[np.diff(keys[order], prepend=-1) != 0])
