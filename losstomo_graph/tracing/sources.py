"""The server of files that do not name their own."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from pathlib import PurePath

from losstomo_graph.model.evidence import ATLAS_PROBE
from losstomo_graph.model.reading import Reading

_TELLING_HOPS = 2  # many networks share a first hop, such as 192.168.1.1


def with_source(reading: Reading, source: str) -> Reading:
    return replace(
        reading,
        routes=[each if each.source else replace(each, source=source) for each in reading.routes],
        observations=[each if each.server else replace(each, server=source) for each in reading.observations],
    )


def placed_by_folder(readings: Sequence[Reading], servers: Collection[str] = ()) -> list[Reading]:
    """The readings, with their folder's server where they name none.

    A folder is one server's if it is named after it, or its files name just that one.
    Failing that, a folder with routes and counts is a server of its own if no other route leaves its way.
    """
    if len({PurePath(reading.file).parent for reading in readings}) < 2 and not servers:
        return list(readings)
    sources = [_sources(reading) for reading in readings]
    within: dict[PurePath, list[int]] = defaultdict(list)
    for index, reading in enumerate(readings):
        for folder in PurePath(reading.file).parents:
            within[folder].append(index)
    known = set(servers).union(*sources)
    exits = [
        {tuple(hop.responders for hop in route.hops[:_TELLING_HOPS]) for route in each.routes}
        for each in readings
    ]

    @cache
    def server_of(folder: PurePath) -> str | None:
        inside = within[folder]
        if folder.name in known:
            return folder.name
        if len(inside) == len(readings):
            return None
        if named := {name for index in inside for name in sources[index] if name}:
            return min(named) if len(named) == 1 else None
        own = set().union(*(exits[index] for index in inside))
        others = set().union(*(exits[index] for index in set(range(len(readings))) - set(inside)))
        counted = any(readings[index].observations for index in inside)
        return folder.name if own and others and counted and own.isdisjoint(others) else None

    placed = []
    for reading, names in zip(readings, sources, strict=True):
        folders = PurePath(reading.file).parents if None in names else ()
        server = next(filter(None, map(server_of, folders)), None)
        placed.append(with_source(reading, server) if server else reading)
    return placed


def _sources(reading: Reading) -> set[str | None]:
    """The sources that the file names, but no Atlas probe, whose results always name it."""
    found = {each.source_name or each.source for each in reading.routes}
    found |= {each.server_name or each.server for each in reading.observations}
    return {name for name in found if not (name and name.startswith(ATLAS_PROBE))}
