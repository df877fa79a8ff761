"""Measurements on a stored map: finding their hosts on it, and the routes that it gives them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import PurePath

from losstomo_graph.model.reading import Reading
from losstomo_graph.model.survey import Label, Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.store import catalogue, routers
from losstomo_graph.store.database import Database
from losstomo_graph.store.records import MapRecord, is_traced
from losstomo_graph.support.wording import printable
from losstomo_graph.tracing.assemble import assemble
from losstomo_graph.tracing.sources import placed


def forwarding_of(db: Database, on: MapRecord, weighted: bool | None = None) -> Forwarding | None:
    """A map's routes: by its weights if it has them, unless `weighted` says which.

    A map that is made of traces alone gives none, since it lacks the links that no trace crossed.
    """
    if is_traced(on):
        return None

    def labels(keys: Iterable[str]) -> dict[str, Label]:
        return db.read(lambda tx: routers.labels(tx, on, keys))

    topology = db.read(lambda tx: routers.topology(tx, on))
    return replace(topology.forwarding(topology.weighted and weighted is not False), labels=labels)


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
    forwarding = forwarding_of(db, on)
    survey = assemble(placed(readings, folders & aliases.keys()), aliases, forwarding)

    labels, keys = dict(survey.labels), set(chain.from_iterable(path.hops for path in survey.paths))
    for key, known in db.read(lambda tx: routers.labels(tx, on, keys)).items():
        traced = labels.get(key, Label())
        labels[key] = replace(
            traced,
            name=known.name or traced.name,
            place=known.place or traced.place,
            latitude=known.latitude,
            longitude=known.longitude,
        )
    warnings = list(survey.warnings)
    if forwarding and not forwarding.weighted and any(path.unseen for path in survey.paths):
        warnings.append(
            f"The map '{printable(on.name)}' lacks weights, so its routes are taken to be those of the "
            "fewest hops."
        )
    return replace(survey, labels=labels, warnings=warnings), forwarding


def hosts_named(readings: Sequence[Reading]) -> set[str]:
    """The sources, targets and routers of the readings, as they are written there."""
    texts: set[str | None] = set()
    for reading in readings:
        for route in reading.routes:
            texts.update((route.source, route.target), *(hop.responders for hop in route.hops))
        for observation in reading.observations:
            texts.update(observation.path or (observation.server, observation.receiver))
    return set(filter(None, texts))


def _names_of_hosts(readings: Sequence[Reading]) -> set[str]:
    """The names that the readings give beside addresses."""
    names: set[str | None] = set()
    for reading in readings:
        for route in reading.routes:
            names.update([route.source_name], (name for _, name in route.names))
        names.update(name for each in reading.observations for name in (each.server_name, each.receiver_name))
    return set(filter(None, names))
