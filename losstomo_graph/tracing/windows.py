"""Timestamped measurements, split into windows of time."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.model.evidence import Hop, Observation, Route, split_in_time
from losstomo_graph.model.reading import Reading

_time = attrgetter("time")


def split_windows(readings: Sequence[Reading], seconds: float) -> list[tuple[float, list[Reading]]]:
    """Each window that has counts, earliest first, with its start: a multiple of `seconds` since 1970.

    A window has the routes traced in it, or else for each source and target the one nearest in time.
    Routes and table paths without a time serve every window.
    """
    if not 0.001 <= seconds < math.inf:
        raise InputError(f"A window of {seconds} seconds is not possible.", "Give a length such as 300.")
    counts = _counts_by_window(readings, seconds)
    every = [route for reading in readings for route in reading.routes]
    timed: dict[tuple[str | None, str], list[Route]] = defaultdict(list)  # by their ends
    for route in every:
        if route.time is not None:
            timed[route.source, route.target].append(route)
    for routes in timed.values():
        routes.sort(key=_time)
    numbers = counts.keys() or {
        math.floor(route.time / seconds) for route in every if route.counts and route.time is not None
    }
    if not numbers:
        raise InputError("The input holds no counts to split into windows.", "Add ping or mtr output.")

    timeless = [_lent(route) for route in every if route.time is None]
    bare_paths = [seen for each in readings for seen in each.observations if not seen.evidence]
    countless = [replace(each, routes=[]) for each in readings if not each.observations]
    windows = []
    for number in sorted(numbers):
        start = float(number * seconds)
        own = counts.get(number, {})
        first, *others = [
            *(replace(readings[index], routes=[], observations=seen) for index, seen in own.items()),
            *countless,
        ]
        routes = [route for each in timed.values() for route in _serving(each, start, (number + 1) * seconds)]
        first = replace(first, routes=timeless + routes, observations=bare_paths + first.observations)
        windows.append((start, [first, *others]))
    return windows


def _counts_by_window(readings: Sequence[Reading], seconds: float) -> dict[int, dict[int, list[Observation]]]:
    """The counts by the window's number, and then by the index of the reading."""
    counts: dict[int, dict[int, list[Observation]]] = defaultdict(lambda: defaultdict(list))
    for index, reading in enumerate(readings):
        for observation in (each for each in reading.observations if each.evidence):
            if observation.time is None:
                raise InputError(
                    "These counts have no time, so they fit no window.",
                    "Leave out --window, or use output with times: mtr's report or CSV, scamper, RIPE Atlas, "
                    "ping or fping with -D and without -q, or a table with a `time` column.",
                    file=observation.file or reading.file,
                    line=observation.line,
                )
            parts = split_in_time(observation, lambda time: (time // seconds).astype(np.intp))
            for number, part in parts.items():
                counts[number][index].append(part)
    return counts


def _serving(routes: list[Route], start: float, stop: float) -> list[Route]:
    """Of routes in order of time, those traced from `start` to `stop`, or else the nearest."""
    first, last = (bisect_left(routes, time, key=_time) for time in (start, stop))
    if first < last:
        return routes[first:last]
    neighbours = routes[max(first - 1, 0) : first + 1]
    return [_lent(min(neighbours, key=lambda route: max(start - _time(route), _time(route) - stop)))]


def _lent(route: Route) -> Route:
    """The route without its counts, for use at another time."""
    return replace(route, counts=None, hops=tuple(Hop(hop.responders) for hop in route.hops))
