"""Maps written in a few words, solved with no database, and every route on them by brute force."""

from itertools import pairwise

import networkx as nx
import numpy as np

from losstomo_graph.analysis.solve import solve
from losstomo_graph.model.evidence import Counts, Observation
from losstomo_graph.model.reading import Reading
from losstomo_graph.routing.topology import Topology
from losstomo_graph.tracing.assemble import assemble


def graph_of(text):
    """`a-b b-c:5 c-d:5:9`: links, with a cost for both directions or for each."""
    graph = nx.DiGraph()
    for word in text.split():
        link, *costs = word.split(":")
        (a, b), costs = link.split("-"), [float(cost) for cost in costs or [1]]
        graph.add_weighted_edges_from([(a, b, costs[0]), (b, a, costs[-1])])
    return graph


def forwarding_of(graph):
    links = [(a, b) for a, b in graph.edges if a < b]
    there, back = ([graph.edges[link[::way]]["weight"] for link in links] for way in (1, -1))
    return Topology.from_links(graph, links, there, reverse_weights=back).forwarding(True)


def routes_of(graph, start, goal):
    """Each shortest route, with the chance that even splits at every router give it."""
    routes = list(map(tuple, nx.all_shortest_paths(graph, start, goal, "weight")))
    steps = {step for route in routes for step in pairwise(route)}
    return {route: np.prod([1 / sum(a == key for a, _ in steps) for key in route[:-1]]) for route in routes}


def pings(graph, pairs, faults, sent=500, round_trip=True, spray=False, seed=0):
    """Counts of probes that go as routers send them. `faults` gives the loss of directed links."""
    rng, seen = np.random.default_rng(seed), []
    for source, target in pairs:
        passed = 1.0
        for leg in [(source, target), (target, source)][: 1 + round_trip]:
            routes = routes_of(graph, *leg)
            each = [
                np.prod([1 - faults.get(step, 0) for step in pairwise(route)]) for route in sorted(routes)
            ]
            chances = [routes[route] for route in sorted(routes)]
            passed *= np.dot(each, chances) if spray else rng.choice(each, p=chances)
        counts = Counts(sent, int(rng.binomial(sent, max(1 - passed, 0))))
        seen.append(Observation(target, source, evidence=counts, round_trip=round_trip))
    return seen


def solved(graph, observations, routes=(), options=None):
    forwarding, reading = forwarding_of(graph), Reading("test", "f", [], [], list(routes), list(observations))
    return solve(assemble([reading], {}, forwarding), options, lambda: forwarding)


def cables(hotspot):
    return {"-".join(sorted(step)) for step in hotspot.steps}
