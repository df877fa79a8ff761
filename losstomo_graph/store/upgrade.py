"""Bringing a database of an earlier schema up to date. It only adds.

The version is raised first, which keeps the earlier release out. Each step is one small transaction that
can be repeated, and until the last is done, every command that opens the database takes them again.
"""

from dataclasses import replace
from functools import partial

from losstomo_graph.model.survey import Label
from losstomo_graph.store import catalogue, history, queries, routers, trees
from losstomo_graph.store.database import SCHEMA_VERSION, Database
from losstomo_graph.store.map_rows import for_display
from losstomo_graph.store.packing import pack_result, pack_tree
from losstomo_graph.store.queries import Transaction
from losstomo_graph.store.records import MapRecord, RunRecord
from losstomo_graph.store.rows import TreeShape
from losstomo_graph.support.progress import Progress

_TASK = "Upgrading the database"
_ROWS = 5000  # hotspots or links, of the runs in one transaction

Labels = dict[str, Label]


def upgrade(db: Database, version: int, progress: Progress) -> None:
    """Upgrade a database from this version."""
    progress(_TASK, 0, None)
    db.publish(lambda tx: tx.run("upgrade/mark", version=SCHEMA_VERSION, upgrading=version))
    db.create_indexes()
    if version < 2:
        _to_schema_2(db, progress)
    for on in db.read(catalogue.maps):
        first: str | None = ""
        while first is not None:
            first = db.publish(partial(_reverse_weights, on=on, first=first))
    for tree in db.read(catalogue.trees):
        while db.publish(partial(_label_lemma1, name=tree.name)):
            pass
    db.publish(lambda tx: tx.run("upgrade/mark", version=SCHEMA_VERSION, upgrading=None))


def _reverse_weights(tx: Transaction, on: MapRecord, first: str) -> str | None:
    """Give a batch of routers' links their second weight. Returns the key at which the next one starts."""
    last = tx.value("upgrade/set_reverse_weights", build=on.build, first=first, limit=queries.BATCH)
    return None if last is None else f"{last}\0"


def _label_lemma1(tx: Transaction, name: str) -> bool:
    """Label a batch of a tree's routers at which Lemma 1 applies. Returns whether more may be left."""
    return bool(tx.value("upgrade/label_lemma1", tree=name, limit=queries.BATCH))


def _to_schema_2(db: Database, progress: Progress) -> None:
    """Add captions, points and history."""
    for on in db.read(catalogue.maps):
        first: str | None = ""
        while first is not None:
            first = db.publish(partial(_routers, on=on, first=first))
    for tree in db.read(catalogue.trees):
        placed = db.publish(partial(_tree, name=tree.name))
        runs = db.read(partial(catalogue.runs, tree=tree.name))
        rows = 1 + (tree.links if placed else max((run.sparsity for run in runs), default=0))
        size = 1 + _ROWS // rows
        for start in range(0, len(runs), size):
            progress(_TASK, start, len(runs))
            db.publish(partial(_runs, runs=runs[start : start + size], placed=placed))


def _routers(tx: Transaction, on: MapRecord, first: str) -> str | None:
    """Give a batch of routers their captions and points. Returns the key at which the next one starts."""
    page = tx.value("upgrade/routers", build=on.build, first=first, limit=queries.BATCH)
    tx.run("upgrade/set_routers", rows=[(element, for_display(router)) for element, router in page])
    return f"{page[-1][1]['key']}\0" if page else None


def _tree(tx: Transaction, name: str) -> Labels:
    """Upgrade a tree. Returns the map's labels for those of its routers that have coordinates."""
    tree = catalogue.find_tree(tx, name)
    if tree is None:
        return {}
    on, content = catalogue.get_map(tx, tree.map), catalogue.paths_of(tx, tree)
    recent = [run.id for run in catalogue.recent_runs(tx, name)]
    tx.run("upgrade/set_tree", tree=name, map=on.name, build=on.build, recent=recent or None)
    trees.mark_servers(tx, on, tree.roots)
    known = routers.labels(tx, on, TreeShape(content.paths).routers)
    placed = {key: label for key, label in known.items() if label.latitude is not None}
    if placed:
        labels = _with_coordinates(content.labels, placed)
        tx.run("upgrade/set_data", id=tree.id, packed=pack_tree(replace(content, labels=labels)))
    return placed


def _runs(tx: Transaction, runs: list[RunRecord], placed: Labels) -> None:
    untimed = set(tx.value("upgrade/untimed_runs", ids=[run.id for run in runs]))
    due = [run for run in runs if run.id in untimed]
    for run, brief in zip(due, catalogue.hotspots_of(tx, due), strict=True):
        tx.run("upgrade/set_run", id=run.id, times=history.run_times(run, brief))
        history.add_hotspots(tx, run, brief)
    # A joint run is met once for each of its trees, which each know their own routers.
    for run in runs if placed else ():
        if catalogue.find_run(tx, run.id):
            result = catalogue.result_of(tx, run)
            result.labels = _with_coordinates(result.labels, placed)
            tx.run("upgrade/set_data", id=run.id, packed=pack_result(result))


def _with_coordinates(labels: Labels, placed: Labels) -> Labels:
    """The labels with the map's coordinates, except where a new map gives that key another name."""
    return labels | {
        key: replace(label, latitude=known.latitude, longitude=known.longitude)
        for key, label in labels.items()
        if (known := placed.get(key)) and known.name in (None, label.name)
    }
