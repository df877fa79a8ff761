"""The times at which a route changed, as opposed to varying from trace to trace."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter

import numpy as np

from losstomo_graph.model.evidence import Observation, Route
from losstomo_graph.tracing.traces import Trace

_CHANCE = 1e-3  # that balancing alone would sort the traces so, at any of the places tried
_STAYS = 0.9  # the share of an epoch's traces that pass a router of its route
_OUTAGE = 6  # pings lost in a row
_FEWEST = 3  # traces in an epoch; fewer are odd ones


def changes_of(times: Sequence[float], traces: Sequence[Trace]) -> list[float]:
    """The times at which a router that nearly all traces passed gave way to another, for longer than chance.

    A change is put halfway between two traces.
    """
    routers = {trace: trace.routers for trace in set(traces)}
    whole = [(time, routers[trace]) for time, trace in zip(times, traces, strict=True) if trace.whole]
    whole.sort(key=itemgetter(0))
    cuts, parts = [], [whole]
    while parts:
        part = parts.pop()
        if cut := _best_cut([passed for _, passed in part]):
            cuts.append((part[cut - 1][0] + part[cut][0]) / 2)
            parts += [part[:cut], part[cut:]]
    return sorted(cuts)


def reroute_of(routes: Sequence[Route], traces: Sequence[Trace], seen: Sequence[Observation]) -> float | None:
    """The end of the pings' longest outage, if the traces after it all go another way than those before."""
    logs = [log for run in seen if run.counts and (log := run.counts.probes) and run.counts.lost >= _OUTAGE]
    start = end = 0.0
    for log in logs:
        edges = np.flatnonzero(np.diff(log.lost, prepend=False, append=False)).reshape(-1, 2)
        first, stop = edges[np.diff(edges).argmax()]
        if log.time is not None and stop - first >= _OUTAGE and first and stop < len(log.time):
            start, end = max(
                (start, end), (log.time[first], log.time[stop - 1 : stop + 1].mean()), key=np.ptp
            )
    if not end:
        return None
    single = [
        (route.time, trace)
        for route, trace in zip(routes, traces, strict=True)
        if route.time and not route.sustained
    ]
    # A trace that set out just before the outage may have been answered after it.
    before, after = (
        [trace.routers for time, trace in single if trace.whole and low < time < high]
        for low, high in ((-math.inf, 2 * start - end), (end, math.inf))
    )
    if not (before and after) or len(before) + len(after) < _FEWEST:
        return None
    old, new = set.intersection(*before) - set.union(*after), set.intersection(*after) - set.union(*before)
    return float(end) if old and new else None


def _best_cut(traces: Sequence[set[str]]) -> int | None:
    """The number of traces before the surest change, if there is one."""
    if (size := len(traces)) < 2 * _FEWEST:
        return None
    runs: dict[str, list[list[int]]] = defaultdict(list)  # of each router, in which every trace passes it
    for place, (before, now) in enumerate(pairwise([set[str](), *traces, set[str]()])):
        for router in before ^ now if before is not now else ():
            if router in now:
                runs[router].append([place, size])
            else:
                runs[router][-1][1] = place
    best, least = None, math.log(_CHANCE / max(len(runs), 1))
    for _, own in sorted(runs.items()):
        for chance, *ends in _spans(own, size):
            for cut in ends:
                # A router that only falls silent is no change: another must take its place.
                if (
                    chance < least
                    and _FEWEST <= cut <= size - _FEWEST
                    and _differ(traces[cut - 1], traces[cut])
                ):
                    best, least = cut, chance
    return best


def _spans(runs: Sequence[Sequence[int]], size: int) -> Iterator[tuple[float, int, int]]:
    """A router's whole span and its longest run, each with the log of the chance that balancing gives it."""
    times, start, stop = sum(stop - start for start, stop in runs), runs[0][0], runs[-1][1]
    if times >= max(_FEWEST, _STAYS * (stop - start)):
        yield (
            _log_ways(stop - start, times) + math.log(size - stop + start + 1) - _log_ways(size, times),
            start,
            stop,
        )
    elif (length := max(stop - start for start, stop in runs)) >= _FEWEST:
        start, stop = next(run for run in runs if run[1] - run[0] == length)
        yield _log_ways(times, length) + math.log(size - length + 1) - _log_ways(size, length), start, stop


def _log_ways(items: int, chosen: int) -> float:
    return math.lgamma(items + 1) - math.lgamma(chosen + 1) - math.lgamma(items - chosen + 1)


def _differ(before: set[str], after: set[str]) -> bool:
    return bool(before - after and after - before)
