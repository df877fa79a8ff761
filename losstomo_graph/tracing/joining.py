"""Traced routes joined with the counts at their ends."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from itertools import groupby, pairwise
from operator import attrgetter

from losstomo_graph.model.evidence import Observation, Route, is_dead, is_unnamed
from losstomo_graph.model.path_index import PathIndex
from losstomo_graph.model.survey import Hops, Label
from losstomo_graph.support.notes import Notes
from losstomo_graph.tracing.binding import Bound
from losstomo_graph.tracing.gaps import drop_members, fill_silence, keyed_hops
from losstomo_graph.tracing.hop_counts import have_hop_counts, hop_counts
from losstomo_graph.tracing.identities import Identities
from losstomo_graph.tracing.legs import Leg, legs_of
from losstomo_graph.tracing.private import separate_private
from losstomo_graph.tracing.route_counts import counts_for
from losstomo_graph.tracing.siblings import Stretch, add_siblings, members_of
from losstomo_graph.tracing.traces import Keys, Variation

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


def join(
    routes: Sequence[Route],
    counts: dict[Ends, list[Observation]],
    identities: Identities,
    map_keys: Collection[str],
    notes: Notes,
) -> Bound:
    """Bind counts to the traced routes. Those that have a route, or lie on one, leave `counts`."""
    legs: list[Leg] = []
    keys: dict[str, Keys] = {}
    for (source, target), found in _by_ends(routes, identities, notes).items():
        if source not in keys:
            keys[source] = Keys(identities.routers_of(source))
        legs += legs_of(source, target, found, counts.pop((source, target), []), keys[source])
    drop_members(legs)
    if len(keys) > 1:
        separate_private(legs, map_keys, notes)
    fill_silence(legs, notes)

    def note(leg: Leg, kind: str, after: str = "") -> None:
        notes.add(kind, describe((leg.source, leg.target), len(keys) > 1) + after)

    passed = cache(lambda: {(each.source, step) for each in legs for step in each.route.steps})
    dead = set()
    for leg in legs:
        on_a_route = leg.traced[0].guessed and (leg.source, leg.target) in passed()
        leg.seen = counts_for(leg.route.reached, leg.traced, leg.seen, on_a_route, partial(note, leg))
        if not leg.route.reached and _is_dead(leg):
            dead.add(leg)
    kept = _without_unnamed_twins(legs, dead, notes) if dead else legs

    traced, members = Bound(), defaultdict[Stretch, set[Hops]](set)
    paths = [() if leg in dead else keyed_hops(leg.route, leg.target, False, traced.labels) for leg in kept]
    counted = (path for leg, path in zip(kept, paths, strict=True) if leg.seen)
    working = {link for path in counted for link in pairwise(path)} if dead else set()
    for leg, path in zip(kept, paths, strict=True):
        if not path:
            # The loss lies past the last router that answered, and on no link that is known to work.
            direct = (leg.route.last_router, leg.target) not in working
            path = keyed_hops(leg.route, leg.target, direct, traced.labels)
            before = traced.labels.get(leg.target, Label()).unreached_from
            traced.labels[leg.target] = Label(unreached_from=(*before, leg.source))
        if (earlier := traced.paths.setdefault(path, leg.seen)) is not leg.seen:
            earlier += leg.seen
        if not leg.flow_known and not all(each.from_trace for each in leg.seen):
            traced.other_flow.add(path)
        if Variation.BALANCED in leg.route.variations:
            for stretch, ways in members_of(path, leg.traced, identities.routers_of(leg.source)):
                members[stretch] |= ways
        if have_hop_counts(leg.traced):
            for hops, seen in hop_counts(path, leg.traced, identities.routers_of(leg.source)):
                traced.hop_counts[hops].append(seen)
        _note_route(leg, note)
    _add_pings_to_routers(counts, traced)
    add_siblings(traced, members)
    return traced


def _is_dead(leg: Leg) -> bool:
    for each in leg.seen:
        if not is_dead(each.evidence):
            return False
    return bool(leg.seen)


def _add_pings_to_routers(counts: dict[Ends, list[Observation]], traced: Bound) -> None:
    """Take pings to a router for hop counts of the route that passes it, where there is just one way."""
    index = PathIndex(list(traced.paths) if counts else [])
    for ends, seen in list(counts.items()):
        if len(ways := index.between(*ends)) == 1 and all(each.counts for each in seen):
            traced.hop_counts[ways[0]] += counts.pop(ends)


def _note_route(leg: Leg, note: Callable[..., None]) -> None:
    route = leg.route
    if not leg.seen and route.reached:
        note(leg, _NO_COUNTS)
    elif not leg.seen:
        worth_telling = not is_unnamed(leg.target) and route.last_router != route.steps[0]
        note(leg, _STOPPED_SHORT, f" after {route.last_router}" if worth_telling else "")
    elif _is_dead(leg) == route.reached:
        note(leg, _TRACE_ONLY if route.reached else _UNTRACED)
    for variation in route.variations:
        note(leg, _VARIATIONS[variation])
    if _is_stale(leg.traced, leg.seen):
        note(leg, _STALE)
    if leg.changed:
        note(leg, _CHANGED)


def describe(ends: Ends, with_source: bool) -> str:
    return " to ".join(ends) if with_source else ends[1]


def _by_ends(routes: Sequence[Route], identities: Identities, notes: Notes) -> dict[Ends, list[Route]]:
    traces: dict[Ends, list[Route]] = defaultdict(list)
    first_hops: dict[tuple[str, ...], None] = {}  # of the routes that name no source
    for named, some in groupby(routes, attrgetter("source")):
        key = identities.routers_of(source := identities.source(named))
        for route in some:
            if source == (target := key(route.target)):
                notes.add(_OWN_HOST, target)
                continue
            traces[source, target].append(route)
            if not named and len(route.hops) > 1:
                first_hops[route.hops[0].responders] = None
    key = identities.routers_of(identities.source(None))
    ways_out = dict.fromkeys(key(responders[0]) for responders in first_hops if len(responders) == 1)
    by_version = Counter(":" in router for router in ways_out)  # IPv6 may leave by another router
    for router in ways_out:
        if by_version[":" in router] > 1:
            notes.add(_FIRST_HOPS, router)
    return traces


def _without_unnamed_twins(legs: Sequence[Leg], dead: Collection[Leg], notes: Notes) -> list[Leg]:
    """The legs without those to an unnamed dead target, as in mtr's report, that another leg names."""
    named = {leg.route.steps for leg in dead if not is_unnamed(leg.target)}
    twins = {leg for leg in dead if is_unnamed(leg.target) and leg.route.steps in named}
    for leg in sorted(twins, key=attrgetter("source", "target")):
        notes.add(_SAME_END, f"after {leg.route.last_router}")
    return [leg for leg in legs if leg not in twins]


def _is_stale(routes: Sequence[Route], observations: Sequence[Observation]) -> bool:
    traced = [route.time for route in routes if route.time is not None]
    counted = traced and [each.time for each in observations if each.time is not None]
    return bool(counted) and max(min(traced) - max(counted), min(counted) - max(traced)) > _DAY
