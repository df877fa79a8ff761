"""Finding routers and sources by the networks of a map, where it does not list their addresses."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from losstomo_graph.model.evidence import Route
from losstomo_graph.model.reading import Reading
from losstomo_graph.routing.networks import Networks


def routers_of_hops(routes: Iterable[Route], networks: Networks, known: Mapping[str, str]) -> dict[str, str]:
    """The router that owns each address in the middle of a trace, where only one can.

    A router answers from the interface that the probe came in by. So it is on that address's network, it is
    not the router before it, and it is on the next address's network too.
    """
    owners: dict[str, set[str]] = {}
    rows = {
        tuple(hop.responders for hop in route.hops[: len(route.hops) - route.reached]) for route in routes
    }
    steps = {(a[0], b[0]) for row in rows for a, b in pairwise(row) if len(a) == len(b) == 1 and a != b}
    for host in {host for row in rows for responders in row for host in responders}:
        owners[host] = {known[host]} if host in known else networks.routers_on(host)
    for near, far in sorted(steps):
        if near not in known:
            owners[near] = owners[near] & networks.routers_on(far) or owners[near]
    for row in sorted(rows):
        for before, hosts in pairwise(row):
            if len(before) == 1 and len(last := owners[before[0]]) == 1:
                owners |= {
                    host: owners[host] - last for host in hosts if host not in known and host != before[0]
                }
    # Where a trace enters the map, a customer's router is on the network of the one that follows it.
    for near, far in steps:
        if near not in known and owners[near] == owners[far]:
            owners[near] = set()
    return {host: min(keys) for host, keys in owners.items() if len(keys) == 1 and host not in known}


def addresses_of_sources(
    readings: Sequence[Reading], networks: Networks, known: Mapping[str, str]
) -> dict[str, str]:
    """The address of each source of a mesh that has only a name: the one target that it leaves out.

    One such source alone may just have a shorter list, so its traces must start in that target's network.
    """
    targets: dict[str, set[str]] = defaultdict(set)
    gateways: dict[str, set[str]] = defaultdict(set)
    for reading in readings:
        for each in reading.observations:
            targets[each.server or ""].add(each.receiver)
        for route in reading.routes:
            gateways[route.source or ""].update(route.hops[0].responders)
    every = {target for some in targets.values() for target in some if networks.holding(target)}
    left_out = {
        source: min(rest)
        for source, own in targets.items()
        if source and source not in known and not networks.holding(source) and len(rest := every - own) == 1
    }
    is_mesh = len(set(left_out.values())) == len(left_out) > 1
    return {
        source: address
        for source, address in left_out.items()
        if (
            any(networks.holding(each) == networks.holding(address) for each in gateways[source])
            if gateways[source]
            else is_mesh
        )
    }
