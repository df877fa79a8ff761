"""Which server a file belongs to, where its tool does not say."""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import PurePath

from losstomo_graph.model.evidence import ATLAS_PROBE, Route
from losstomo_graph.model.reading import Reading
from losstomo_graph.routing.traced_ways import home_subnets, opposites
from losstomo_graph.support.addresses import is_address

_TELLING_HOPS = 2  # many networks share a first hop, such as 192.168.1.1
_NO_NAMES = frozenset(("data", "log", "logs", "out", "output", "raw", "results"))

_Folders = Mapping[PurePath, Sequence[Reading]]


def with_source(reading: Reading, source: str) -> Reading:
    return replace(
        reading,
        routes=[each if each.source else replace(each, source=source) for each in reading.routes],
        observations=[each if each.server else replace(each, server=source) for each in reading.observations],
    )


def placed(readings: Sequence[Reading], servers: Collection[str] = ()) -> list[Reading]:
    """The readings with their servers, where they name none: by their folder, or by a trace to them."""
    return _placed_by_opposites(_placed_by_folder(list(map(_placed_by_file, readings)), servers))


def _placed_by_file(reading: Reading) -> Reading:
    """In one file, pings from an address are those of the one named host that traced the same target."""
    if "+" not in reading.format or len(sources := {route.source for route in reading.routes}) != 1:
        return reading
    (source,), targets = sources, {route.target for route in reading.routes}
    if not source or is_address(source):
        return reading
    observations = [
        replace(each, server=source)
        if each.round_trip and is_address(each.server or "") and targets & {each.receiver, each.receiver_name}
        else each
        for each in reading.observations
    ]
    return replace(reading, observations=observations)


def _placed_by_folder(readings: Sequence[Reading], servers: Collection[str]) -> list[Reading]:
    """A folder is one server's if it is named after it, or its files name just that one.

    Failing that, folders with routes and counts are servers of their own, if their routes leave in
    different ways.
    """
    folder_of = cache(PurePath)
    homes = [folder_of(os.path.dirname(reading.file)) for reading in readings]  # noqa: PTH120 (for speed)
    direct: dict[PurePath, list[Reading]] = defaultdict(list)
    for home, reading in zip(homes, readings, strict=True):
        direct[home].append(reading)
    if len(direct) < 2 and not servers:
        return list(readings)
    within: dict[PurePath, list[PurePath]] = defaultdict(list)
    for home in direct:
        for folder in (home, *home.parents):
            within[folder].append(home)
    sources = {home: set().union(*map(_sources, some)) for home, some in direct.items()}
    known, own = set(servers).union(*sources.values()), _own_servers(direct, within)

    def server_of(folder: PurePath) -> str | None:
        if folder.name in known:
            return folder.name
        if len(within[folder]) == len(direct):
            return None
        if named := {name for home in within[folder] for name in sources[home] if name}:
            return min(named) if len(named) == 1 else None
        return own.get(folder)

    server = {
        home: next(filter(None, map(server_of, (home, *home.parents))), None)
        for home in direct
        if None in sources[home]
    }
    return [
        with_source(reading, name) if (name := server.get(home)) else reading
        for home, reading in zip(homes, readings, strict=True)
    ]


def _own_servers(direct: _Folders, within: Mapping[PurePath, list[PurePath]]) -> dict[PurePath, str]:
    """The widest folders that have counts, and whose routes all leave one way, each with its name."""
    way_out = _ways_out(direct)
    if len(set(way_out.values())) < 2:
        return {}
    fits = {
        folder
        for folder, homes in within.items()
        if len({way_out[home] for home in homes if home in way_out}) == 1
        and any(reading.observations for home in homes for reading in direct[home])
    }
    # Folders that hold just the same files are all names for it, and the innermost that is its own is taken.
    names = {
        folder: [each.name for each in within if within[each] == within[folder]]
        for folder in fits
        if fits.isdisjoint(folder.parents)
    }
    uses = Counter(name for some in names.values() for name in set(some))
    return {
        folder: next(
            (name for name in some if uses[name] == 1 and name.lower() not in _NO_NAMES), str(folder)
        )
        for folder, some in names.items()
    }


def _ways_out(direct: _Folders) -> dict[PurePath, int]:
    """A number for each folder with routes. Those that share first hops have the same."""
    groups: list[tuple[set[Hashable], list[PurePath]]] = []
    for home, readings in direct.items():
        starts = {route.hops[:_TELLING_HOPS] for reading in readings for route in reading.routes}
        every = {tuple(hop.responders for hop in hops) for hops in starts}
        if exits := set[Hashable](hops for hops in every if all(hops)) or set[Hashable](every):
            same = [group for group in groups if not exits.isdisjoint(group[0])]
            groups = [group for group in groups if exits.isdisjoint(group[0])]
            groups.append(
                (exits.union(*(each for each, _ in same)), [home, *(h for _, hs in same for h in hs)])
            )
    return {home: number for number, (_, homes) in enumerate(groups) for home in homes}


def _placed_by_opposites(readings: list[Reading]) -> list[Reading]:
    """Of two traces that each end at the other's start, one with no source has the other's target."""
    every = [route for reading in readings for route in reading.routes]
    if all(route.source for route in every) or len({route.hops[0].responders for route in every}) < 2:
        return readings
    routes = {(route.source, route.target): route for route in every}
    some = list(routes.values())
    pairs = opposites([(home_subnets(_routers(route)), route.target) for route in some])
    source_of = {some[one].target: some[other].target for one, other in pairs if not some[one].source}
    if not source_of:
        return readings
    # The other unnamed traces of such a source leave its way.
    by_exit = {routes[None, target].hops[0].responders: source for target, source in source_of.items()}
    source_of |= {
        route.target: by_exit[route.hops[0].responders]
        for route in some
        if not route.source and route.hops[0].responders in by_exit
    }
    return [
        replace(
            reading,
            routes=[
                replace(each, source=each.source or source_of.get(each.target)) for each in reading.routes
            ],
            observations=[
                replace(each, server=each.server or source_of.get(each.receiver))
                for each in reading.observations
            ],
        )
        for reading in readings
    ]


def _routers(route: Route) -> Iterator[str]:
    return (hop.responders[0] for hop in route.hops[:-1] if hop.responders)


def _sources(reading: Reading) -> set[str | None]:
    """The sources that the file names, but no Atlas probe, whose results always name it."""
    found = {each.source_name or each.source for each in reading.routes}
    found |= {each.server_name or each.server for each in reading.observations}
    return {name for name in found if not (name and name.startswith(ATLAS_PROBE))}
