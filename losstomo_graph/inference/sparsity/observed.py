"""Checks on what the receivers observed, and the marks that total loss leaves on an answer."""

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.errors import InputError
from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.inference.sparsity.sweeps import least_below, steps
from losstomo_graph.support.arrays import Flags, Floats


def checked_losses(forest: Forest, y: ArrayLike, what: str = "addloss") -> Floats:
    y = forest.per_receiver(y)
    if not y.min(initial=0.0) >= 0:  # a NaN fails this too
        receiver = int(np.argmin(y >= 0))
        raise InputError(
            f"{_place(forest, receiver)} has the {what} {y[receiver]}.",
            "Give a number of 0 or more, or leave the receiver out of the tree.",
        )
    return y


def checked_intervals(forest: Forest, low: ArrayLike, high: ArrayLike) -> tuple[Floats, Floats]:
    low, high = checked_losses(forest, low, "lower bound"), forest.per_receiver(high)
    ordered = low <= high
    if not ordered.all():
        checked_losses(forest, high, "upper bound")
        receiver = int(np.argmin(ordered))
        raise InputError(
            f"{_place(forest, receiver)} has the lower bound {low[receiver]} "
            f"above its upper bound {high[receiver]}.",
            "Give the lower bound first.",
        )
    return low, high


def _place(forest: Forest, receiver: int) -> str:
    return f"Receiver {receiver} (at the end of link {forest.order[forest.leaves[receiver]]})"


def highest_covering(forest: Forest, chosen: Flags) -> tuple[Flags, Flags]:
    """The highest links with only chosen receivers under them, and the links under those."""
    only_chosen = chosen.astype(np.float64)
    at_branches = least_below(forest, only_chosen)
    return steps(forest, at_branches, only_chosen) > 0, at_branches[forest.parent] > 0


def mark_outages(forest: Forest, dead: Flags, x: Floats) -> Floats:
    """Set, in place, the highest links with only dead receivers to inf (down), and those under to NaN."""
    if dead.any():
        down, hidden = highest_covering(forest, dead)
        x[down], x[hidden] = np.inf, np.nan
    return x


def without_dead(low: Floats) -> tuple[Floats, Flags]:
    """The lower bounds with 0 for dead receivers, which say nothing of other links; and which are dead."""
    dead = low == np.inf
    return (np.where(dead, 0.0, low) if dead.any() else low), dead
