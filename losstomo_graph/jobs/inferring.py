"""Solving, and storing the result as a run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from losstomo_graph.analysis.solve import solve
from losstomo_graph.errors import InputError
from losstomo_graph.jobs.carving import tree_record
from losstomo_graph.jobs.interfaces import name_interfaces
from losstomo_graph.jobs.matching import survey_on
from losstomo_graph.jobs.on_map import forwarding_of, survey_on_map
from losstomo_graph.jobs.stored import Run, Trees, load_trees
from losstomo_graph.model.options import Options
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.store import catalogue, footprint, maps, trees
from losstomo_graph.store.database import Database
from losstomo_graph.store.packing import TreePaths
from losstomo_graph.store.queries import Transaction
from losstomo_graph.store.records import (
    MapRecord,
    RunRecord,
    TreeRecord,
    check_keys,
    check_name,
    new_id,
    timestamp,
)
from losstomo_graph.store.rows import TreeShape
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.progress import Progress
from losstomo_graph.tracing.identities import UNNAMED_SOURCE

_TOO_LARGE = "Writing the result back", "Use fewer receivers."


@dataclass(frozen=True)
class Filing:
    time: float | None = None  # when it was measured; by default now
    keep: int | None = None  # how many runs of each tree stay, this one included

    def __post_init__(self) -> None:
        if self.keep is not None and self.keep < 1:
            raise InputError(f"--keep is {self.keep}.", "Keep 1 run or more.")


def infer(
    db: Database,
    names: Sequence[str],
    readings: Sequence[Reading],
    options: Options,
    filing: Filing,
    progress: Progress,
) -> Run:
    def gather(tx: Transaction) -> tuple[Trees, Survey]:
        loaded = load_trees(tx, names)
        return loaded, survey_on(tx, loaded, readings)

    progress("Reading the tree", 0, None)
    loaded, survey = db.read(gather)
    db.require_memory(footprint.of_journal(loaded.records), *_TOO_LARGE)
    progress("Solving", 0, None)
    # The map adds nothing to one-way counts on routes that have no ties.
    needs_map = survey.round_trip or any(path.unseen for path in survey.paths)
    result = solve(
        survey,
        options,
        lambda: routes_under(db, loaded.map, loaded.records, loaded.paths) if needs_map else None,
    )
    name_interfaces(db, loaded.map, result)
    progress("Writing back", 0, None)
    return write_back(db, loaded, result, filing)


def routes_under(
    db: Database, on: MapRecord, records: Sequence[TreeRecord], paths: Sequence[Hops]
) -> Forwarding | None:
    """The routes of the map that these trees lie on, by the costs that they were carved by.

    There are none if the map has changed since.
    """
    if any(tree.stale for tree in records):
        return None
    by_hops = all(tree.routes == "assumed" and not tree.weighted for tree in records)
    return forwarding_of(db, on, paths, weighted=not by_hops)


@paused_collector()
def write_back(db: Database, loaded: Trees, result: Result, filing: Filing) -> Run:
    shapes = {
        tree.name: TreeShape(content.paths, content.links)
        for tree, content in zip(loaded.records, loaded.contents, strict=True)
    }
    run = _record(loaded.map.name, list(shapes), result, filing)

    def store(tx: Transaction) -> RunRecord:
        for tree, content in zip(loaded.records, loaded.contents, strict=True):
            now = catalogue.find_tree(tx, tree.name)
            if (
                now is None
                or now.map != tree.map
                or (now.id != tree.id and catalogue.paths_of(tx, now) != content)
            ):
                raise catalogue.changed_meanwhile("the tree")
        return trees.add_run(tx, catalogue.get_map(tx, run.map), run, result, shapes, filing.keep)

    return Run(db.publish(lambda tx: catalogue.find_run(tx, run.id) or store(tx)), result)


def locate_on_map(
    db: Database,
    map_name: str,
    tree_name: str | None,
    readings: Sequence[Reading],
    options: Options,
    filing: Filing,
    progress: Progress,
) -> Run:
    """Store the routes on the map, as a tree, with their result: all three or none."""
    check_name("map", map_name)
    progress("Matching routes to the map", 0, None)
    survey, forwarding = survey_on_map(db, map_name, readings)
    shape = TreeShape([path.hops for path in survey.paths])
    tree = tree_record(
        tree_name or "", map_name, shape, survey.routes, bool(forwarding and forwarding.weighted)
    )
    if tree_name is None:
        named = len(tree.roots) == 1 and tree.roots[0] != UNNAMED_SOURCE
        tree = replace(tree, name=f"{map_name}:{tree.roots[0] if named else 'routes'}")
    check_name("tree", tree.name)
    check_keys(shape.network.steps.routers)
    db.require_memory(footprint.of_trees([tree, tree]), *_TOO_LARGE)  # its routers and links may be new too
    progress("Solving", 0, None)
    result = solve(survey, options, lambda: forwarding)
    before = db.read(lambda tx: catalogue.find_map(tx, map_name))
    if before:
        name_interfaces(db, before, result)
    # Routes that the map itself gave add nothing to it, but for hosts and parallel circuits.
    adds = survey.routes != "assumed" or (before and before.has_circuits)
    run = _record(map_name, [tree.name], result, filing)

    def store(tx: Transaction) -> RunRecord:
        on = maps.add_traced(tx, map_name, shape.paths if adds else (), survey.labels)
        trees.put_tree(
            tx,
            on,
            tree,
            TreePaths(list(shape.paths), result.labels, unseen=[path.unseen for path in survey.paths]),
            shape,
        )
        return trees.add_run(tx, on, run, result, {tree.name: shape}, filing.keep)

    progress("Writing back", 0, None)
    return Run(db.publish(lambda tx: catalogue.find_run(tx, run.id) or store(tx)), result)


def _record(map_name: str, tree_names: list[str], result: Result, filing: Filing) -> RunRecord:
    return RunRecord(
        map=map_name,
        trees=tree_names,
        time=timestamp(filing.time),
        method=result.method,
        settings=json.dumps(result.settings),
        sparsity=result.sparsity,
        verdict=result.verdict,
        conclusive=result.conclusive,
        id=new_id(),
    )
