"""Timestamped measurements, split into windows of time."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from losstomo_graph.errors import InputError
from losstomo_graph.importers.path_records import Route
from losstomo_graph.importers.reading import Reading
from losstomo_graph.tracing.observations import has_evidence

_Timed = list[tuple[float, int, Route]]  # time, index of its reading, route; in order of time


def split_windows(readings: Sequence[Reading], seconds: float) -> list[tuple[float, list[Reading]]]:
    """Each window that has counts, earliest first, with its start: a multiple of `seconds` since 1970.

    A window has the routes traced in it, or else for each source and target the one nearest in time.
    Routes and table paths without a time serve every window.
    """
    if not 0.001 <= seconds < math.inf:
        raise InputError(f"A window of {seconds} seconds is not possible.", "Give a length such as 300.")
    timeless = [
        replace(
            reading,
            routes=[route for route in reading.routes if route.time is None],
            observations=[each for each in reading.observations if not has_evidence(each)],
        )
        for reading in readings
    ]
    windows: dict[int, list[Reading]] = defaultdict(
        lambda: [replace(each, routes=[*each.routes], observations=[*each.observations]) for each in timeless]
    )
    for index, reading in enumerate(readings):
        for observation in filter(has_evidence, reading.observations):
            if observation.time is None:
                raise InputError(
                    "These counts have no time, so they fit no window.",
                    "Leave out --window, or use output with times: mtr's report or CSV, scamper, RIPE Atlas, "
                    "ping or fping with -D and without -q, or a table with a `time` column.",
                    file=observation.file or reading.file,
                    line=observation.line,
                )
            windows[math.floor(observation.time / seconds)][index].observations.append(observation)
    if not windows:
        raise InputError("The input holds no counts to split into windows.", "Add ping or mtr output.")

    for timed in _timed_routes(readings):
        for number, window in windows.items():
            for _, index, route in _serving(timed, number * seconds, (number + 1) * seconds):
                window[index].routes.append(route)
    return [(float(number * seconds), windows[number]) for number in sorted(windows)]


def _timed_routes(readings: Sequence[Reading]) -> list[_Timed]:
    by_ends: dict[tuple[str | None, str], _Timed] = defaultdict(list)
    for index, reading in enumerate(readings):
        for route in reading.routes:
            if route.time is not None:
                by_ends[route.source, route.target].append((route.time, index, route))
    return [sorted(timed, key=lambda entry: entry[0]) for timed in by_ends.values()]


def _serving(timed: _Timed, start: float, stop: float) -> _Timed:
    first, last = (bisect_left(timed, time, key=lambda entry: entry[0]) for time in (start, stop))
    neighbours = timed[max(first - 1, 0) : first + 1]
    return timed[first:last] or [min(neighbours, key=lambda entry: max(start - entry[0], entry[0] - stop))]
