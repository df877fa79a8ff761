"""Audits and plans, on what is stored."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from losstomo_graph.errors import InputError
from losstomo_graph.jobs.carving import Carving, shortest_paths
from losstomo_graph.jobs.stored import load_run, load_trees
from losstomo_graph.model.branches import branches_of
from losstomo_graph.model.findings import Branch, Json
from losstomo_graph.model.network import network_of
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Label
from losstomo_graph.planning.audit import Audit, audit
from losstomo_graph.planning.follow_up import FollowUp, plan_follow_up
from losstomo_graph.planning.servers import ServerPlan, plan_servers
from losstomo_graph.routing.topology import Topology
from losstomo_graph.store import catalogue, routers
from losstomo_graph.store.database import Database
from losstomo_graph.store.queries import Transaction
from losstomo_graph.store.records import MapRecord
from losstomo_graph.support.addresses import parse_address

Labels = Mapping[str, Label]
Candidates = tuple[str | None, Sequence[tuple[int, str]] | None]  # a file, and its (line, text)


@dataclass(frozen=True)
class ServerBudget:
    servers: int
    receivers: int
    sites: Candidates
    ends: Candidates
    weighted: bool
    seed: int


@dataclass(frozen=True)
class Audited:
    audit: Audit
    weakest: list[tuple[Branch, int]]  # each branch to which Lemma 1 applies, with its number of paths
    labels: Labels
    warnings: list[str]

    def to_json(self) -> Json:
        branches = [
            {name: getattr(branch, name) for name in ("router", "g_in", "g_out", "threshold")}
            | {"name": self.labels.get(branch.router, Label()).name, "paths": paths}
            for branch, paths in self.weakest
        ]
        return self.audit.to_json() | {"branches": branches, "warnings": self.warnings}


def audit_paths(
    db: Database, map_name: str | None, names: Sequence[str], asked: Sequence[Carving], symmetric: bool
) -> Audited:
    """Audit stored trees together with trees that are only imagined."""

    def gather(tx: Transaction) -> tuple[list[Hops], Topology, Labels, list[str]]:
        if map_name is None and not names:
            raise InputError("Nothing was named.", "Give trees, or --map M with or without --root.")
        on = catalogue.get_map(tx, map_name or catalogue.get_tree(tx, names[0]).map)
        paths, warnings = [], []
        if names or not asked:
            loaded = load_trees(tx, names or [tree.name for tree in catalogue.trees(tx, on.name)])
            if loaded.map.name != on.name:
                raise InputError(f"The trees are on the map '{loaded.map.name}'.", "Leave out --map.")
            paths, warnings = list(loaded.paths), loaded.warnings
        for carving in asked:
            carved, _, _, notes = shortest_paths(tx, on, carving)
            paths += carved
            warnings += notes
        return paths, routers.topology(tx, on), routers.labels(tx, on, set(chain(*paths))), warnings

    paths, topology, labels, warnings = db.read(gather)
    return Audited(audit(paths, topology, symmetric), _weakest_first(paths, symmetric), labels, warnings)


def _weakest_first(paths: Sequence[Hops], symmetric: bool) -> list[tuple[Branch, int]]:
    """The branches, by the fewest lossy links that can mislead there, and then by the most paths."""
    paths = list(dict.fromkeys(paths))
    passing = Counter(chain.from_iterable(paths))
    branches = (each for each in branches_of(network_of(paths, symmetric), symmetric) if each.threshold)
    ranked = sorted(branches, key=lambda each: (each.threshold, -passing[each.router], each.router))
    return [(branch, passing[branch.router]) for branch in ranked]


def choose_servers(db: Database, map_name: str, budget: ServerBudget) -> tuple[ServerPlan, Labels]:
    def gather(tx: Transaction) -> tuple[MapRecord, Topology, list[list[str] | None]]:
        on = catalogue.get_map(tx, map_name)
        allowed = [
            None if entries is None else routers.resolve(tx, on, entries, file)
            for file, entries in (budget.sites, budget.ends)
        ]
        return on, routers.topology(tx, on), allowed

    on, topology, (sites, ends) = db.read(gather)
    plan = plan_servers(
        topology,
        servers=budget.servers,
        receivers=budget.receivers,
        candidates=sites,
        receiver_candidates=ends,
        weighted=budget.weighted,
        seed=budget.seed,
    )
    return plan, db.read(lambda tx: routers.labels(tx, on, [*plan.servers, *plan.receivers]))


def follow_up(
    db: Database, tree: str, budget: int, to_routers: bool
) -> tuple[FollowUp, Labels, dict[str, str]]:
    """The plan, the routers' labels, and an address for each receiver that has one."""
    run = db.read(lambda tx: load_run(tx, tree))
    result = run.result
    unobserved = [path.hops for path in result.paths if not path.links]
    plan = plan_follow_up(result, budget, unobserved + (_part_way(result) if to_routers else []))
    keys = list({each.hops[-1] for each in plan.probes})
    known = db.read(lambda tx: routers.addresses(tx, catalogue.get_map(tx, run.record.map), keys))
    return plan, result.labels, known | {key: key for key in keys if parse_address(key)}


def _part_way(result: Result) -> list[Hops]:
    """Paths that stop at a router of a link in doubt or in blame."""
    stops = {
        key for link in result.links if link.status != "clean" for hops in link.stretches for key in hops
    }
    stops -= {key for key, label in result.labels.items() if label.silent}
    found = (
        path.hops[: place + 1]
        for path in result.paths
        for place, key in enumerate(path.hops)
        if place and key in stops
    )
    measured = {path.hops for path in result.paths}
    return [hops for hops in dict.fromkeys(found) if hops not in measured]
