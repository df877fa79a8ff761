"""Areas, hosts and overloaded routers. `test_against_frr` holds the same code to real routers."""

from ospf_dumps import interface, ospf_dump, router_id
from reader_checks import read

from losstomo_graph.model.evidence import Hop, Route
from losstomo_graph.routing.networks import Networks
from losstomo_graph.routing.own_network import own_forwarding
from losstomo_graph.tracing.in_networks import routers_of_hops


def route(reading, start, goal):
    ends = [router_id(each) if isinstance(each, int) else each for each in (start, goal)]
    (hops,) = own_forwarding(reading.routers, reading.links, ends, True, True).routes([tuple(ends)])
    return [int(key[9:]) if key.startswith("198.19.") else key for key in hops]


def test_a_route_inside_an_area_beats_a_shorter_one_outside_it():
    reading = read(ospf_dump([(1, 2, 50), (1, 3, 1, 1, 1), (3, 2, 1, 1, 1)], [(2, "192.0.2.0", 1)]))
    assert route(reading, 1, 2) == [1, 2]
    assert route(reading, 1, "192.0.2.9") == [1, 3, 2, "192.0.2.9"]
    assert route(reading, 3, 2) == [3, 2]


def test_a_border_on_the_way_takes_over():
    reading = read(ospf_dump([(4, 1, 1), (1, 2, 1), (1, 3, 50, 50, 1), (2, 3, 1, 1, 1)]))
    assert route(reading, 4, 3) == [4, 1, 3]


def test_an_overloaded_router_carries_only_its_own_hosts():
    reading = read(ospf_dump([(1, 2, 1), (2, 3, 1), (1, 3, 9), (2, 4, 1)], [(2, "192.0.2.0", 0)]))
    reading.routers[1].kind = "overloaded"
    assert route(reading, 1, 3) == [1, 3]
    assert route(reading, 1, "192.0.2.9") == [1, 2, "192.0.2.9"]
    assert route(reading, "192.0.2.9", 4) == ["192.0.2.9", 2, 4]
    assert route(reading, 1, 4) == []


def test_a_host_on_two_routers_joins_neither_to_the_other():
    reading = read(ospf_dump([(1, 2, 50)], [(1, "192.0.2.0", 0), (2, "192.0.2.0", 0)]))
    routers = own_forwarding(reading.routers, reading.links, ["192.0.2.9"], True, True)
    assert routers.routes([(router_id(1), router_id(2))]) == [(router_id(1), router_id(2))]


def test_a_trace_finds_its_routers_by_their_networks_alone():
    reading = read(ospf_dump([(1, 2, 1), (2, 3, 1)], [(1, "192.0.2.0", 0), (3, "203.0.113.0", 0)]))
    hosts = ["192.168.1.1", "192.0.2.1", interface(0, 2), interface(1, 2), "203.0.113.5", "203.0.113.9"]
    trace = Route(None, hosts[-1], tuple(Hop((each,)) for each in hosts), reached=True)
    assert routers_of_hops([trace], Networks(reading.routers), {}) == {
        "192.0.2.1": router_id(1),
        interface(0, 2): router_id(2),
        interface(1, 2): router_id(3),
    }
