from collections import Counter
from itertools import pairwise, permutations, product

import networkx as nx
import numpy as np
import pytest
from maps_in_memory import forwarding_of, graph_of, routes_of

from losstomo_graph.routing.topology import Topology


def random_graph(seed):
    rng = np.random.default_rng(seed)
    links = nx.connected_watts_strogatz_graph(14, 4, 0.4, seed=seed).edges
    return graph_of(" ".join(f"r{a}-r{b}:{rng.integers(1, 4)}:{rng.integers(1, 4)}" for a, b in links))


def shares(forwarding, pairs):
    spread = forwarding.spread(*forwarding.numbers([key for pair in pairs for key in pair]).reshape(-1, 2).T)
    found = [{} for _ in pairs]
    for leg, tail, head, share in zip(spread.leg, spread.tail, spread.head, spread.share, strict=True):
        found[leg][forwarding.keys[tail], forwarding.keys[head]] = share
    return found


@pytest.mark.parametrize("seed", range(6))
def test_shares_are_those_of_listing_every_route(seed):
    graph = random_graph(seed)
    # The search runs from the starts or from the goals, whichever are fewer.
    pairs = [pair[:: (-1) ** seed] for pair in product(["r0", "r1"], sorted(graph)[2:])]
    for pair, found in zip(pairs, shares(forwarding_of(graph), pairs), strict=True):
        expected = Counter()
        for route, chance in routes_of(graph, *pair).items():
            expected.update(dict.fromkeys(pairwise(route), chance))
        assert found == pytest.approx(dict(expected))


@pytest.mark.parametrize("seed", range(3))
def test_the_route_that_is_drawn_is_the_carved_one_and_ties_are_known(seed):
    graph = random_graph(seed)
    links = [(a, b) for a, b in graph.edges if a < b]
    there, back = ([graph.edges[link[::way]]["weight"] for link in links] for way in (1, -1))
    topology, pairs = (
        Topology.from_links(graph, links, there, reverse_weights=back),
        list(permutations(graph, 2)),
    )
    for (root, receiver), route in zip(pairs, topology.forwarding(True).routes(pairs), strict=True):
        assert route == topology.paths(root, [receiver], weighted=True)[receiver]
        tied = topology.parents_and_ties(root, weighted=True)[1]
        assert tied.isdisjoint(route) == (len(routes_of(graph, root, receiver)) == 1)


def test_a_fabric_with_countless_routes_takes_one_entry_for_each_link():
    layers = [["s"], *([f"n{depth}.{place}" for place in range(4)] for depth in range(30)), ["t"]]
    graph = graph_of(" ".join(f"{a}-{b}" for near, far in pairwise(layers) for a in near for b in far))
    (found,) = shares(forwarding_of(graph), [("s", "t")])
    assert len(found) == 4 + 29 * 16 + 4
    assert found["n7.1", "n8.2"] == pytest.approx(1 / 16)


def test_sums_that_differ_only_by_rounding_are_ties():
    (found,) = shares(forwarding_of(graph_of("s-a:0.1 a-t:0.2 s-t:0.3")), [("s", "t")])
    assert found == {("s", "a"): 0.5, ("a", "t"): 0.5, ("s", "t"): 0.5}


def test_a_detour_avoids_the_link_and_a_bridge_has_none():
    forwarding = forwarding_of(graph_of("a-b b-c a-c:5 c-d x-y"))
    assert forwarding.detour("a", "b") == ("a", "c", "b")
    assert forwarding.detour("c", "d") == ()
    assert forwarding.routes([("a", "x"), ("a", "d")]) == [(), ("a", "b", "c", "d")]


def test_a_link_to_a_leaf_needs_no_weight():
    assert Topology.from_links("abch", ["ab", "bc", "ca", "ah"], [1, 2, 3, None]).weighted
    assert not Topology.from_links("abch", ["ab", "bc", "ca", "ah"], [1, None, 3, 1]).weighted
