"""Measurements on a stored map: finding their hosts on it, and the routes that it gives them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import PurePath

from losstomo_graph.model.map import Link, Router
from losstomo_graph.model.reading import Reading, hosts_named
from losstomo_graph.model.stand_ins import is_circuit, stand_in_label
from losstomo_graph.model.survey import Hops, Label, Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.routing.networks import Networks
from losstomo_graph.routing.own_network import own_forwarding, parallel
from losstomo_graph.store import catalogue, routers
from losstomo_graph.store.database import Database
from losstomo_graph.store.records import MapRecord, is_traced
from losstomo_graph.support.addresses import is_address
from losstomo_graph.support.wording import listed, printable
from losstomo_graph.tracing.assemble import assemble
from losstomo_graph.tracing.in_networks import addresses_of_sources, routers_of_hops
from losstomo_graph.tracing.sources import placed


def forwarding_of(db: Database, on: MapRecord, paths: Sequence[Hops], weighted: bool) -> Forwarding | None:
    """The routes of a map under stored paths, by its weights if it has them and is to be `weighted`.

    A map that is made of traces alone gives none, since it lacks the links that no trace crossed.
    """
    if is_traced(on):
        return None
    if not on.has_circuits:
        topology = db.read(lambda tx: routers.topology(tx, on))
        return _labelled(topology.forwarding(topology.weighted and weighted), db, on)
    apart = any(map(is_circuit, chain.from_iterable(paths)))
    hosts = {hops[end] for hops in paths for end in (0, -1)}
    own = db.read(lambda tx: routers.whole_map(tx, on))
    return _labelled(own_forwarding(*own, hosts, weighted, apart), db, on)


def _labelled(forwarding: Forwarding, db: Database, on: MapRecord) -> Forwarding:
    def labels(keys: Iterable[str]) -> dict[str, Label]:
        stand_ins = {key: stand_in_label(key) for key in keys}
        known = db.read(lambda tx: routers.labels(tx, on, stand_ins))
        return known | {key: label for key, label in stand_ins.items() if label and is_circuit(key)}

    return replace(forwarding, labels=labels)


def survey_on_map(
    db: Database, map_name: str, readings: Sequence[Reading]
) -> tuple[Survey, Forwarding | None]:
    """The survey of these readings, with the map's keys and routes where there is such a map."""
    on = db.read(lambda tx: catalogue.find_map(tx, map_name))
    if on is None:
        return assemble(readings), None
    folders = {folder.name for reading in readings for folder in PurePath(reading.file).parents} - {""}
    texts = sorted(hosts_named(readings) | _names_of_hosts(readings) | folders)
    meanings = db.read(lambda tx: routers.candidates(tx, on, texts))
    aliases = {text: keys[0] for text, keys in meanings.items() if len(keys) == 1}
    servers = {name for name in folders if name in aliases or is_address(name)}
    if on.has_circuits and not servers and not any(reading.routes for reading in readings):
        # Pings from nowhere are of no use, so each folder is tried as a source of a mesh.
        servers = {PurePath(reading.file).parent.name for reading in readings} - {""}
    found = placed(readings, servers)
    warnings: list[str] = []
    if on.has_circuits:
        own = db.read(lambda tx: routers.whole_map(tx, on))
        aliases, routes = _in_own_network(*own, found, aliases, warnings)
        forwarding: Forwarding | None = _labelled(routes, db, on)
    else:
        forwarding = forwarding_of(db, on, (), weighted=True)
    survey = assemble(found, aliases, forwarding)

    labels, keys = dict(survey.labels), set(chain.from_iterable(path.hops for path in survey.paths))
    for key, known in (
        forwarding.labels(keys) if forwarding else db.read(lambda tx: routers.labels(tx, on, keys))
    ).items():
        traced = known if is_circuit(key) else labels.get(key, Label())
        labels[key] = replace(
            traced,
            name=known.name or traced.name,
            place=known.place or traced.place,
            latitude=known.latitude,
            longitude=known.longitude,
            owner=known.owner or traced.owner,
        )
    warnings += survey.warnings
    if forwarding and not forwarding.weighted and any(path.unseen for path in survey.paths):
        warnings.append(
            f"The map '{printable(on.name)}' lacks weights, so its routes are taken to be those of the "
            "fewest hops."
        )
    return replace(survey, labels=labels, warnings=warnings), forwarding


def _in_own_network(
    nodes: list[Router],
    links: list[Link],
    readings: list[Reading],
    aliases: dict[str, str],
    warnings: list[str],
) -> tuple[dict[str, str], Forwarding]:
    """Bind what the map's networks can, and give its routes with the hosts attached."""
    keys, networks = {router.key for router in nodes}, Networks(nodes)
    # What an earlier run's traces added to the map is bound afresh.
    aliases = {text: key for text, key in aliases.items() if key in keys}
    routes = [route for reading in readings for route in reading.routes]
    aliases |= routers_of_hops(routes, networks, aliases)
    if sources := addresses_of_sources(readings, networks, aliases):
        taken = listed(f"{printable(name)} is {address}" for name, address in sources.items())
        warnings.append(
            f"Each source is taken for the one target that it does not probe: {taken}. If that is wrong, "
            "name its folder after its address."
        )
    aliases |= {name: aliases.get(address, address) for name, address in sources.items()}
    ends = {end for route in routes for end in (route.source, route.target)}
    ends.update(
        end for each in readings for seen in each.observations for end in (seen.server, seen.receiver)
    )
    hosts = {aliases.get(end, end) for end in ends if end}
    forwarding = own_forwarding(nodes, links, hosts, weighted=True, apart=True)

    # A trace shows which of parallel circuits it took by the address that it came in at.
    by_interface = {name: key for link in links for each, key in parallel(link).items() for name in each[:2]}
    circuit_at = {
        host: key
        for host in (hosts_named(readings) if by_interface else ())
        for name in (host, *(network.prefix for _, network in networks.holding(host)))
        if (key := by_interface.get(name))
    }
    return aliases, replace(forwarding, circuit_at=circuit_at)


def _names_of_hosts(readings: Sequence[Reading]) -> set[str]:
    """The names that the readings give beside addresses."""
    names: set[str | None] = set()
    for reading in readings:
        for route in reading.routes:
            names.update([route.source_name], (name for _, name in route.names))
        names.update(name for each in reading.observations for name in (each.server_name, each.receiver_name))
    return set(filter(None, names))
