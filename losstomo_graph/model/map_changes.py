"""How a map differs from the one that it replaces."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from losstomo_graph.model.map import Link, weights_of
from losstomo_graph.model.survey import Hops


class MapChange(NamedTuple):
    change: str  # such as "link removed"
    hops: Hops  # a router, or the two ends of a link
    before: float | None = None  # a cost in the order of `hops`, or a number of circuits
    after: float | None = None


def link_changes(old: Iterable[Link], new: Iterable[Link]) -> Iterator[MapChange]:
    """The links that came or went, and those with another cost or number of circuits."""
    before, after = ({frozenset((link.a, link.b)): link for link in links} for links in (old, new))
    yield from (
        MapChange("link removed", (was.a, was.b)) for ends, was in before.items() if ends not in after
    )
    for ends, link in after.items():
        hops = link.a, link.b
        if (was := before.get(ends)) is None:
            yield MapChange("link added", hops)
            continue
        counts = [len({circuit[:2] for circuit in each.circuits}) or 1 for each in (was, link)]
        if counts[0] != counts[1]:
            yield MapChange("circuits", hops, *counts)
        costs = zip(weights_of(was)[:: 1 if was.a == link.a else -1], weights_of(link), strict=True)
        for way, (then, now) in zip((hops, hops[::-1]), costs, strict=True):
            if then != now:
                yield MapChange("cost", way, then, now)
