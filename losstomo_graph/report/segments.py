"""A path's route, cut where one logical link gives way to the next."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from losstomo_graph.model.findings import LinkFinding, PathFinding
from losstomo_graph.model.stand_ins import stand_in_label
from losstomo_graph.model.survey import Hops

_TELLING = ("down", "lossy", "minor", "suspect", "unknown", "clean")  # most first


class Segment(NamedTuple):
    link: int | None  # None where the path says nothing of these routers
    hops: Hops  # in the order of travel; one router means "at this router"


def segments_of(path: PathFinding, links: Sequence[LinkFinding]) -> list[Segment]:
    """The path cut at its links. Where they overlap, as balanced routes do, the most telling stands."""
    segments, at = [], 0
    for index in path.links:
        hops = links[index].hops
        if path.hops[at : at + len(hops)] != hops:
            break
        segments.append(Segment(index, hops))
        at += len(hops) - 1
    if len(segments) == len(path.links) and at == len(path.hops) - 1:
        return segments
    return list(_pieced_together(path, links))


def places(stretch: Hops, route: Hops) -> tuple[int, int] | None:
    """Where a stretch starts and ends on a route. It may be crossed backwards, or hold stand-ins."""
    found = [route.index(key) for key in stretch if key in route]
    if not found:
        return None
    first, last = min(found), max(found)
    if stretch[-1] not in route and stretch[0] == route[last]:  # a stand-in for whatever comes next
        last = min(last + 1, len(route) - 1)
    return first, last


def _pieced_together(path: PathFinding, links: Sequence[LinkFinding]) -> Iterator[Segment]:
    route = path.hops
    leaving: list[int | None] = [None] * len(route)  # the link by which each router is left
    at_router = {}
    for index in sorted(path.links, key=lambda index: (_TELLING.index(links[index].status), index))[::-1]:
        for stretch in links[index].stretches:
            if (span := places(stretch, route)) is None:
                continue
            if len(stretch) == 1:
                at_router[span[0]] = index
            # A link of another route may have its ends on this one.
            own = {*pairwise(stretch), *pairwise(stretch[::-1])}
            stands_in = any(key not in route and stand_in_label(key) for key in stretch)
            for place in range(*span):
                if stands_in or route[place : place + 2] in own:
                    leaving[place] = index
    steps = []
    for place, key in enumerate(route):
        if place in at_router:
            steps.append(Segment(at_router[place], (key,)))
        if place + 1 < len(route):
            steps.append(Segment(leaving[place], route[place : place + 2]))
    for link, run in groupby(steps, lambda step: step.link):
        start, *rest = run
        yield Segment(link, start.hops + tuple(key for step in rest for key in step.hops[1:]))
