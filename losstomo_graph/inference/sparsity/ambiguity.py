"""Which other solutions are as sparse as an answer.

A down link (inf) counts as lossy, and an unknown link under it (NaN) as lossless. So an outage is
ambiguous only where a link has a single child, and a down child is one more lossy child.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.errors import InputError
from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.inference.sparsity.observed import checked_intervals, without_dead
from losstomo_graph.inference.sparsity.rounding import widened
from losstomo_graph.inference.sparsity.sweeps import least_below, most_within
from losstomo_graph.inference.sparsity.thresholds import tie_floors
from losstomo_graph.support.arrays import Flags, Floats


def ambiguous_branches(forest: Forest, x: ArrayLike) -> Flags:
    """Property 6, per link for the branch at its lower end: the link is lossy and exactly one child is not.

    >>> ambiguous_branches(Forest.from_parents([-1, 0, 0]), [2, 0, 1]).tolist()
    [True, False, False]
    """
    lossy = forest.per_link(x) > 0
    return lossy & _one_clean_child(forest, lossy)


def _one_clean_child(forest: Forest, lossy: Flags) -> Flags:
    flags: Flags = np.bincount(forest.parent[~lossy] + 1, minlength=forest.size + 1)[1:] == 1
    return flags


def moved_down(forest: Forest, x: Floats, link: int) -> dict[int, float]:
    """The new addloss of a link and of its children, once its loss has moved down onto them."""
    children = forest.children(link)
    if not children.size:
        raise InputError(f"Link {link} ends at a receiver.", "Loss can move down only at a branch.")
    after = np.fmax(x[children], 0.0) + x[link]
    return {link: 0.0, **dict(zip(children.tolist(), after.tolist(), strict=True))}


def count_sparsest(forest: Forest, x: ArrayLike) -> int:
    """How many sparsest solutions have the path losses of the upstate solution `x`, itself included.

    They are finitely many, each with its own set of lossy links. The count can be exponential in the size,
    and takes O(n) multiplications.
    """
    lossy = forest.per_link(x) > 0
    can_pass = _one_clean_child(forest, lossy)
    if not (lossy & can_pass).any():
        return 1
    # The ways to fill in all that is under a branch: if no loss moves past it, and if some does.
    kept, passed = [1] * (forest.inner + 1), [1] * (forest.inner + 1)
    links = zip(range(forest.inner), forest.parent.tolist(), lossy.tolist(), can_pass.tolist(), strict=False)
    for link, above, is_lossy, passes in reversed(list(links)):
        with_loss = kept[link] + (passed[link] if passes else 0)
        kept[above] *= with_loss if is_lossy else kept[link]
        passed[above] *= with_loss
        kept[link] = passed[link] = 0  # the numbers can be huge
    return kept[-1]


def other_sparsest(forest: Forest, x: ArrayLike, limit: int) -> list[Floats]:
    """Up to `limit` of the others that `count_sparsest` counts, those with the fewest moves first."""
    return list(islice(_moves(forest, forest.per_link(x)), max(limit, 0)))


def _moves(forest: Forest, x: Floats) -> Iterator[Floats]:
    can_pass = _one_clean_child(forest, x > 0)
    queue = deque([(x, 0)])
    while queue:
        solution, first = queue.popleft()
        # Moving links in rising order reaches each solution once, as a parent precedes its children.
        for link in (first + np.flatnonzero((can_pass & (solution > 0))[first:])).tolist():
            changes = moved_down(forest, solution, link)
            other = solution.copy()
            other[list(changes)] = list(changes.values())
            queue.append((other, link + 1))
            yield other


def movable_links(forest: Forest, low: ArrayLike, high: ArrayLike, x: ArrayLike) -> Flags:
    """The lossy links of `x` that some sparsest solution within the intervals leaves clean. O(n log n).

    None is flagged exactly when the lossy links of `x` are the only smallest set that fits.
    """
    low, high = checked_intervals(forest, low, high)
    x = forest.per_link(x)
    low, _ = without_dead(low)
    cap = widened(least_below(forest, high))
    need = most_within(forest, low, cap)
    floor = tie_floors(forest, low, cap, need)
    can_be_clean = _most_reached(forest, floor, need, cap)[forest.parent] >= np.concatenate([floor[:-1], low])
    return np.where(np.isinf(x), ambiguous_branches(forest, x), (x > 0) & can_be_clean)


def _most_reached(forest: Forest, floor: Floats, need: Floats, cap: Floats) -> Floats:
    """The largest path addloss at each branch in any sparsest solution.

    The values that a branch can have are a union of ranges: those of its parent from `floor` upwards,
    and `need` to `cap` if its link can be lossy. A depth-first walk keeps them in one sorted stack.
    """
    under: list[list[int]] = [[] for _ in cap]
    for link, above in enumerate(forest.parent[: forest.inner].tolist()):
        under[above].append(link)
    floors, needs, caps = floor.tolist(), need.tolist(), cap.tolist()
    starts, ends = [0.0] * (len(caps) + 1), [0.0] * (len(caps) + 1)
    most = np.zeros_like(cap)

    def visit(link: int, least: float, last: int) -> Iterator[tuple[int, float, int]]:
        """What arrives is the ranges up to index `last`, from the value `least` upwards."""
        can_be_lossy = least < needs[link]
        slot = bisect_left(ends, needs[link], 0, last + 1)
        saved = starts[slot], ends[slot]
        if can_be_lossy:
            starts[slot] = min(needs[link], starts[slot]) if slot <= last else needs[link]
            ends[slot], last = caps[link], slot
            least = max(least, floors[link])
            least = max(least, starts[bisect_left(ends, least, 0, last + 1)])
        most[link] = ends[last]
        yield from ((child, least, last) for child in under[link])
        starts[slot], ends[slot] = saved

    walk = [visit(-1, 0.0, 0)]
    while walk:
        if step := next(walk[-1], None):
            walk.append(visit(*step))
        else:
            walk.pop()
    return most
