"""Where routers send packets on a map: along its shortest routes, split evenly over next hops of equal cost.

That is how OSPF and IS-IS forward. The routes between two routers are never listed, since a fabric has a huge
number. They are given as the share of the flows that crosses each link. The cost is one search of the map for
each distinct start or goal, whichever are fewer, and a few passes over the links of the routes.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.model.survey import Hops, Label
from losstomo_graph.routing.areas import Areas
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import first_places, grouped, ranges, stable_order, tuples

MAX_STEPS = 20_000_000
_ARCS_AT_ONCE = 4_000_000  # times the searches; bounds the memory
# Of the least cost. Sums in another order differ in their last digits, and are still ties. A free link is
# given a cost far under that, so that no route has a loop.
_TIE, _FREE = 1e-6, 1e-8


@dataclass(frozen=True)
class Spread:
    """The links on the shortest routes of some legs, leg by leg, and from the start of each.

    A leg that has no route, or ends where it starts, has none.
    """

    leg: Ints
    tail: Ints
    head: Ints
    share: Floats  # of the leg's flows
    shown: Flags  # on the one route that is drawn, where the lowest key wins each tie

    def __getitem__(self, chosen: Ints | Flags) -> "Spread":
        return Spread(*(column[chosen] for column in vars(self).values()))

    def of_legs(self, legs: Ints) -> "Spread":
        """These legs, numbered as they are given."""
        starts = self.leg.searchsorted(legs)
        counts = self.leg.searchsorted(legs, "right") - starts
        return replace(self[ranges(starts, counts)], leg=np.repeat(np.arange(len(legs)), counts))


@dataclass(frozen=True)
class Forwarding:
    """A map as directed links, or arcs. Routers are numbered in the order of their keys."""

    keys: list[str]
    tail: Ints
    head: Ints
    cost: Floats
    weighted: bool = False  # else each link costs one hop
    labels: Callable[[Iterable[str]], Mapping[str, Label]] = lambda _: {}  # of those routers that have any
    # The rest is known only of a map that names its circuits: see `own_network`.
    areas: Areas | None = None
    is_host: Flags | None = None
    ends_only: Flags | None = None  # hosts, and routers that carry packets only from and to their own hosts
    circuit_at: Mapping[str, str] = field(default_factory=dict)  # the stand-in that an address lies at

    @cached_property
    def index(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self.keys)}

    def numbers(self, keys: Sequence[str]) -> Ints:
        """The number of each router, or -1 for one that is not on the map."""
        return np.array([self.index.get(key, -1) for key in keys], np.intp)

    def without(self, one: str, other: str) -> "Forwarding":
        """The map once the link between these routers is down."""
        ends = self.numbers([one, other])
        up = ~(np.isin(self.tail, ends) & np.isin(self.head, ends))
        areas = self.areas and self.areas.of_arcs(up)
        return replace(self, tail=self.tail[up], head=self.head[up], cost=self.cost[up], areas=areas)

    def detour(self, one: str, other: str) -> Hops:
        """The route from one router to its neighbour once the link between them is down, if there is one."""
        if one not in self.index or other not in self.index:
            return ()
        return self.without(one, other).routes([(one, other)])[0]

    def joins(self, tail: Ints, head: Ints) -> Flags:
        """Whether the map has each of these links."""
        return np.isin(tail * len(self.keys) + head, self.tail * len(self.keys) + self.head)

    def between(self, before: str, middle: str, after: str) -> bool:
        """Whether the map leads from one router to another by just this one."""
        return {
            (self.index[before], self.index[middle]),
            (self.index[middle], self.index[after]),
        } <= self._arcs

    @cached_property
    def _arcs(self) -> set[tuple[int, int]]:
        return set(zip(self.tail.tolist(), self.head.tolist(), strict=True))

    def spread(self, starts: Ints, goals: Ints) -> Spread:
        """The routes of the legs from each start to its goal."""
        first, leg = grouped(starts * len(self.keys) + goals)
        starts, goals = starts[first], goals[first]
        outward = not self.areas and len(np.unique(starts)) <= len(np.unique(goals))
        ends = (self.tail, self.head) if outward else (self.head, self.tail)
        hubs, fars = (starts, goals) if outward else (goals, starts)
        own, near, far, distance = self._arcs_between(hubs, fars, *ends)
        order = np.lexsort((distance if outward else -distance, own))
        own, tail, head = own[order], (near if outward else far)[order], (far if outward else near)[order]
        spread = Spread(own, tail, head, *_shares(own, tail, head, len(self.keys)))
        return self._without_transit(spread).of_legs(leg)

    def _without_transit(self, spread: Spread) -> Spread:
        """Drop the legs that have no way but through a node that carries no transit."""
        if self.ends_only is None or self.is_host is None:
            return spread
        entering = spread[self.ends_only[spread.head] & ~self.is_host[spread.tail]]
        leaving = spread[self.ends_only[spread.tail] & ~self.is_host[spread.head]]
        size = len(self.keys)
        barred = np.intersect1d(entering.leg * size + entering.head, leaving.leg * size + leaving.tail)
        return spread[~np.isin(spread.leg, barred // size)]

    def routes(self, ends: Sequence[tuple[str, str]]) -> list[Hops]:
        """The route that is drawn between each two routers. It is empty where there is none."""
        starts, goals = self.numbers([key for pair in ends for key in pair]).reshape(-1, 2).T
        return self.drawn(self.spread(starts, goals), len(ends))

    def drawn(self, spread: Spread, legs: int) -> list[Hops]:
        shown, names = spread[spread.shown], np.array(self.keys, object)
        first = np.flatnonzero(np.diff(shown.leg, prepend=-1))
        leg, router = (
            np.insert(shown.leg, first, shown.leg[first]),
            np.insert(shown.head, first, shown.tail[first]),
        )
        return tuples(names[router], leg.searchsorted(np.arange(legs + 1)))

    def nearer(self, hubs: Ints, near: Ints, far: Ints) -> tuple[Floats, Flags]:
        """Hubs by routers, the distance; and hubs by these arcs, whether it lies on a shortest route."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        if self.areas:  # where routes depend on their goals, which are then the hubs
            return self.areas.towards(hubs, far, near, self.cost, len(self.keys))
        size, least = len(self.keys), self.cost[self.cost > 0].min(initial=1)
        cost = np.maximum(self.cost, _FREE * least)
        graph = csr_array((cost, (near.astype(np.int32), far.astype(np.int32))), shape=(size, size))
        distance = dijkstra(graph, indices=hubs)
        before, after = distance[:, near], distance[:, far]
        return distance, (before < after) & (before + cost <= after + _TIE * least)

    def _arcs_between(self, hubs: Ints, fars: Ints, near: Ints, far: Ints) -> tuple[Ints, Ints, Ints, Floats]:
        """The arcs on the shortest routes from each hub: its number, their ends, and their distance."""
        size, by_far = len(self.keys), stable_order(far)
        distinct, hub = np.unique(hubs, return_inverse=True)
        found, steps = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))], 0
        at_once = max(_ARCS_AT_ONCE // (len(near) + 1), 1)
        for start in range(0, len(distinct), at_once):
            distance, used = self.nearer(distinct[start : start + at_once], near, far)
            row, arc = np.nonzero(used[:, by_far])
            arc, legs = by_far[arc], np.flatnonzero((hub >= start) & (hub < start + at_once))
            offsets = np.append(0, np.bincount(row * size + far[arc], minlength=distance.size).cumsum())
            for leg, at in _walk_back(legs, (hub - start) * size, fars, offsets, near[arc], size):
                found.append((leg, arc[at], distance[row[at], near[arc[at]]]))
                if (steps := steps + len(leg)) > MAX_STEPS:
                    raise InputError(
                        f"The routes hold more than the limit of {MAX_STEPS:,} links in all.",
                        "Measure between fewer hosts at a time.",
                    )
        leg, arc, distance = map(np.concatenate, zip(*found, strict=True))
        first = first_places(leg * len(near) + arc)  # routes of unequal length reach an arc more than once
        return leg[first], near[arc[first]], far[arc[first]], distance[first]


NO_MAP = Forwarding([], np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))


def _walk_back(
    legs: Ints, rows: Ints, fars: Ints, offsets: Ints, before: Ints, size: int
) -> Iterator[tuple[Ints, Ints]]:
    """Follow every arc back from the far end of each leg, a hop at a time. Yields legs with their arcs."""
    router = fars[legs]
    while len(legs):
        starts = offsets[rows[legs] + router]
        counts = offsets[rows[legs] + router + 1] - starts
        legs, at = legs.repeat(counts), ranges(starts, counts)
        yield legs, at
        first = first_places(legs * size + before[at])
        legs, router = legs[first], before[at[first]]


def _shares(leg: Ints, tail: Ints, head: Ints, size: int) -> tuple[Floats, Flags]:
    """The share of its leg's flows on each arc, and whether it is on the route that is drawn."""
    first, stop = grouped(np.append(leg * size + tail, leg * size + head))
    left, entered, stops = stop[: len(leg)], stop[len(leg) :], len(first)
    ways_out = np.bincount(left, minlength=stops)
    flows = start = (np.bincount(entered, minlength=stops) == 0).astype(np.float64)
    while True:  # each pass carries the flows one hop further
        share = flows[left] / ways_out[left]
        flows, before = start + np.bincount(entered, share, stops), flows
        if (flows == before).all():
            break

    lowest = np.full(stops, size)
    np.minimum.at(lowest, entered, tail)
    way_in, shown = np.full(stops, -1), np.zeros(len(leg), bool)
    way_in[entered[tail == lowest[entered]]] = np.flatnonzero(tail == lowest[entered])
    arcs = way_in[ways_out == 0]
    while len(arcs := arcs[arcs >= 0]):
        shown[arcs], arcs = True, way_in[left[arcs]]
    return share, shown
