"""Measurements that the input holds twice. Without a time, none is surely a copy."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from math import gcd
from typing import NamedTuple

from losstomo_graph.model.evidence import Counts, Flow, Hop, Observation, Route
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.notes import Notes

_REPEATED = "Measurements that the input holds twice are counted once, in"
_ALIKE = "Some runs hold the very same counts, and all were added. Leave out any that is a copy, for"
_TABLE = "table"  # the format whose times may be as coarse as a day, so that two runs can share one


class _Outcome(NamedTuple):
    receiver: str
    way: Hashable  # the server, and the path if a table gives it
    evidence: Hashable
    hops: tuple[Hop, ...]  # the rows of the run's report, if it is mtr's or the like

    @property
    def partial_losses(self) -> int:
        return _partial_losses(self.hops or ([self.evidence] if isinstance(self.evidence, Counts) else []))


def _partial_losses(counts: Sequence[Counts | Hop]) -> int:
    """How many of the counts lost some probes but not all. The others are often alike by chance."""
    return sum(0 < each.lost < each.sent for each in counts)


def _outcomes(readings: Sequence[Reading]) -> Iterator[list[tuple[Observation, _Outcome]]]:
    """For each reading, its runs with their outcomes."""
    routes = (route for reading in readings for route in reading.routes if route.sustained)
    reports = {(route.file, route.line, route.target): route.hops for route in routes}

    def outcome(run: Observation) -> _Outcome:
        hops = reports.get((run.file, run.line, run.receiver), ())
        return _Outcome(run.receiver, (run.server, run.path), run.evidence, hops)

    return ([(run, outcome(run)) for run in reading.observations] for reading in readings)


def without_copies(readings: list[Reading], notes: Notes) -> list[Reading]:
    """Drop each measurement that has the time, the ends and the outcome of an earlier one.

    Probes of another protocol or size make another measurement. One that is unknown matches any.
    """
    starts = [(r.time, r.source, r.target) for each in readings for r in each.routes if r.time is not None]
    runs = (run for each in readings for run in each.observations if run.time is not None)
    if _are_distinct(starts) and _are_distinct([(run.time, run.server, run.receiver) for run in runs]):
        return readings
    first_reading: dict[Hashable, dict[tuple[Flow | None, int | None], int]] = defaultdict(dict)

    def repeats(index: int, record: Observation | Route, *outcome: Hashable) -> bool:
        if record.time is None:
            return False
        by_class = first_reading[record.time, outcome]
        for (flow, size), first in by_class.items():
            if len({flow, record.flow} - {None}) < 2 and len({size, record.size} - {None}) < 2:
                return first != index or readings[index].format != _TABLE
        by_class[record.flow, record.size] = index
        return False

    traces = [
        [(route, repeats(index, route, route.source, route.target, route.hops)) for route in reading.routes]
        for index, reading in enumerate(readings)
    ]
    # A report names no protocol, so ICMP and TCP runs side by side are alike until they lose. Only a file
    # that repeats a loss surely holds copies of reports.
    copied = {route.file for route, again in chain(*traces) if again and _partial_losses(route.hops)}
    kept = []
    for index, (reading, outcomes) in enumerate(zip(readings, _outcomes(readings), strict=True)):
        routes = [r for r, again in traces[index] if not again or (r.sustained and r.file not in copied)]
        seen = [
            run
            for run, outcome in outcomes
            if not repeats(index, run, outcome) or (outcome.hops and run.file not in copied)
        ]
        kept.append(replace(reading, routes=routes, observations=seen))
        if len(seen) < len(reading.observations):
            notes.add(_REPEATED, reading.file)
    return kept


def note_alike_runs(readings: Sequence[Reading], notes: Notes) -> None:
    """Warn of reports, files and paths that no time tells apart, and that agree too well for chance."""
    reports = (route for reading in readings for route in reading.routes if route.sustained)
    alike = Counter(
        (each.target, each.time, each.hops, each.source, each.flow, each.size, _clean_times(each))
        for each in reports
    )
    for (target, time, hops, *_), copies in alike.items():
        if copies > 1 and (time is not None or _partial_losses(hops) > 1):
            notes.add(_ALIKE, target)
    runs = [run for reading in readings for run in reading.observations]
    all_timed = all(run.time is not None for run in runs) and all(each.format != _TABLE for each in readings)
    if all_timed or _are_distinct([(run.server, run.receiver) for run in runs]):
        return
    outcomes = list(_outcomes(readings))
    # A copy may have lost the line that gave its time.
    times = {outcome: run.time for run, outcome in chain(*outcomes) if run.time is not None}
    files = [
        tuple((outcome, run.time or times.get(outcome), run.flow, run.size) for run, outcome in file)
        for file in outcomes
    ]
    for file, copies in Counter(files).items():
        if copies > 1 and sum(outcome.partial_losses for outcome, *_ in file) > 1:
            for outcome, *_ in file:
                notes.add(_ALIKE, outcome.receiver, outcome.partial_losses)
    # Paths on which every run comes twice. That is chance unless it holds of half the lossy ones.
    on_path: dict[tuple[str, Hashable], list[int]] = defaultdict(list)
    for (outcome, *_), copies in Counter(chain(*files)).items():
        on_path[outcome.receiver, outcome.way].append(copies)
    lossy = dict.fromkeys((each.receiver, each.way) for _, each in chain(*outcomes) if each.partial_losses)
    doubled = [receiver for receiver, way in lossy if gcd(*on_path[receiver, way]) > 1]
    if 2 * len(doubled) >= sum(sum(on_path[path]) > 1 for path in lossy):
        for receiver in doubled:
            notes.add(_ALIKE, receiver)


def _clean_times(report: Route) -> Hashable:
    """The round trips of a report that lost nothing, which alone tell it from one that ran beside it."""
    return None if _partial_losses(report.hops) else report.round_trips


def _are_distinct(keys: Sequence[Hashable]) -> bool:
    return len(set(keys)) == len(keys)
