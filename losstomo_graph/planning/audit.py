"""What a set of paths can and cannot show, before any probe is sent."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.model.branches import branches_of
from losstomo_graph.model.findings import Branch
from losstomo_graph.model.network import Network, network_of
from losstomo_graph.model.survey import Hops
from losstomo_graph.planning.uniqueness import TRIALS, Uniqueness, routing_matrix, uniqueness_by_k
from losstomo_graph.routing.topology import Topology
from losstomo_graph.support.arrays import Flags

_MOST_LOSSY = 30


@dataclass(frozen=True)
class Group:
    """Physical links that carry exactly the same paths."""

    stretches: tuple[Hops, ...]
    links: int
    paths: int
    determined: bool  # exact path losses fix its total loss, however many links are lossy


@dataclass(frozen=True)
class Audit:
    """What some paths can show. A link counts once for each measured direction, unless `symmetric`."""

    paths: int
    servers: int
    receivers: int
    symmetric: bool
    map_links: int | None  # None without a map
    unseen: list[Hops] | None  # the map's links that no path crosses in either direction
    alone: list[Group]  # one link each, so a single hotspot there is pinned to it
    grouped: list[Group]  # largest first
    logical_links: int  # these two, and the "lost at this receiver" stubs
    lemma1_k: int | None
    lemma1_branches: list[Branch]  # where it bites at that K
    uniqueness: list[Uniqueness]

    @property
    def seen(self) -> int:
        return len(self.alone) + sum(group.links for group in self.grouped)

    @property
    def determined(self) -> int:
        return sum(group.determined for group in self.alone)

    @property
    def exact(self) -> bool:
        return self.uniqueness[0].error is None

    def to_json(self) -> dict[str, Any]:
        sizes = ("paths", "servers", "receivers", "symmetric", "map_links", "seen", "logical_links")
        return {
            **{name: getattr(self, name) for name in sizes},
            "unseen": None if self.unseen is None else _lists(self.unseen),
            "identifiable": [
                {"hops": list(group.stretches[0]), "paths": group.paths, "determined": group.determined}
                for group in self.alone
            ],
            "groups": [{**asdict(group), "stretches": _lists(group.stretches)} for group in self.grouped],
            "lemma1": {"k": self.lemma1_k, "branches": list(map(_branch_json, self.lemma1_branches))},
            "uniqueness": {
                "exact": self.exact,
                "trials": None if self.exact else TRIALS,
                "by_k": list(map(asdict, self.uniqueness)),
            },
        }


def audit(paths: Sequence[Hops], topology: Topology | None = None, symmetric: bool = False) -> Audit:
    """Audit these loop-free paths. Repeats count once, and a path of one router crosses nothing."""
    paths = [path for path in dict.fromkeys(map(tuple, paths)) if len(path) > 1]
    if not paths:
        raise InputError("There is no path to audit.", "Give a server and a receiver that it can reach.")
    network = network_of(paths, symmetric)
    lengths, carried = network.hop_counts.tolist(), np.bincount(network.crossed).tolist()
    determined = _determined(network).tolist()
    groups = [
        Group((hops, *network.also.get(at, ())), lengths[at], carried[at], determined[at])
        for at, hops in enumerate(network.links)
    ]
    branches = branches_of(network, symmetric)
    least = min((branch.threshold for branch in branches if branch.threshold is not None), default=None)
    return Audit(
        paths=len(paths),
        servers=len({path[0] for path in paths}),
        receivers=len({path[-1] for path in paths}),
        symmetric=symmetric,
        map_links=None if topology is None else len(_map_links(topology)),
        unseen=None if topology is None else _unseen(paths, topology),
        alone=[group for group in groups if group.links == 1],
        grouped=sorted((group for group in groups if group.links > 1), key=lambda group: -group.links),
        logical_links=len(groups),
        lemma1_k=least,
        lemma1_branches=[branch for branch in branches if least and branch.threshold == least],
        uniqueness=uniqueness_by_k(network, _MOST_LOSSY),
    )


def _determined(network: Network) -> Flags:
    """Which links exact path losses fix: those whose made-up losses come back from their path sums."""
    if network.parent is not None:
        return np.asarray((network.parent < 0) & (np.bincount(network.crossed) == 1))
    from scipy.sparse.linalg import lsqr

    routing = routing_matrix(network)
    routing = routing.multiply(1 / np.sqrt(routing.sum(axis=0))).tocsr()
    made_up = np.random.default_rng(0).normal(size=len(network.links))
    solved = lsqr(routing, routing @ made_up, atol=1e-14, btol=1e-14, conlim=0, iter_lim=5000)[0]
    return np.asarray(np.abs(solved - made_up) < 1e-8)


def _map_links(topology: Topology) -> list[Hops]:
    pairs = np.unique(np.sort(topology.ends), axis=0).tolist()
    return [(topology.keys[a], topology.keys[b]) for a, b in pairs]


def _unseen(paths: Sequence[Hops], topology: Topology) -> list[Hops]:
    crossed = {step for path in paths for step in pairwise(path)}
    return [(a, b) for a, b in _map_links(topology) if (a, b) not in crossed and (b, a) not in crossed]


def _lists(links: Iterable[Hops]) -> list[list[str]]:
    return [list(hops) for hops in links]


def _branch_json(branch: Branch) -> dict[str, Any]:
    patterns = list(map(_lists, branch.sides))
    return {"router": branch.router, "g_in": branch.g_in, "g_out": branch.g_out, "patterns": patterns}
