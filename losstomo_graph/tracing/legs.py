"""The traces and counts between two ends, for as long as the route stayed the same."""

from bisect import bisect_left
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from losstomo_graph.model.evidence import Observation, Route, split_in_time
from losstomo_graph.tracing.consensus import consensus_of
from losstomo_graph.tracing.epochs import changes_of, reroute_of
from losstomo_graph.tracing.traces import Keys, Trace, trace_of

_MANY = 10  # traces that agree so often would have shown a second member of a balanced stretch
_PINGS = frozenset(("icmp", None))
_flow, _time, _whole = attrgetter("flow"), attrgetter("time"), attrgetter("whole")

_Epoch = tuple[list[Route], list[Trace], list[Observation]]


@dataclass(slots=True, eq=False)
class Leg:
    source: str
    target: str
    seen: list[Observation]
    traced: list[Route]
    route: Trace  # their consensus, which other legs may amend
    flow_known: bool  # its routers are those of the pings, even within a balanced stretch
    changed: bool = False  # the route was another before


def legs_of(source: str, target: str, routes: list[Route], seen: list[Observation], keys: Keys) -> list[Leg]:
    """One leg for each route that the traces between these ends took for good."""
    if len(routes) == 1:
        return [_leg(source, target, routes, [trace_of(source, target, routes[0], keys)], seen)]
    # Atlas's reader gives traces that are alike the very same hops, which are then read once.
    kinds = [(id(route.hops), route.skips, route.refused) for route in routes]
    examples = dict(zip(kinds, routes, strict=True))
    of_kind = {kind: trace_of(source, target, route, keys) for kind, route in examples.items()}
    traces = list(map(of_kind.__getitem__, kinds))
    times = list(map(_time, routes))
    if (end := reroute_of(routes, traces, seen)) is not None:
        epochs = _around_reroute(end, routes, traces, seen)
    elif None not in times and None not in map(_time, seen) and (changes := changes_of(times, traces)):
        epochs = _by_time(changes, routes, traces, seen)
    else:
        return [_leg(source, target, routes, traces, seen)]
    return [
        _leg(source, target, its_routes, its_traces, counts, changed=number > 0)
        for number, (its_routes, its_traces, counts) in enumerate(epochs)
        if its_traces and (counts or not seen)
    ]


def _by_time(
    changes: list[float], routes: list[Route], traces: list[Trace], seen: list[Observation]
) -> list[_Epoch]:
    epochs: list[_Epoch] = [([], [], []) for _ in [0, *changes]]
    for route, trace in zip(routes, traces, strict=True):
        its_routes, its_traces, _ = epochs[bisect_left(changes, route.time or 0)]
        its_routes.append(route)
        its_traces.append(trace)
    edges = np.array(changes)
    for observation in seen:
        for number, part in split_in_time(observation, edges.searchsorted).items():
            epochs[number][2].append(part)
    return epochs


def _around_reroute(
    end: float, routes: list[Route], traces: list[Trace], seen: list[Observation]
) -> list[_Epoch]:
    """The two sides of an outage. What gives no time for each probe may span both, and is left out."""
    single = [
        (route, trace)
        for route, trace in zip(routes, traces, strict=True)
        if route.time is not None and trace.whole and not route.sustained
    ]
    new = set.intersection(*(trace.routers for route, trace in single if (route.time or 0) > end))
    kept = [(route, trace) for route, trace in single if (route.time or 0) > end or not new <= trace.routers]
    pings = [run for run in seen if run.counts and run.counts.probes and run.counts.probes.time is not None]
    return _by_time([end], [route for route, _ in kept], [trace for _, trace in kept], pings)


def _leg(
    source: str,
    target: str,
    routes: list[Route],
    traces: list[Trace],
    seen: list[Observation],
    changed: bool = False,
) -> Leg:
    """The leg of these traces. ICMP ones lead if the counts are pings, unless only other traces arrive."""
    icmp = []
    if "icmp" in map(_flow, routes) and _PINGS.issuperset(map(_flow, seen)):
        icmp = [trace for route, trace in zip(routes, traces, strict=True) if route.flow == "icmp"]
        if any(map(_whole, traces)) and not any(map(_whole, icmp)):
            icmp = []
    flow_known = bool(icmp) or (len(traces) >= _MANY and sum(map(_whole, traces)) >= _MANY)
    return Leg(source, target, seen, routes, consensus_of(traces, icmp), flow_known, changed)
