"""Carving a tree of shortest paths from a stored map."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

from losstomo_graph.errors import InputError
from losstomo_graph.model.survey import Hops, RouteBasis, Unseen
from losstomo_graph.routing.own_network import own_forwarding
from losstomo_graph.routing.topology import paths_from
from losstomo_graph.store import catalogue, footprint, routers, trees
from losstomo_graph.store.database import Database
from losstomo_graph.store.packing import TreePaths
from losstomo_graph.store.queries import Transaction
from losstomo_graph.store.records import MapRecord, TreeRecord, check_name, is_link_state, new_id, timestamp
from losstomo_graph.store.rows import TreeShape
from losstomo_graph.support.progress import Progress
from losstomo_graph.support.wording import argument, listed, plural, printable

_TRIES = 3


@dataclass(frozen=True)
class Carving:
    root: str
    receivers: Sequence[tuple[int | None, str]] | None = None  # (line, text); by default every leaf
    file: str | None = None
    sample: int | None = None
    seed: int = 0
    weighted: bool = False


@dataclass(frozen=True)
class Carved:
    tree: TreeRecord
    paths: list[Hops]
    unreachable: list[str]
    warnings: list[str]


def carve(db: Database, name: str, map_name: str, asked: Carving, progress: Progress) -> Carved:
    check_name("tree", name)
    if asked.sample is not None and asked.sample < 1:
        raise InputError(f"--sample is {asked.sample}.", "Ask for 1 receiver or more.")

    # Reads are no snapshots. The map stood still if its record is the same under the lock, before and after.
    for _ in range(_TRIES):
        on, old = db.publish(lambda tx: (catalogue.get_map(tx, map_name), catalogue.find_tree(tx, name)))
        try:
            if carved := _carve_on(db, name, on, old, asked, progress):
                return carved
        except InputError:
            if db.publish(lambda tx: catalogue.find_map(tx, map_name)) == on:
                raise
    raise catalogue.changed_meanwhile("the map")


def _carve_on(
    db: Database, name: str, on: MapRecord, old: TreeRecord | None, asked: Carving, progress: Progress
) -> Carved | None:
    """Carve and store the tree, or return None if the map has changed meanwhile."""
    progress("Carving the tree", 0, None)
    trees.check_not_taken(old, on.name)
    paths, tied, unreachable, warnings = db.read(lambda tx: shortest_paths(tx, on, asked))
    shape = TreeShape(paths)
    unseen: list[tuple[Unseen, ...]] = [
        (Unseen(0, len(hops) - 1, as_shown=True),) if hops[-1] in tied else () for hops in paths
    ]
    record = replace(
        tree_record(name, on.name, shape, "assumed", asked.weighted or is_link_state(on)),
        tied=sum(map(bool, unseen)),
    )
    db.require_memory(
        footprint.of_journal([record]),
        f"A tree of {plural(record.links, 'link')}",
        "Choose fewer receivers with --sample or --receivers.",
    )
    content = TreePaths(paths, db.read(lambda tx: routers.labels(tx, on, shape.routers)), unseen=unseen)

    def store(tx: Transaction) -> TreeRecord | None:
        unchanged = catalogue.find_map(tx, on.name) == on
        return trees.put_tree(tx, on, record, content, shape) if unchanged else None

    progress("Storing the tree", 0, None)
    stored = db.publish(store)
    if stored is None:
        return None
    if old and old.latest and not stored.latest:
        warnings.append("The tree has new paths, so its last result is no longer shown. Its history is kept.")
    return Carved(stored, content.paths, unreachable, warnings)


def tree_record(name: str, map_name: str, shape: TreeShape, routes: RouteBasis, weighted: bool) -> TreeRecord:
    return TreeRecord(
        name=name,
        map=map_name,
        roots=list(dict.fromkeys(hops[0] for hops in shape.paths)),
        receivers=len(shape.paths),
        links=len(shape.stretches),
        routes=routes,
        weighted=weighted,
        carved=timestamp(),
        id=new_id(),
    )


def shortest_paths(
    tx: Transaction, on: MapRecord, asked: Carving
) -> tuple[list[Hops], set[str], list[str], list[str]]:
    """The paths, the receivers with other routes of the same cost, those with no route, and warnings."""
    (root,) = routers.resolve(tx, on, [(None, asked.root)])
    named = None if asked.receivers is None else routers.resolve(tx, on, asked.receivers, asked.file)
    if is_link_state(on):
        routes, tied = _as_routed(tx, on, root)
        parents = {key: hops[-2] for key, hops in routes.items()}
    else:
        parents, tied = routers.parents(tx, on, root, asked.weighted)
    if not parents:
        raise InputError(
            f"The router {printable(root)} has no links.",
            f"Choose another root: 'losstomo routers --map {argument(on.name)}' lists the best connected.",
        )
    warnings = []
    wanted = routers.leaves(tx, on) if named is None else list(dict.fromkeys(named))
    if named and root in named:
        warnings.append(f"The root {printable(root)} is no receiver of its own tree, and was left out.")
    reached = [key for key in wanted if key in parents]
    unreachable = [key for key in wanted if key not in parents and key != root]
    if named is None and not reached:
        reached = sorted(parents.keys() - set(parents.values()))
        warnings.append(
            "No leaf of the map can be reached, so the receivers are the ends of the shortest paths."
        )
    if not reached:
        raise InputError(
            f"No receiver can be reached from {printable(root)}: {listed(map(printable, wanted))}.",
            "Choose a root and receivers in the same part of the map.",
            file=asked.file,
        )
    if asked.sample is not None:
        if asked.sample > len(reached):
            warnings.append(f"Only {plural(len(reached), 'receiver')} can be reached, so all are used.")
        # Only `random()` is promised to give the same numbers in every Python.
        chance = random.Random(asked.seed)
        reached = sorted(sorted(reached, key=lambda _: chance.random())[: asked.sample])
        if named is None:
            unreachable = []
    if unreachable:
        warnings.append(
            f"{plural(len(unreachable), 'receiver')} cannot be reached from {printable(root)}, and "
            f"{'was' if len(unreachable) == 1 else 'were'} left out: {listed(map(printable, unreachable))}."
        )
    if is_link_state(on):
        return [routes[key] for key in reached], tied, unreachable, warnings
    paths = list(paths_from(parents, root, reached).values())
    return paths, {hops[-1] for hops in paths if not tied.isdisjoint(hops)}, unreachable, warnings


def _as_routed(tx: Transaction, on: MapRecord, root: str) -> tuple[dict[str, Hops], set[str]]:
    """The protocol's route to each router, and those that have others. Areas can make them no tree."""
    forwarding = own_forwarding(*routers.whole_map(tx, on), (), weighted=True, apart=False)
    if root not in forwarding.index:
        return {}, set()
    goals = forwarding.numbers(forwarding.keys)
    spread = forwarding.spread(forwarding.numbers([root]).repeat(len(goals)), goals)
    routes = {hops[-1]: hops for hops in forwarding.drawn(spread, len(goals)) if hops}
    return routes, {forwarding.keys[leg] for leg in spread.leg[spread.share < 1].tolist()}
