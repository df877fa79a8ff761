"""Where the routes of one source split and meet again, as they do under load balancing."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from losstomo_graph.model.survey import Hops


class Diamond(NamedTuple):
    start: str
    stop: str
    last: tuple[str, ...]  # the router before `stop` on each way


def diamonds_of(paths: Iterable[Hops]) -> list[Diamond]:
    """Each router that one source reaches by several links, after the last router on all those ways.

    >>> diamonds_of([("s", "a", "m", "d", "x"), ("s", "a", "n", "d", "y")])
    [Diamond(start='a', stop='d', last=('m', 'n'))]
    """
    if _are_trees(paths := list(paths)):
        return []
    ways: dict[tuple[str, str], set[Hops]] = defaultdict(set)
    for hops in paths:
        for place in range(1, len(hops)):
            ways[hops[0], hops[place]].add(hops[:place])
    found: dict[tuple[str, str], set[str]] = defaultdict(set)
    for (_, stop), some in ways.items():
        if len(last := {way[-1] for way in some}) > 1:
            found[next(key for key in reversed(min(some)) if all(key in way for way in some)), stop] |= last
    return [Diamond(*ends, tuple(sorted(last))) for ends, last in found.items()]


def _are_trees(paths: Iterable[Hops]) -> bool:
    """Whether each source has one way to each router, as in most surveys. It takes a look at each router."""
    first: dict[tuple[str, str], Hops] = {}
    for hops in paths:
        for place in range(len(hops) - 1, 0, -1):
            if (known := first.setdefault((hops[0], hops[place]), hops)) is not hops:
                if known[: place + 1] != hops[: place + 1]:
                    return False
                break
    return True
