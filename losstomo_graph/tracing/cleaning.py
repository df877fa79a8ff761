"""What is done to all readings, wherever their routes are to come from."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import TypeVar

from losstomo_graph.model.evidence import Observation, Route
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.notes import Note, Notes

_Record = TypeVar("_Record", Observation, Route)

_REPEATED = "Measurements that an earlier file also holds are counted once, in"
_ALIKE = "Two files hold the very same counts, and both were added; leave one out if it is a copy"
_NO_MEASUREMENTS = "Files that hold a map and no measurements were left out"


def reading_warnings(readings: Sequence[Reading], notes: Notes) -> list[str]:
    """Notes merge across files; other warnings stay as they are."""
    plain = []
    for reading in readings:
        for warning in reading.warnings:
            if isinstance(warning, Note):
                notes.merge(warning)
            else:
                plain.append(warning)
        if (reading.routers or reading.links) and not (reading.routes or reading.observations):
            notes.add(_NO_MEASUREMENTS, reading.file)
    return list(dict.fromkeys(plain))


def with_sizes(reading: Reading) -> Reading:
    """fping shows a size only in a reply, so a target that gave none has the size of the file's others."""
    sizes = {each.size for each in reading.observations}
    if len(sizes) != 2 or None not in sizes:
        return reading
    size = max(sizes, key=bool)
    sized = [
        replace(each, size=size) if each.counts and each.counts.lost == each.counts.sent else each
        for each in reading.observations
    ]
    return replace(reading, observations=sized)


def without_repeats(readings: Sequence[Reading], notes: Notes) -> list[Reading]:
    """Only its time shows that a measurement is the same one again, as in a warts file and its JSON."""
    if len(readings) < 2:
        return list(readings)
    first_reading: dict[Hashable, int] = {}

    def fresh(records: Sequence[_Record], fact: Callable[[_Record], Hashable], index: int) -> list[_Record]:
        return [
            each
            for each in records
            if each.time is None or first_reading.setdefault(fact(each), index) == index
        ]

    kept, several = [], sum(bool(reading.observations) for reading in readings) > 1
    for index, reading in enumerate(readings):
        seen = fresh(reading.observations, _counted, index)
        kept.append(replace(reading, observations=seen, routes=fresh(reading.routes, _traced, index)))
        if len(seen) < len(reading.observations):
            notes.add(_REPEATED, reading.file)
        # Runs that lose all or nothing, and single runs, are often alike by chance.
        if several and (
            sum(0 < each.counts.lost < each.counts.sent for each in seen if each.counts and each.time is None)
            > 1
        ):
            first = first_reading.setdefault(tuple(map(_counted, seen)), index)
            if first != index:
                notes.add(_ALIKE, f"{reading.file} repeats {readings[first].file}")
    return kept


def _counted(seen: Observation) -> Hashable:
    return seen.time, seen.server, seen.receiver, seen.path, seen.evidence


def _traced(route: Route) -> Hashable:
    return route.time, route.source, route.target, route.hops
