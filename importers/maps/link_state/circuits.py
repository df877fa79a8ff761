"""Which adjacency of one router is which of its neighbour's, where the two have several."""

from collections.abc import Sequence
from ipaddress import ip_network

from losstomo_graph.importers.maps.link_state.adverts import Adjacency
from losstomo_graph.model.map import Circuit
from losstomo_graph.support.addresses import is_address, parse_address

_Networks = Sequence[tuple[str, float]]

_UNRELATED = 2**128


def paired(
    area: str,
    ours: Sequence[Adjacency],
    theirs: Sequence[Adjacency],
    on_ours: _Networks,
    on_theirs: _Networks,
) -> list[Circuit]:
    """The circuits between two routers, from each one's adjacencies and the networks that they share."""
    ours, left = with_subnets(ours, on_ours), with_subnets(theirs, on_theirs)
    found = []
    for one in sorted(ours, key=lambda one: min(_apart(one, other) for other in left)) if ours[1:] else ours:
        if not left:
            break
        other = min(left, key=lambda other: _apart(one, other)) if left[1:] else left[0]
        left.remove(other)
        ends = _plainest(one.interface, other.far_interface), _plainest(other.interface, one.far_interface)
        found.append(Circuit(*ends, one.cost, other.cost, area))
    return sorted(set(found))


def with_subnets(adjacencies: Sequence[Adjacency], networks: _Networks) -> list[Adjacency]:
    """Name each interface that has no address by its subnet, which is the network of the same cost."""
    unnamed = [each for each in adjacencies if not is_address(each.interface)]
    found = [each for each in adjacencies if is_address(each.interface)]
    for cost in dict.fromkeys(each.cost for each in unnamed):
        some = [each for each in unnamed if each.cost == cost]
        subnets = [network for network, own in networks if own == cost]
        subnets = sorted([each for each in subnets if ":" not in each] or subnets)
        if len(subnets) == len(some):
            some.sort(key=lambda each: int(parse_address(each.far_interface) or 0))
            subnets.sort(key=lambda each: int(ip_network(each).network_address))
            some = [each._replace(interface=subnet) for each, subnet in zip(some, subnets, strict=True)]
        found += some
    return found


def _apart(one: Adjacency, other: Adjacency) -> int:
    """How unlikely two adjacencies are to be the ends of one circuit, whose addresses differ the least."""
    if one.interface and one.interface in (
        other.far_interface,
        other.interface if "/" in one.interface else "",
    ):
        return 0
    ends = [parse_address(each.interface.partition("/")[0]) for each in (one, other)]
    return int(ends[0]) ^ int(ends[1]) if ends[0] and ends[1] else _UNRELATED


def _plainest(own: str, by_neighbour: str) -> str:
    return by_neighbour if not own or (is_address(by_neighbour) and not is_address(own)) else own
