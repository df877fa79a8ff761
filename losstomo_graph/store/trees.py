"""Storing trees and their runs, and drawing them on the map. All of it runs inside `Database.publish`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace

from losstomo_graph.errors import InputError
from losstomo_graph.model.result import Result
from losstomo_graph.store import catalogue, footprint, history, queries
from losstomo_graph.store.interruption import beside
from losstomo_graph.store.packing import TreePaths, observations_digest, pack_hotspots, pack_result, pack_tree
from losstomo_graph.store.queries import Row, Transaction
from losstomo_graph.store.records import MapRecord, RunRecord, TreeRecord
from losstomo_graph.store.rows import NO_LINK_FINDING, TreeFindings, TreeShape
from losstomo_graph.support.wording import printable


def check_not_taken(old: TreeRecord | None, map_name: str) -> None:
    if old and old.map != map_name:
        raise InputError(
            f"The tree '{printable(old.name)}' belongs to the map '{printable(old.map)}'.",
            "Trees are named across all maps: choose another name, or drop that tree first.",
        )


def put_tree(
    tx: Transaction, on: MapRecord, tree: TreeRecord, content: TreePaths, shape: TreeShape
) -> TreeRecord:
    """Store a tree in place of any of its name. History stays, as does a result for the same paths."""
    old = catalogue.find_tree(tx, tree.name)
    check_not_taken(old, on.name)
    before = catalogue.paths_of(tx, old) if old else None
    unchanged = before is not None and before.paths == content.paths
    drawn_links = before.links if before and unchanged else None
    content = replace(content, links=drawn_links or shape.stretches)
    if old:
        tx.run("data/delete", ids=[old.id])
        tree = replace(tree, latest=old.latest if unchanged else None)
    tx.run("tree/put", tree=asdict(tree))
    tx.run("data/put", id=tree.id, packed=pack_tree(content), hotspots=None)
    if not unchanged:
        tx.expect(footprint.of_new_tree(tree, shape) + footprint.of_trees([old] if old else []))
        if old:
            _erase(tx, on, old)
        _draw_tree(tx, on, tree, shape)
        mark_servers(tx, on, {*tree.roots, *(old.roots if old else ())})
    return tree


def add_run(
    tx: Transaction,
    on: MapRecord,
    run: RunRecord,
    result: Result,
    shapes: Mapping[str, TreeShape],
    keep: int | None,
) -> RunRecord:
    """Store a result, and show it in place of each tree's last one."""
    found = {
        name: _findings(tx, shape, result, catalogue.recent_runs(tx, name)) for name, shape in shapes.items()
    }

    tx.expect(footprint.of_trees(catalogue.get_tree(tx, name) for name in shapes))

    def draw() -> None:
        for name, findings in found.items():
            _draw_result(tx, on, name, findings)

    wait_for_drawing = beside(draw)
    try:
        packed, run = pack_result(result), replace(run, digest=observations_digest(result))
    finally:
        wait_for_drawing()
    number = tx.value("run/add", run=asdict(run) | history.run_times(run, result))
    history.add_hotspots(tx, run, result)
    tx.run("data/put", id=run.id, packed=packed, hotspots=pack_hotspots(result))
    if keep is not None:
        for name in shapes:
            history.prune(tx, name, keep)
    return replace(run, number=number)


def delete_tree(tx: Transaction, on: MapRecord, tree: TreeRecord) -> None:
    tx.expect(footprint.of_trees([tree]))
    history.prune(tx, tree.name, 0)
    tx.run("data/delete", ids=[tree.id])
    tx.run("tree/hide", tree=tree.name)
    _erase(tx, on, tree)
    mark_servers(tx, on, tree.roots)
    tx.change("tree/delete", tree=tree.name)


def mark_servers(tx: Transaction, on: MapRecord, keys: Iterable[str]) -> None:
    """Label those of the routers at which some tree starts, and no others of them."""
    roots = {root for tree in catalogue.trees(tx, on.name) for root in tree.roots}
    tx.run_batches("drawing/mark_servers", [(key, key in roots) for key in keys], build=on.build)


def mark_stale(tx: Transaction, old: MapRecord, new: MapRecord) -> None:
    if old.digest != new.digest:
        for tree in catalogue.trees(tx, old.name):
            tx.run("tree/put", tree=asdict(replace(tree, stale=True)))


def routers_of(tx: Transaction, on: MapRecord) -> set[str]:
    """The routers on the paths of any of the map's trees."""
    trees = catalogue.trees(tx, on.name)
    return {key for tree in trees for hops in catalogue.paths_of(tx, tree).paths for key in hops}


def move_trees(tx: Transaction, old: MapRecord, new: MapRecord) -> None:
    """Draw a map's trees and results again on its new routers."""
    tx.expect(2 * footprint.of_trees(catalogue.trees(tx, old.name)))
    for tree, shape, findings in _drawn(tx, old):
        _erase(tx, old, tree)
        tx.run_batches("drawing/mark_servers", [(key, False) for key in tree.roots], build=old.build)
        tx.run_batches("drawing/keep_routers", list(shape.routers), build=new.build, old_build=old.build)
        _draw_tree(tx, new, tree, shape)
        mark_servers(tx, new, tree.roots)
        if findings:
            _draw_result(tx, new, tree.name, findings)


def draw_link_findings_again(tx: Transaction, on: MapRecord) -> None:
    """Mark the map's links with its trees' findings again, since new links may lie under a hotspot."""
    for tree, _, findings in _drawn(tx, on):
        if findings:
            _draw_link_findings(tx, on, tree.name, findings)


def _drawn(tx: Transaction, on: MapRecord) -> Iterator[tuple[TreeRecord, TreeShape, TreeFindings | None]]:
    """A map's trees with what each shows, oldest result first."""
    trees = catalogue.trees(tx, on.name)
    recent = {tree.name: catalogue.recent_runs(tx, tree.name) if tree.latest else [] for tree in trees}
    for tree in sorted(trees, key=lambda tree: [run.number for run in recent[tree.name]]):
        content = catalogue.paths_of(tx, tree)
        shape, runs = TreeShape(content.paths, content.links), recent[tree.name]
        yield tree, shape, _findings(tx, shape, catalogue.result_of(tx, runs[0]), runs[1:]) if runs else None


def _findings(
    tx: Transaction, shape: TreeShape, result: Result, earlier: Sequence[RunRecord]
) -> TreeFindings:
    previous = catalogue.hotspots_of(tx, earlier[:1])[0] if earlier else None
    return TreeFindings(shape, result, previous, joint=bool(earlier) and len(earlier[0].trees) > 1)


def _draw_tree(tx: Transaction, on: MapRecord, tree: TreeRecord, shape: TreeShape) -> None:
    tx.change_batches("drawing/add_tree_links", shape.tree_links(), tree=tree.name, build=on.build)
    tx.change_batches("drawing/put_branches", shape.branches(), tree=tree.name, build=on.build)


def _draw_result(tx: Transaction, on: MapRecord, tree: str, findings: TreeFindings) -> None:
    place = {"tree": tree, "build": on.build}
    # The longest query goes first, since the result is packed meanwhile.
    if tx.full:
        for batch in findings.tree_link_batches():
            tx.change("drawing/set_some_findings", **batch, **place)
    else:
        tx.run("drawing/set_findings", **findings.tree_links, **place)
    _draw_branches(tx, on, tree, findings.branches())
    tx.run("drawing/delete_hotspots", **place)
    tx.run_batches("drawing/add_hotspots", findings.hotspots(), **place)
    tx.run_batches("drawing/add_other_places", findings.other_places(), **place)
    tx.run_batches("drawing/add_delays", findings.delays(), **place)
    tx.run_batches("drawing/add_former_hotspots", findings.former_hotspots(), **place)
    _draw_link_findings(tx, on, tree, findings)


def _draw_branches(tx: Transaction, on: MapRecord, tree: str, branches: Sequence[Row]) -> None:
    """Write the branches that have changed since the last run, and delete those that are gone."""
    if tx.journal:  # it may hold changes to them, so what is drawn now says nothing
        tx.change("drawing/delete_branches", tree=tree, routers=None, limit=queries.BATCH)
    drawn = {} if tx.journal else {row["router"]: row for row in tx.value("drawing/branches", tree=tree)}
    changed = [row for row in branches if drawn.pop(row["router"], None) != row | {"tree": tree}]
    for routers in queries.batches(list(drawn)):
        tx.change("drawing/delete_branches", tree=tree, routers=routers, limit=queries.BATCH)
    tx.change_batches("drawing/put_branches", changed, tree=tree, build=on.build)


def _draw_link_findings(tx: Transaction, on: MapRecord, tree: str, findings: TreeFindings) -> None:
    shown = tx.run("drawing/link_findings", map=on.name, build=on.build)
    tx.run_batches("drawing/set_link_findings", findings.link_updates(on.name, tree, shown), build=on.build)


def _erase(tx: Transaction, on: MapRecord, tree: TreeRecord) -> None:
    tx.run("drawing/delete_hotspots", tree=tree.name, build=on.build)
    tx.change("drawing/delete_branches", tree=tree.name, routers=None, limit=queries.BATCH)
    tx.change("drawing/delete_tree_links", tree=tree.name, build=on.build, limit=queries.BATCH)
    cleared = [
        {"ends": (row["lossy_from"], row["lossy_to"]), "finding": NO_LINK_FINDING}
        for row in tx.run("drawing/link_findings", map=on.name, build=on.build)
        if row["tree"] == tree.name
    ]
    tx.run_batches("drawing/set_link_findings", cleared, build=on.build)
