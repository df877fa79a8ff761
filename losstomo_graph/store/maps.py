"""Storing, replacing and dropping maps."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from itertools import islice, pairwise
from operator import attrgetter

from losstomo_graph.errors import InputError, LosstomoError
from losstomo_graph.model.map import Link, Router
from losstomo_graph.model.map_changes import MapChange
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.survey import Hops, Label
from losstomo_graph.store import builds, catalogue, footprint, queries, trees
from losstomo_graph.store.database import Database
from losstomo_graph.store.failures import Disconnected, Refused
from losstomo_graph.store.map_rows import for_display
from losstomo_graph.store.queries import Transaction, cypher
from losstomo_graph.store.records import (
    TRACED,
    MapRecord,
    TreeRecord,
    check_keys,
    check_name,
    is_traced,
    new_id,
    timestamp,
)
from losstomo_graph.store.revision import most_changes, small_revision
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.progress import Progress
from losstomo_graph.support.wording import listed, plural, printable

_MOST_WITH_INDEX = 300_000
_LAST_STEP = 2**62


@dataclass(frozen=True)
class Imported:
    map: MapRecord
    trees: list[TreeRecord]  # those that the map already had
    warnings: list[str]
    changes: list[MapChange] | None = None  # None for a new map, and for one with very many


@paused_collector()
def import_map(db: Database, name: str, reading: Reading, progress: Progress) -> Imported:
    check_name("map", name)
    check_keys((router.key for router in reading.routers), reading.file)
    counts = len(reading.routers), len(reading.links)
    record = MapRecord(name, *counts, reading.format, reading.file, timestamp(), new_id(), _digest(reading))
    record = replace(record, has_circuits=any(link.circuits for link in reading.links) or None)
    progress("Storing the map", 0, None)
    most = most_changes(db, record)
    revised = db.publish(lambda tx: _revise(tx, record, reading, most))
    imported = revised or _rebuild(db, record, reading, progress)
    warnings = list(reading.warnings)
    if stale := [f"'{printable(tree.name)}'" for tree in imported.trees if tree.stale]:
        warnings.append(
            "The map has changed. Its trees keep their results and history, but are marked stale: "
            f"{listed(stale)}. Carve them again with 'losstomo tree'."
        )
    return replace(imported, warnings=warnings + imported.warnings)


def _revise(tx: Transaction, record: MapRecord, reading: Reading, most: int) -> Imported | None:
    """Change the stored map in place, or return None if that takes more than `most` changes."""
    old = catalogue.find_map(tx, record.name)
    record = replace(record, build=old.build) if old else record
    revision = small_revision(tx, old, record, reading, most)
    if revision is None:
        return None
    changes = revision.changes() if old else None
    kept = revision.apply(tx, trees.routers_of(tx, record) if revision.removed else ())
    tx.run("map/put", map=asdict(record))
    if old:
        trees.mark_stale(tx, old, record)
        if revision.new_links:
            trees.draw_link_findings_again(tx, record)
    return Imported(record, catalogue.trees(tx, record.name), _kept_warnings(kept), changes)


def _rebuild(db: Database, record: MapRecord, reading: Reading, progress: Progress) -> Imported:
    name = record.name
    before, old_trees = db.read(lambda tx: (catalogue.find_map(tx, name), catalogue.trees(tx, name)))
    relabelled = record.routers + (before.routers if before else 0)
    _require_memory(db, relabelled, old_trees, f"Importing {plural(record.routers, 'router')}")
    replaced: list[MapRecord] = []
    try:
        builds.stage(db, record, reading, progress)
        progress("Publishing the map", 0, None)
        _set_index_aside(db, relabelled)
        kept_trees = db.publish(lambda tx: _publish(tx, record, replaced))
    except Disconnected:
        raise
    except LosstomoError:
        with suppress(LosstomoError):
            builds.sweep(db, record.build, progress)
        raise
    return Imported(record, kept_trees, _clear(db, replaced, progress))


def _publish(tx: Transaction, record: MapRecord, replaced: list[MapRecord]) -> list[TreeRecord]:
    old = catalogue.find_map(tx, record.name)
    if old is None or old.build != record.build:
        builds.advance(tx, record.build, _LAST_STEP)
        tx.run("build/show", build=record.build)
        tx.run("build/end", build=record.build)
        tx.run("map/put", map=asdict(record))
        replaced[:] = [old] if old else []
        if old:
            tx.expect(footprint.of_routers(old.routers + record.routers))
            trees.mark_stale(tx, old, record)
            trees.move_trees(tx, old, record)
            tx.run("build/hide", build=old.build, owner=builds.owner())
    return catalogue.trees(tx, record.name)


def drop_map(db: Database, name: str, progress: Progress) -> list[str]:
    """Delete a map with its trees and runs, and return any warnings."""
    before = db.read(lambda tx: catalogue.get_map(tx, name))
    _require_memory(db, before.routers, [], f"Dropping {plural(before.routers, 'router')}")
    _set_index_aside(db, before.routers)
    dropped: list[MapRecord] = []

    def drop(tx: Transaction) -> None:
        if record := catalogue.find_map(tx, name):
            dropped[:] = [record]
            tx.expect(footprint.of_routers(record.routers))
            for tree in catalogue.trees(tx, name):
                trees.delete_tree(tx, record, tree)
            tx.run("map/delete", map=name)
            tx.run("build/hide", build=record.build, owner=builds.owner())

    db.publish(drop)
    return _clear(db, dropped, progress)


def add_traced(tx: Transaction, name: str, paths: Sequence[Hops], labels: Mapping[str, Label]) -> MapRecord:
    """Add the routers and links that the map lacks, making the map if there is none."""
    record = catalogue.find_map(tx, name) or MapRecord(name, 0, 0, TRACED, "", timestamp(), new_id(), "")
    routers, keys = [], dict.fromkeys(key for hops in paths for key in hops)
    for key in keys:
        label = labels.get(key, Label())
        kind = "silent" if label.silent else None
        row = {"key": key, "map": name, "name": label.name, "place": label.place, "kind": kind}
        routers.append(row | for_display(row))
    links = sorted({tuple(sorted(step)) for hops in paths for step in pairwise(hops)})
    new_routers, new_links = (
        sum(row["added"] for row in tx.run_batches(query, rows, build=record.build))
        for query, rows in (("map/add_traced_routers", routers), ("map/add_traced_links", links))
    )
    if new_routers or new_links:
        record = replace(record, routers=record.routers + new_routers, links=record.links + new_links)
        tx.run("map/put", map=asdict(record))
    return record


def drop_traced(tx: Transaction, name: str) -> tuple[int, int]:
    """Take off a map the routers and links that traces added, and say how many of each there were."""
    on = catalogue.get_map(tx, name)
    if is_traced(on):
        raise InputError(
            f"All of the map '{printable(name)}' comes from traces.", "Leave out --traced to drop it."
        )
    rows = tx.run("map/traced", build=on.build)
    links, on_trees = [link for row in rows for link in row["links"]], trees.routers_of(tx, on)
    routers = [(row["id"], row["key"] in on_trees) for row in rows if row["traced"]]
    tx.run_batches("revision/delete_links", links)
    tx.run_batches("revision/remove_routers", routers)
    tx.run("map/put", map=asdict(replace(on, routers=on.routers - len(routers), links=on.links - len(links))))
    return len(routers), len(links)


def _require_memory(db: Database, routers: int, redrawn: Sequence[TreeRecord], what: str) -> None:
    remedy = "Drop its largest trees first." if redrawn else "Use a smaller map, or drop the old one first."
    db.require_memory(footprint.of_routers(routers) + footprint.of_journal(redrawn), what, remedy)


def _set_index_aside(db: Database, routers: int) -> None:
    if routers > _MOST_WITH_INDEX:
        with suppress(Refused):
            db.change_schema(cypher("schema/drop_public_index"))


def _clear(db: Database, hidden: Sequence[MapRecord], progress: Progress) -> list[str]:
    builds.restore_index(db)
    return _kept_warnings(sum(builds.sweep(db, record.build, progress, record.routers) for record in hidden))


def _kept_warnings(kept: int) -> list[str]:
    if not kept:
        return []
    return [
        f"{plural(kept, 'old router has', 'old routers have')} relationships that losstomo did not make. "
        "They were kept with those, under the label LosstomoRetired."
    ]


def _digest(reading: Reading) -> str:
    digest = hashlib.sha256()
    plain = attrgetter(*(field.name for field in fields(Router) if field.name != "networks"))

    # What schema 2 could not hold is added only where it is set, so that its maps keep their digests.
    def of_router(router: Router) -> tuple[object, ...]:
        return (*plain(router), *router.networks)

    def of_link(link: Link) -> tuple[object, ...]:
        values = link.a, link.b, link.weight, link.latency, *link.circuits
        return (*values, link.reverse_weight) if link.reverse_weight else values

    for rows in (map(of_router, reading.routers), map(of_link, reading.links)):
        while batch := list(islice(rows, queries.BATCH)):
            digest.update(f"{json.dumps(batch)[1:-1]}, ".encode())  # the same whatever the size of a batch
    return digest.hexdigest()
