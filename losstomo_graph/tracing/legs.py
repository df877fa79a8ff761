"""The traces and counts between two ends, for as long as the route stayed the same."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter, itemgetter

import numpy as np

from losstomo_graph.model.evidence import Observation, Route
from losstomo_graph.tracing.consensus import Consensus, Step, consensus_of
from losstomo_graph.tracing.epochs import changes_of
from losstomo_graph.tracing.observations import split_in_time
from losstomo_graph.tracing.traces import Keys, Trace, trace_of

_PINGS = frozenset(("icmp", None))
_flow = attrgetter("flow")


@dataclass(slots=True, eq=False)
class Leg:
    source: str
    target: str
    traced: list[Route]
    seen: list[Observation]
    route: Consensus  # which other legs may amend
    changed: bool = False  # the route was another before
    renamed: Mapping[Step, Step] | None = None  # a private address may have another key on each route


def legs_of(
    source: str, target: str, routes: list[Route], seen: list[Observation], keys: Keys
) -> Sequence[Leg]:
    if len(routes) == 1:
        trace = trace_of(source, target, routes[0], keys)
        return (Leg(source, target, routes, seen, _consensus(routes, (trace,), seen)),)
    # Atlas's reader gives traces that are alike the very same hops, which are then read once.
    kinds = [(id(route.hops), route.skips, route.refused) for route in routes]
    of_kind = {
        kind: trace_of(source, target, route, keys)
        for kind, route in dict(zip(kinds, routes, strict=True)).items()
    }
    traces = list(map(of_kind.__getitem__, kinds))
    timed = [
        (route.time, trace) for route, trace in zip(routes, traces, strict=True) if route.time is not None
    ]
    followable = len(timed) == len(routes) and all(each.time is not None for each in seen)
    if not (changes := changes_of(sorted(timed, key=itemgetter(0))) if followable else []):
        return (Leg(source, target, routes, seen, _consensus(routes, traces, seen)),)

    epochs: list[tuple[list[Route], list[Trace], list[Observation]]] = [([], [], []) for _ in [0, *changes]]
    for route, (time, trace) in zip(routes, timed, strict=True):
        its_routes, its_traces, _ = epochs[bisect_left(changes, time)]
        its_routes.append(route)
        its_traces.append(trace)
    for observation in seen:
        for number, part in split_in_time(observation, np.array(changes).searchsorted).items():
            epochs[number][2].append(part)
    return [
        Leg(source, target, its_routes, counts, _consensus(its_routes, its_traces, counts), number > 0)
        for number, (its_routes, its_traces, counts) in enumerate(epochs)
        if its_traces and (counts or not seen)
    ]


def _consensus(routes: Sequence[Route], traces: Sequence[Trace], seen: Sequence[Observation]) -> Consensus:
    """Only ICMP probes keep to one flow from tool to tool. Counts that name no flow are taken for pings."""
    if "icmp" not in map(_flow, routes) or not _PINGS.issuperset(map(_flow, seen)):
        return consensus_of(traces)
    return consensus_of(
        traces, [each for route, each in zip(routes, traces, strict=True) if route.flow == "icmp"]
    )
