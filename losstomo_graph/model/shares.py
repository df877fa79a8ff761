"""The shares of a path's flows that meet a factor on its two legs, packed into one whole number: its kind.

Shares are rounded, so that factors which the same flows meet have the same kinds, and there are few kinds.
"""

import numpy as np

from losstomo_graph.support.arrays import Floats, Ints

_PER_HALVING = 128  # steps of half a percent; coarser ones would pass for faint loss on a busy mesh
_NEVER = 2047  # so the least share is one in 60,000

ONCE = 1
"""The kind of a factor on a known route."""
TWICE = 3 * _NEVER + 1


def kinds_of(out: Floats, back: Floats, if_shown: Floats) -> Ints:
    """`if_shown` is the share on the way out if the paths' own hops are their routes.

    >>> out, back = np.array([[1, 0, 1], [0, 1, 1]])
    >>> kinds_of(out, back, out).tolist() == [ONCE, ONCE, TWICE]
    True
    """
    there, home, shown = _level(out), _level(back), _level(if_shown)
    change = np.where(shown == there, 0, 1 + (shown > there))
    # Where that changes nothing, it does not matter which leg is which.
    first, second = np.where((change == 0) & (home < there), [home, there], [there, home])
    return np.asarray(3 * (first * (_NEVER + 1) + _NEVER - second) + change + 1)


def shares_of(kinds: Ints) -> Floats:
    """Kinds by the two legs.

    >>> shares_of(kinds_of(np.array([0.25]), np.array([0.5]), np.array([0.25]))).tolist()
    [[0.5, 0.25]]
    """
    first, rest = np.divmod((kinds - 1) // 3, _NEVER + 1)
    levels = np.column_stack([first, _NEVER - rest])
    return np.asarray(np.append(0.5 ** (np.arange(_NEVER) / _PER_HALVING), 0)[levels])


def shares_if_shown(kinds: Ints) -> Floats:
    """The same, if the paths' own hops are their routes."""
    shares = shares_of(kinds)
    shares[:, 0] = np.choose((kinds - 1) % 3, [shares[:, 0], 1, 0])
    return shares


def share_met(kinds: Ints) -> Floats:
    """The share of the flows that meet the factor at all."""
    one, other = shares_of(kinds).T
    return np.asarray(1 - (1 - one) * (1 - other))


def _level(share: Floats) -> Ints:
    level = np.rint(-_PER_HALVING * np.log2(np.clip(share, 0.5 ** ((_NEVER - 1) / _PER_HALVING), 1)))
    return np.where(share > 0, level, _NEVER).astype(np.intp)
