"""The shares of a path's flows that meet a factor on its two legs, packed into one whole number: its kind.

Shares are rounded, so that factors which the same flows meet have the same kinds, and there are few kinds.
"""

import numpy as np

from losstomo_graph.support.arrays import Flags, Floats, Ints

_PER_HALVING = 128  # steps of half a percent; coarser ones would pass for faint loss on a busy mesh
_NEVER = 2047  # so the least share is one in 60,000

ONCE = 1
"""The kind of a factor on a known route."""
TWICE = 2 * _NEVER + 1


def kinds_of(out: Floats, back: Floats, drawn: Flags) -> Ints:
    """`drawn` marks the factors on a carved tree's route, where that route may be the true one.

    >>> kinds_of(np.array([1, 0, 1]), np.array([0, 1, 1]), np.array([True, False, False])).tolist()
    [1, 1, 4095]
    """
    greater, lesser = _level(np.maximum(out, back)), _level(np.minimum(out, back))
    return np.asarray(2 * (greater * (_NEVER + 1) + _NEVER - lesser) + (drawn & (greater > 0)) + 1)


def shares_of(kinds: Ints) -> Floats:
    """Kinds by the two legs, the greater share first.

    >>> shares_of(kinds_of(np.array([0.25]), np.array([0.5]), np.array([False]))).tolist()
    [[0.5, 0.25]]
    """
    greater, rest = np.divmod((kinds - 1) // 2, _NEVER + 1)
    levels = np.column_stack([greater, _NEVER - rest])
    return np.append(0.5 ** (np.arange(_NEVER) / _PER_HALVING), 0)[levels]


def share_met(kinds: Ints) -> Floats:
    """The share of the flows that meet the factor at all."""
    one, other = shares_of(kinds).T
    return np.asarray(1 - (1 - one) * (1 - other))


def is_drawn(kinds: Ints) -> Flags:
    """Whether a factor that only some flows meet lies on a carved tree's route."""
    return np.asarray(kinds % 2 == 0)


def _level(share: Floats) -> Ints:
    level = np.rint(-_PER_HALVING * np.log2(np.clip(share, 0.5 ** ((_NEVER - 1) / _PER_HALVING), 1)))
    return np.where(share > 0, level, _NEVER).astype(np.intp)
