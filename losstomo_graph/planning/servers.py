"""Servers and receivers that tell the most links apart.

Links are told apart when different sets of paths cross them, so the measure is the number of groups.
Servers and receivers are chosen in turn, each greedily with the others held.
"""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from losstomo_graph.errors import InputError
from losstomo_graph.routing.topology import Topology
from losstomo_graph.support.arrays import Ints
from losstomo_graph.support.sparse import Sparse
from losstomo_graph.support.wording import listed, printable

Tags = NDArray[np.uint64]

_SERVERS_TRIED = 200
_RECEIVERS_TRIED = 100  # for each place: so many of the most promising, and so many at random
_TURNS = 2


@dataclass(frozen=True)
class Coverage:
    """How many links some paths cross and tell apart. Each direction of a link counts on its own."""

    seen: int
    told_apart: int  # groups of links
    alone: int  # links that are a group by themselves


@dataclass(frozen=True)
class ServerPlan:
    servers: list[str]  # the most useful first
    receivers: list[str]
    growth: list[Coverage]  # with the first server, the first two, and so on
    servers_tried: int
    weighted: bool

    @property
    def coverage(self) -> Coverage:
        return self.growth[-1]

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), **asdict(self.coverage)}


def plan_servers(
    topology: Topology,
    *,
    servers: int,
    receivers: int,
    candidates: Sequence[str] | None = None,
    receiver_candidates: Sequence[str] | None = None,
    weighted: bool = False,
    seed: int = 0,
) -> ServerPlan:
    """At most so many servers and receivers, where every server probes every receiver by a shortest path.

    By default servers stand at routers with several links, and receivers at leaves; a map with too few
    of either offers all its routers.
    """
    if servers < 1 or receivers < 1:
        raise InputError("A plan needs at least one server and one receiver.", "Raise the budget.")
    rng, degrees = np.random.default_rng(seed), topology.degrees
    sites = _allowed(topology, candidates, np.flatnonzero(degrees > 1), servers, "server")
    ends = _allowed(topology, receiver_candidates, np.flatnonzero(degrees == 1), receivers, "receiver")
    if len(sites) > (tried := max(_SERVERS_TRIED, 2 * servers)):
        ranked = sites[np.argsort(-degrees[sites], kind="stable")]
        sites = np.concatenate([ranked[: tried // 2], rng.permutation(ranked[tried // 2 :])[: tried // 2]])
    routes = _Routes(topology, sites.tolist(), weighted, rng)
    ends = ends[routes.reached(sites.tolist())[ends]]
    if not len(ends):
        raise InputError(
            "No candidate server can reach a candidate receiver.",
            "Give candidates that the map's links join.",
        )

    plans = []
    targets = rng.permutation(ends)[:receivers]
    for _ in range(_TURNS):
        chosen = _choose_servers(routes, targets, servers)
        targets = _choose_receivers(routes, chosen, ends[routes.reached(chosen)[ends]], receivers, rng)
        plans.append((routes.growth(chosen, targets)[-1].told_apart, chosen, targets))
    _, chosen, targets = max(plans, key=lambda plan: plan[0])
    chosen = _choose_servers(routes, targets, servers, among=chosen)
    return ServerPlan(
        [topology.keys[server] for server in chosen],
        [topology.keys[receiver] for receiver in targets],
        routes.growth(chosen, targets),
        len(sites),
        weighted,
    )


def _allowed(topology: Topology, keys: Sequence[str] | None, usual: Ints, wanted: int, role: str) -> Ints:
    if keys is None:
        return usual if len(usual) >= wanted else np.flatnonzero(topology.degrees)
    if missing := [printable(key) for key in keys if key not in topology.index]:
        raise InputError(
            f"The map lacks these {role} candidates: {listed(missing)}.",
            "Look keys up with `losstomo routers`.",
        )
    return np.unique(np.array([topology.index[key] for key in keys], np.intp))


class _Routes:
    """Each site's shortest paths. A link's signature is a hash of its paths: the sum of their random tags."""

    def __init__(
        self, topology: Topology, sites: list[int], weighted: bool, rng: np.random.Generator
    ) -> None:
        size, index = len(topology.keys), topology.index
        self.parent = {site: np.full(size, -1, np.int32) for site in sites}
        for site, parent in self.parent.items():
            found = topology.parents(topology.keys[site], weighted)
            parent[list(map(index.__getitem__, found))] = list(map(index.__getitem__, found.values()))
        self._codes = np.unique(np.concatenate([topology.ends @ [size, 1], topology.ends @ [1, size]]))
        self.links = len(self._codes)
        odd_tags = rng.integers(0, 2**64, (2, size), dtype=np.uint64) | np.uint64(1)  # no product is 0
        self.server_tags, self.receiver_tags = odd_tags

    def reached(self, servers: Iterable[int]) -> NDArray[np.bool_]:
        nowhere = np.zeros(len(self.server_tags), bool)
        return reduce(np.logical_or, (self.parent[server] >= 0 for server in servers), nowhere)

    def crossings(self, server: int, receivers: Ints) -> tuple[Ints, Ints]:
        """For every step of every path: the place of its receiver in `receivers`, and its link."""
        parent, place, at = self.parent[server], np.arange(len(receivers)), receivers
        places, codes = [], []
        while len(at):
            above = parent[at].astype(np.intp)
            going = above >= 0
            places.append(place := place[going])
            codes.append(above[going] * len(parent) + at[going])
            at = above[going]
        return np.concatenate(places), np.searchsorted(self._codes, np.concatenate(codes))

    def with_server(self, signature: Tags, server: int, receivers: Ints) -> Tags:
        place, link = self.crossings(server, receivers)
        signature = signature.copy()
        np.add.at(signature, link, self.receiver_tags[receivers[place]] * self.server_tags[server])
        return signature

    def growth(self, servers: list[int], receivers: Ints) -> list[Coverage]:
        signature, growth = np.zeros(self.links, np.uint64), []
        for server in servers:
            signature = self.with_server(signature, server, receivers)
            growth.append(_coverage(signature))
        return growth


def _coverage(signature: Tags) -> Coverage:
    sizes = np.unique(signature[signature != 0], return_counts=True)[1]
    return Coverage(seen=int(sizes.sum()), told_apart=len(sizes), alone=int((sizes == 1).sum()))


def _choose_servers(routes: _Routes, receivers: Ints, count: int, among: Sequence[int] = ()) -> list[int]:
    """Choose servers by lazy greedy search: gains mostly shrink, so only the leaders are counted again."""
    signature, groups = np.zeros(routes.links, np.uint64), 0
    waiting = sorted((-routes.links - 1, -1, site) for site in among or routes.parent)
    chosen: list[int] = []
    while waiting and len(chosen) < count:
        loss, counted_at, site = heapq.heappop(waiting)
        trial = routes.with_server(signature, site, receivers)
        if counted_at == len(chosen):
            chosen.append(site)
            signature, groups = trial, groups - loss
        elif (routes.parent[site][receivers] >= 0).any():
            heapq.heappush(waiting, (groups - _coverage(trial).told_apart, len(chosen), site))
    return chosen


def _choose_receivers(
    routes: _Routes, servers: list[int], ends: Ints, count: int, rng: np.random.Generator
) -> Ints:
    places, links = zip(*(routes.crossings(server, ends) for server in servers), strict=True)
    # Small whole numbers, so that their sum names the servers that reach a receiver over a link.
    marks = np.repeat(rng.integers(1, 2**40, len(servers)), list(map(len, links))).astype(np.float64)
    used = Sparse.summed(np.concatenate(places), np.concatenate(links), marks, len(ends), routes.links)
    used = used.with_values(np.unique(used.value, return_inverse=True)[1].astype(np.float64))

    group = np.zeros(routes.links, np.intp)  # group 0 holds the links that are not seen yet
    promise = _gains(used, group).astype(np.float64)
    chosen = []
    for _ in range(min(count, len(ends))):
        leaders = np.argpartition(-promise, min(_RECEIVERS_TRIED, len(ends) - 1))[:_RECEIVERS_TRIED]
        tried = np.union1d(leaders, rng.integers(0, len(ends), _RECEIVERS_TRIED))
        tried = tried[promise[tried] >= 0]
        promise[tried] = _gains(used.rows(tried), group)
        chosen.append(best := tried[promise[tried].argmax()])
        promise[best] = -1
        own = used.rows(np.array([best]))
        old_group_and_servers = group[own.column] + 1j * own.value  # a pair that np.unique can sort
        group[own.column] = group.max() + 1 + np.unique(old_group_and_servers, return_inverse=True)[1]
    return ends[chosen]


def _gains(used: Sparse, group: Ints) -> Ints:
    """The groups that each receiver would add: the pieces it cuts, less the groups it uses up."""
    sizes = np.bincount(group)
    sizes[0] = -1
    touched, place, crossed = np.unique(
        used.row * len(sizes) + group[used.column], return_inverse=True, return_counts=True
    )
    kinds = int(used.value.max()) + 1
    pieces = np.bincount(np.unique(place * kinds + used.value.astype(np.intp)) // kinds)
    added = pieces - (crossed == sizes[touched % len(sizes)])
    return np.bincount(touched // len(sizes), added, used.height).astype(np.intp)
