"""The traces and counts between two ends, for as long as the route stayed the same."""

from bisect import bisect_left
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from losstomo_graph.model.evidence import Observation, Route, split_in_time
from losstomo_graph.tracing.consensus import consensus_of
from losstomo_graph.tracing.epochs import changes_of
from losstomo_graph.tracing.traces import Keys, Trace, trace_of

_MANY = 10  # traces that agree so often would have shown a second member of a balanced stretch
_PINGS = frozenset(("icmp", None))
_flow, _time, _whole = attrgetter("flow"), attrgetter("time"), attrgetter("whole")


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
    if None in times or None in map(_time, seen) or not (changes := changes_of(times, traces)):
        return [_leg(source, target, routes, traces, seen)]

    epochs: list[tuple[list[Route], list[Trace], list[Observation]]] = [([], [], []) for _ in [0, *changes]]
    for route, trace, time in zip(routes, traces, times, strict=True):
        its_routes, its_traces, _ = epochs[bisect_left(changes, time)]
        its_routes.append(route)
        its_traces.append(trace)
    for observation in seen:
        for number, part in split_in_time(observation, np.array(changes).searchsorted).items():
            epochs[number][2].append(part)
    return [
        _leg(source, target, its_routes, its_traces, counts, changed=number > 0)
        for number, (its_routes, its_traces, counts) in enumerate(epochs)
        if its_traces and (counts or not seen)
    ]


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
