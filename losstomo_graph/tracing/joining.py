"""Traced routes joined with the counts at their ends."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from operator import itemgetter

import numpy as np

from losstomo_graph.model.evidence import Observation, Route, is_unnamed
from losstomo_graph.model.path_index import PathIndex
from losstomo_graph.model.survey import Label
from losstomo_graph.support.notes import Notes
from losstomo_graph.tracing.binding import Bound
from losstomo_graph.tracing.consensus import Consensus, Step, Variation, consensus_of
from losstomo_graph.tracing.epochs import changes_of
from losstomo_graph.tracing.gaps import fill_silence, keyed_hops, without_members
from losstomo_graph.tracing.hop_counts import have_hop_counts, hop_counts
from losstomo_graph.tracing.identities import Identities
from losstomo_graph.tracing.observations import measured_path, split_in_time
from losstomo_graph.tracing.private import Consensuses, separate_private
from losstomo_graph.tracing.route_counts import counts_for
from losstomo_graph.tracing.traces import Keys, Trace, trace_of

Ends = tuple[str, str]  # source, target

_DAY = 86_400
_STAND_IN = "The routers that are sure are kept, and a stand-in takes the place of the rest, for"
_VARIATIONS = {
    Variation.BALANCED: f"Several routers answer at one hop, which is load balancing. {_STAND_IN}",
    Variation.LOOPING: f"A route passes a router twice, by a loop or by uneven load balancing. {_STAND_IN}",
    Variation.CHANGING: f"The route changed between traces, or is load-balanced. {_STAND_IN}",
}
_CHANGED = "The route changed during the run, and each probe is bound to the route of its time, for"
_UNTRACED = "The target answers pings but not the trace, so a stand-in ends the route, for"
_TRACE_ONLY = "The target answered the trace but no ping, so it went down since, or it ignores pings, for"
_SAME_END = "A run that names no target was left out, since it dies where the route to a named one does"
_NO_COUNTS = "Routes with no counts say nothing about loss, for"
_STOPPED_SHORT = "Routes with no counts that stop short prove no fault, since many hosts ignore traces"
_STALE = "The route was traced more than a day from its counts, and may have changed, for"
_OWN_HOST = "A measurement from a router to itself crosses no link, and was left out"
_FIRST_HOPS = (
    "Routes that name no source are taken to start at one host, which is wrong if they come from several. "
    "They leave by different routers"
)


@dataclass(slots=True)
class _Leg:
    """The traces and counts between two ends, for as long as the route stayed the same."""

    routes: list[Route]
    traces: list[Trace]
    seen: list[Observation]


def join(
    routes: Sequence[Route],
    counts: Mapping[Ends, list[Observation]],
    identities: Identities,
    map_keys: Collection[str],
    notes: Notes,
) -> tuple[Bound, set[Ends]]:
    """Also gives the ends that have a route, or lie on one."""
    by_ends = _by_ends(routes, identities, notes)
    keys = {source: Keys(partial(identities.router, source)) for source in {source for source, _ in by_ends}}
    legs: dict[tuple[str, str, float], _Leg] = {}
    for (source, target), found in by_ends.items():
        traces = [trace_of(source, target, route, keys[source]) for route in found]
        for since, leg in _by_epoch(_Leg(found, traces, counts.get((source, target), []))):
            legs[source, target, since] = leg
    plain = without_members({key: _consensus(leg) for key, leg in legs.items()})
    apart = separate_private(plain, map_keys, notes)
    agreed = fill_silence(apart, notes)

    def note(ends: Ends, kind: str, after: str = "") -> None:
        notes.add(kind, describe(ends, len(keys) > 1) + after)

    passed: dict[str, set[Step]] = defaultdict(set)
    for (source, _, _), route in agreed.items():
        passed[source].update(route.steps)
    dead = set()
    for (key, leg), route in zip(legs.items(), agreed.values(), strict=True):
        source, target = ends = key[:2]
        on_a_route = target in passed[source]
        leg.seen = counts_for(route.reached, leg.routes, leg.seen, on_a_route, partial(note, ends))
        if not route.reached and _is_dead(leg, target):
            dead.add(key)
    _drop_unnamed_twins(agreed, dead, notes)

    traced = Bound("traced")
    paths = {
        key: keyed_hops(route, key[1], False, traced.labels)
        for key, route in agreed.items()
        if key not in dead
    }
    working = (
        {link for key, path in paths.items() if legs[key].seen for link in pairwise(path)} if dead else set()
    )
    for key, route in agreed.items():
        (source, target, since), leg = key, legs[key]
        if (path := paths.get(key)) is None:
            # The loss lies past the last router that answered, and on no link that is known to work.
            path = keyed_hops(route, target, (route.last_router, target) not in working, traced.labels)
            before = traced.labels.get(target, Label()).unreached_from
            traced.labels[target] = Label(unreached_from=(*before, source))
        traced.paths[path] += leg.seen
        if have_hop_counts(leg.routes):
            renamed = dict(zip(plain[key].steps, apart[key].steps, strict=True))
            for hops, seen in hop_counts(path, leg.routes, partial(_key_on, renamed, keys[source])):
                traced.hop_counts[hops].append(seen)
        _note_route(route, target, leg, partial(note, (source, target)))
        if since > -math.inf:
            note((source, target), _CHANGED)
    untraced = {ends: seen for ends, seen in counts.items() if ends not in by_ends}
    return traced, {*by_ends, *_add_pings_to_routers(untraced, traced)}


def _is_dead(leg: _Leg, target: str) -> bool:
    return measured_path((target,), leg.seen).dead


def _key_on(renamed: Mapping[Step, Step], keys: Keys, responder: str) -> str:
    """A private address may have another key on each route."""
    key = str(keys[(responder,)])
    return str(renamed.get(key, key))


def _by_epoch(whole: _Leg) -> Sequence[tuple[float, _Leg]]:
    """Its parts, each with the time from which it holds."""
    routes, traces, seen = whole.routes, whole.traces, whole.seen
    if len(routes) == 1:
        return ((-math.inf, whole),)
    timed = [
        (route.time, trace) for route, trace in zip(routes, traces, strict=True) if route.time is not None
    ]
    followable = len(timed) == len(routes) and all(each.time is not None for each in seen)
    if not (changes := changes_of(sorted(timed, key=itemgetter(0))) if followable else []):
        return ((-math.inf, whole),)
    legs = [_Leg([], [], []) for _ in range(len(changes) + 1)]
    for route, (time, trace) in zip(routes, timed, strict=True):
        leg = legs[bisect_left(changes, time)]
        leg.routes.append(route)
        leg.traces.append(trace)
    for observation in seen:
        for number, part in split_in_time(observation, np.array(changes).searchsorted).items():
            legs[number].seen.append(part)
    return [
        (since, leg)
        for since, leg in zip([-math.inf, *changes], legs, strict=True)
        if leg.traces and (leg.seen or not seen)
    ]


def _consensus(leg: _Leg) -> Consensus:
    """Only ICMP probes keep to one flow from tool to tool. Counts that name no flow are taken for pings."""
    same_flow = [trace for route, trace in zip(leg.routes, leg.traces, strict=True) if route.flow == "icmp"]
    pinged = same_flow and all(each.flow in ("icmp", None) for each in leg.seen)
    return consensus_of(leg.traces, same_flow if pinged else ())


def _add_pings_to_routers(counts: Mapping[Ends, list[Observation]], traced: Bound) -> Iterator[Ends]:
    """Pings to a router are taken to follow the route that passes it, where there is just one way."""
    index = PathIndex(list(traced.paths) if counts else [])
    for ends, seen in counts.items():
        if len(ways := index.between(*ends)) == 1 and all(each.counts for each in seen):
            traced.hop_counts[ways[0]] += seen
            yield ends


def _note_route(route: Consensus, target: str, leg: _Leg, note: Callable[..., None]) -> None:
    if not leg.seen and route.reached:
        note(_NO_COUNTS)
    elif not leg.seen:
        told = not is_unnamed(target) and route.last_router != route.steps[0]
        note(_STOPPED_SHORT, f" after {route.last_router}" * told)
    elif _is_dead(leg, target) == route.reached:
        note(_TRACE_ONLY if route.reached else _UNTRACED)
    for variation in route.variations:
        note(_VARIATIONS[variation])
    if _is_stale(leg.routes, leg.seen):
        note(_STALE)


def describe(ends: Ends, with_source: bool) -> str:
    return " to ".join(ends) if with_source else ends[1]


def _by_ends(routes: Sequence[Route], identities: Identities, notes: Notes) -> dict[Ends, list[Route]]:
    traces: dict[Ends, list[Route]] = defaultdict(list)
    first_hops: dict[bool, dict[str, None]] = defaultdict(dict)  # by IP version
    ways_out: dict[tuple[str, str], None] = {}
    for route in routes:
        source = identities.source(route.source)
        target = identities.router(source, route.target)
        if source == target:
            notes.add(_OWN_HOST, target)
            continue
        traces[source, target].append(route)
        if not route.source and len(route.hops) > 1 and len(route.hops[0].responders) == 1:
            ways_out[source, route.hops[0].responders[0]] = None
    for source, responder in ways_out:
        first = identities.router(source, responder)
        first_hops[":" in first][first] = None
    for routers in first_hops.values():
        for router in routers if len(routers) > 1 else ():
            notes.add(_FIRST_HOPS, router)
    return traces


def _drop_unnamed_twins(agreed: Consensuses, dead: set[tuple[str, str, float]], notes: Notes) -> None:
    """mtr's report does not name a dead target, which another tool's output may."""
    named = {agreed[key].steps for key in dead if not is_unnamed(key[1])}
    for key in sorted(dead):
        if is_unnamed(key[1]) and agreed[key].steps in named:
            notes.add(_SAME_END, f"after {agreed.pop(key).last_router}")


def _is_stale(routes: Sequence[Route], observations: Sequence[Observation]) -> bool:
    traced = [route.time for route in routes if route.time is not None]
    counted = traced and [each.time for each in observations if each.time is not None]
    return bool(counted) and max(min(traced) - max(counted), min(counted) - max(traced)) > _DAY
