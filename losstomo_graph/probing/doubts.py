"""What an answer leaves open, and which probes would settle it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from losstomo_graph.model.findings import SURE, Hotspot, PathFinding
from losstomo_graph.model.placement import affects
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Label
from losstomo_graph.report.monitoring import not_ruled_out

# Stricter than SURE: a run looks at its answer after every round, and must not end on a lucky streak.
# At 0.99, narrowing a stretch takes about three times the probes.
_SAFE_TO_STOP = 0.97
_PLAIN_LOSS = 50  # lost probes, past which the doubt that is left is about the place alone
_RISK = 0.05  # as in `check`
_WORTH_NARROWING = 0.8  # the routers' answers also help to settle a loss on one path
_SILENT = 20  # pings that a host must ignore before it is only looked in on


class Need(IntEnum):
    """Why a path gets pings. The value is its weight."""

    SILENT = 1  # it may come back
    UNBOUNDED = 4
    BEHIND = 6  # a hotspot, whose loss may hide another
    DOUBTFUL = 12


# In multiples of the pings that clear a path on which none is lost. Beyond that, more tell little.
_MOST = {Need.UNBOUNDED: 4, Need.BEHIND: 2, Need.DOUBTFUL: 8}


@dataclass(frozen=True)
class Want:
    need: Need
    pings: int  # the most that are worth sending before the next look


@dataclass(frozen=True)
class Stretch:
    """A hotspot that the answers of its own routers could narrow."""

    hotspot: Hotspot
    routers: frozenset[str]
    paths: list[PathFinding]  # the shortest first


def pings_to_clear(bound: float) -> int:
    """How many pings rule out this loss, if none of them is lost.

    >>> pings_to_clear(0.01), pings_to_clear(0.05)
    (299, 59)
    """
    return math.ceil(math.log(_RISK) / math.log1p(-bound))


def is_settled(hotspot: Hotspot) -> bool:
    """Whether more pings on its paths would add little."""
    return (hotspot.probability or 1) >= (SURE if (hotspot.lost or 0) >= _PLAIN_LOSS else _SAFE_TO_STOP)


def is_held(hotspot: Hotspot) -> bool:
    """Whether its stretch is unlikely to grow or move."""
    return (hotspot.probability or 1) >= _SAFE_TO_STOP


def unbounded_links(result: Result, bound: float) -> set[int]:
    """The indices of the links that may lose more than `bound`, by the rule of `check`."""
    left = set(map(id, not_ruled_out(result, bound)))
    return {index for index, link in enumerate(result.links) if id(link) in left}


def wants(result: Result, bound: float) -> dict[str, Want]:
    """The pings that each target still needs. One that is left out has had enough."""
    unbounded = unbounded_links(result, bound)
    if not result.conclusive:  # a loose bound can hold while the verdict is still "cannot tell"
        unbounded |= {index for index, link in enumerate(result.links) if link.status == "unknown"}
    settled = {index for each in result.faults if is_settled(each) for index in each.links}
    doubtful = {index for each in result.faults for index in each.links}
    # To chase a suspect that is known to lose less would only bring background loss to light.
    doubtful |= {index for index in unbounded if result.links[index].status == "suspect"}
    doubtful -= settled
    clear, found = pings_to_clear(bound), {}
    for path in result.paths:
        sent = path.sent or 0
        if sent >= _SILENT and path.lost == sent:
            found[path.hops[-1]] = Want(Need.SILENT, clear)
            continue
        if not doubtful.isdisjoint(path.links):
            need = Need.DOUBTFUL
        elif not settled.isdisjoint(path.links):
            need = Need.BEHIND
        elif not sent or not unbounded.isdisjoint(path.links):
            need = Need.UNBOUNDED
        else:
            continue
        left = clear - sent if need is Need.UNBOUNDED and sent < clear else _MOST[need] * clear - sent
        if left > 0:
            found[path.hops[-1]] = Want(need, left)
    return found


def paths_through(result: Result, hotspot: Hotspot) -> list[PathFinding]:
    return [path for path in result.paths if affects(hotspot, path)]


def stretches(result: Result) -> Iterator[Stretch]:
    """The hotspots that are worth narrowing, which a loss that has passed is not."""
    for hotspot in result.faults:
        passed = hotspot.spells and result.period and hotspot.spells[-1].end < result.period[1]
        if passed or (hotspot.probability or 1) < _WORTH_NARROWING:
            continue
        paths = [path for path in paths_through(result, hotspot) if path.lost != path.sent]
        inside = (key for path in paths for key in _routers_on(hotspot, path.hops))
        if routers := frozenset(key for key in inside if not result.labels.get(key, Label()).silent):
            yield Stretch(hotspot, routers, sorted(paths, key=lambda path: len(path.hops)))


def _routers_on(hotspot: Hotspot, route: Hops) -> Iterator[str]:
    """The route's routers inside the stretch, and at its ends while it may move.

    They are read off the route, since a load-balanced stretch does not list its members.
    """
    for hops in hotspot.stretches:
        if len(hops) > 1 and hops[0] in route and hops[-1] in route:
            first, last = route.index(hops[0]), route.index(hops[-1])
            inside = route[first + 1 : last] if is_held(hotspot) else route[first : last + 1]
            yield from (key for key in inside if key not in (route[0], route[-1]))
