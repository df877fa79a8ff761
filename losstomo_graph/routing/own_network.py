"""The routes of a map that knows its circuits, areas and networks, as a link-state database does.

Two things join the routers, in memory only. A host hangs on the routers of its network. And each of several
parallel circuits gets a stand-in halfway along, so that it is a place of its own.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from losstomo_graph.model.map import BACKBONES, LEVEL_2, OVERLOADED, Circuit, Link, Router, weights_of
from losstomo_graph.model.stand_ins import circuit_key
from losstomo_graph.routing.areas import BACKBONE, Areas
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.routing.networks import Networks
from losstomo_graph.routing.topology import Topology

_LEAST_COST = 2**-10  # so that sums are exact, and no link is free


def parallel(link: Link) -> dict[Circuit, str]:
    """The stand-in for each circuit of a link, if it has several that can be told apart."""
    if len({circuit[:2] for circuit in link.circuits}) < 2:
        return {}
    return {
        circuit: circuit_key(link.a, link.b, circuit.interface or circuit.far_interface)
        for circuit in link.circuits
    }


def own_forwarding(
    routers: Sequence[Router], links: Sequence[Link], hosts: Iterable[str], weighted: bool, apart: bool
) -> Forwarding:
    """The map's routes, with those of the hosts that its networks hold. Circuits may be kept `apart`."""
    keys, networks = {router.key for router in routers}, Networks(routers)
    pairs = ((link.a, link.b) for link in links)
    weighted = weighted and Topology.from_links(keys, pairs, [link.weight for link in links]).weighted
    costs: dict[tuple[str, str, str], float] = {}
    for a, b, area, weight in _arcs(links, weighted, apart):
        costs[a, b, area] = min(max(weight, _LEAST_COST), costs.get((a, b, area), np.inf))
    attached = {host: found for host in hosts if host not in keys and (found := networks.holding(host))}
    for host, found in attached.items():
        for key, network in found:
            costs[key, host, network.area], costs[host, key, network.area] = network.cost + 1, 1

    ordered = sorted(keys.union(attached, (tail for tail, _, _ in costs)))
    index = {key: number for number, key in enumerate(ordered)}
    tail, head = np.array([(index[a], index[b]) for a, b, _ in costs], np.intp).reshape(-1, 2).T
    cost = np.array(list(costs.values()), np.float64)
    is_host = np.isin(np.arange(len(ordered)), [index[host] for host in attached])
    ends_only = is_host | np.isin(ordered, [router.key for router in routers if router.kind == OVERLOADED])
    # Every route from such a node pays this once, which changes none of them. No other route can afford it.
    cost += (ends_only[tail] & ~is_host[head]) * (cost.sum() + 1)
    forwarding = Forwarding(ordered, tail, head, cost, weighted, is_host=is_host, ends_only=ends_only)
    homes = {key: [network.area for _, network in networks.holding(key)] for key in attached}
    homes |= {each.key: [own.area for own in networks.of_router(each)] for each in routers}
    areas = _areas([area for _, _, area in costs], {index[key]: own for key, own in homes.items() if own})
    return replace(forwarding, areas=areas)


def _arcs(links: Iterable[Link], weighted: bool, apart: bool) -> Iterator[tuple[str, str, str, float]]:
    for link in links:
        stand_ins = parallel(link) if apart else {}
        for circuit in link.circuits or [Circuit("", "", *weights_of(link))]:
            given = zip((circuit.weight, circuit.reverse_weight), weights_of(link), strict=True)
            there, back = (
                next((cost for cost in pair if cost is not None and weighted), 1) for pair in given
            )
            for tail, head, cost in ((link.a, link.b, there), (link.b, link.a, back)):
                if middle := stand_ins.get(circuit):
                    yield tail, middle, circuit.area, cost / 2
                    yield middle, head, circuit.area, cost / 2
                else:
                    yield tail, head, circuit.area, cost


def _areas(of_arc: Sequence[str], homes: Mapping[int, Sequence[str]]) -> Areas | None:
    if len(set(of_arc)) < 2:
        return None
    number: dict[str, int] = defaultdict(lambda: len(number), dict.fromkeys(BACKBONES, BACKBONE))
    return Areas(
        np.array([number[area] for area in of_arc]),
        {router: [number[area] for area in own] for router, own in homes.items()},
        nearest_exit=LEVEL_2 in of_arc,
    )
