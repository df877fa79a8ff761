"""Runs of routers, as the pieces of one place."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise

from losstomo_graph.model.survey import Hops


def joined(pieces: Iterable[Hops]) -> tuple[Hops, ...]:
    """Runs of routers, put end to end where they can be. One that lies within another goes.

    >>> joined([("a", "b"), ("c", "d"), ("c",), ("b", "c"), ("x", "y")])
    (('a', 'b', 'c', 'd'), ('x', 'y'))
    """
    runs = list(dict.fromkeys(pieces))
    while True:
        runs = [run for run in runs if not any(run != other and _within(run, other) for other in runs)]
        pairs = ((a, b) for a in runs for b in runs if a[-1] == b[0] and set(a).isdisjoint(b[1:]) and a != b)
        if (pair := next(pairs, None)) is None:
            return tuple(runs)
        runs[runs.index(pair[0])] = pair[0] + pair[1][1:]


def _within(run: Hops, other: Hops) -> bool:
    return run[0] in other and other[other.index(run[0]) :][: len(run)] == run


def one_way(pieces: Iterable[Hops]) -> Iterator[Hops]:
    """The pieces, without the links that an earlier one has in the other direction.

    >>> list(one_way([("a", "b", "c"), ("x", "c", "b", "a"), ("b",)]))
    [('a', 'b', 'c'), ('x', 'c'), ('b',)]
    """
    taken: set[Hops] = set()
    for piece in pieces:
        runs = [
            list(run) for new, run in groupby(pairwise(piece), lambda step: step[::-1] not in taken) if new
        ]
        taken.update(step for run in runs for step in run)
        yield from ((run[0][0], *(step[1] for step in run)) for run in runs)
        if len(piece) == 1:
            yield piece
