"""Binding counts to the routes that the files themselves hold: traces, or a table's paths."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, groupby
from operator import attrgetter
from types import MappingProxyType

from losstomo_graph.errors import NothingUsableError
from losstomo_graph.model.evidence import Observation, Route, error_at
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.survey import Hops, Label, Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.notes import Notes
from losstomo_graph.support.wording import printable
from losstomo_graph.tracing.binding import Bound, cleaned
from losstomo_graph.tracing.identities import Identities
from losstomo_graph.tracing.joining import Ends, describe, join
from losstomo_graph.tracing.on_map import add_untraced, fill_in
from losstomo_graph.tracing.owners import label_owners
from losstomo_graph.tracing.shortfall import nothing_usable
from losstomo_graph.tracing.spellings import with_spellings
from losstomo_graph.tracing.untraced import bind_untraced

Paths = dict[Hops, list[Observation]]

_NO_ROUTE = "Counts with no route were left out, for"
_SEVERAL_PATHS = "Counts that fit several of the table's paths were left out, for"
_ONE_ROUTER = "A path that lies within one router of the map was left out"


@paused_collector()
def assemble(
    readings: Sequence[Reading],
    aliases: Mapping[str, str] = MappingProxyType({}),
    routers: Forwarding | None = None,
) -> Survey:
    """The survey of these readings, by the rules of docs/routes.md. Its warnings name all that is set aside.

    `aliases` maps an address or name to a stored map's router key, and `routers` gives that map's routes.
    """
    readings, warnings, notes = cleaned(readings)
    aliases = with_spellings(aliases, readings)
    given = _table_paths(readings, aliases, notes)
    skipped = [*warnings, *notes.sentences()]
    routes = [route for reading in readings for route in reading.routes]
    observations = [
        seen for each in readings for seen in each.observations if seen.path is None and seen.evidence
    ]
    bound = Bound(given)
    if routes or observations:
        bound = _with_joined(given, routes, observations, aliases, routers, notes)
    if not any(bound.paths.values()):
        if routers and observations and not routes:
            problem = " ".join(
                ["Cannot tell: the map gives no count a route.", *warnings, *notes.sentences()]
            )
            raise NothingUsableError(problem, " ".join(bound.advice) or "Check that this is the right map.")
        raise nothing_usable(routes, observations, skipped)
    label_owners(bound, readings, aliases)
    return bound.survey(warnings, notes)


def _table_paths(readings: Sequence[Reading], aliases: Mapping[str, str], notes: Notes) -> Paths:
    paths: Paths = defaultdict(list)
    for observation in chain.from_iterable(reading.observations for reading in readings):
        if (hops := observation.path) is None:
            continue
        if aliases:  # the reader has refused any other loop
            hops = tuple(key for key, _ in groupby(aliases.get(hop, hop) for hop in hops))
            if len(set(hops)) < len(hops):
                raise error_at(
                    observation,
                    f"The path passes {printable(Counter(hops).most_common(1)[0][0])} twice.",
                    "Take the loop out of the path, or check the map's addresses for that router.",
                )
        if len(hops) > 1:
            paths[hops].append(observation)
        else:
            notes.add(_ONE_ROUTER, ">".join(observation.path or ()))
    return paths


def _with_joined(
    paths: Paths,
    routes: Sequence[Route],
    observations: Sequence[Observation],
    aliases: Mapping[str, str],
    routers: Forwarding | None,
    notes: Notes,
) -> Bound:
    """Give each count its traced route, or else its path from a table, or else the map's routes."""
    given: dict[Ends, list[Hops]] = defaultdict(list)
    for hops in paths:
        given[hops[0], hops[-1]].append(hops)
    servers = [Observation("", source) for source in dict.fromkeys(source for source, _ in given)]
    identities = Identities(routes, [*observations, *([] if routes else servers)], aliases)

    counts: dict[Ends, list[Observation]] = defaultdict(list)
    for _, (first, *others) in groupby(observations, attrgetter("server")):
        key = identities.routers_of(source := identities.server(first))
        for observation in (first, *others):
            counts[source, key(observation.receiver)].append(observation)
    bound = join(routes, counts, identities, set(aliases.values()), notes)
    bound.routes = "traced" if bound.paths else "given" if paths else "assumed"
    if routers:
        fill_in(bound, routers, _circuits_taken(routes, identities, routers), notes)
    if paths:
        for hops, found in bound.paths.items():
            paths[hops] += found
        bound.paths = paths
    for ends in [ends for ends in counts if len(given[ends]) == 1]:
        paths[given[ends][0]] += counts.pop(ends)
    if routers:
        add_untraced(bound, counts, routers, notes)
    elif not (routes or paths):
        bind_untraced(bound, counts)
    for ends in counts:
        notes.add(
            _SEVERAL_PATHS if given[ends] else _NO_ROUTE, describe(ends, len(identities.named_sources) > 1)
        )

    keys = set(chain.from_iterable(bound.paths)) if identities.names else set()
    for router, name in identities.names.items():
        if router in keys:
            bound.labels[router] = replace(bound.labels.get(router, Label()), name=name)
    return bound


def _circuits_taken(
    routes: Sequence[Route], identities: Identities, routers: Forwarding
) -> dict[Ends, set[str]]:
    """The stand-ins of the parallel circuits that the traces between each two hosts came in by."""
    taken: dict[Ends, set[str]] = defaultdict(set)
    for route in routes if routers.circuit_at else ():
        source = identities.source(route.source)
        hosts = {host for hop in route.hops[: len(route.hops) - route.reached] for host in hop.responders}
        taken[source, identities.router(source, route.target)].update(
            routers.circuit_at[host] for host in hosts & routers.circuit_at.keys()
        )
    return taken
