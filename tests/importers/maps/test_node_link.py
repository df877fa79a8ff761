import json
from importlib.resources import files

import networkx
import pytest
from hypothesis import given
from reader_checks import graphs, pairs, read, refusal, seeded, simple_pairs

from losstomo_graph.model.map import Link, Router


def topohub(name):
    data = (files("topohub") / f"data/{name}.json").read_bytes()
    return read(data), json.loads(data)


@pytest.mark.parametrize(
    "name", ["caida/2024-08/7018", "topozoo/AttMpls", "backbone/africa", "sndlib/polska"]
)
def test_topohub_keeps_names_and_positions_but_dist_is_no_weight(name):
    reading, data = topohub(name)
    assert [(router.key, router.name, [router.longitude, router.latitude]) for router in reading.routers] == [
        (str(node["id"]), node.get("name") or None, node["pos"]) for node in data["nodes"]
    ]
    assert reading.links == [Link(str(edge["source"]), str(edge["target"])) for edge in data["edges"]]


def test_a_drawing_has_no_places_on_earth():
    assert [router.latitude for router in topohub("gabriel/25/0")[0].routers] == [None] * 25
    assert read('{"nodes": [{"id": 1, "pos": [0.5, -1]}], "edges": []}').routers == [Router("1")]


@pytest.mark.parametrize("word", ["edges", "links"])
@seeded
@given(graphs)
def test_what_networkx_writes_comes_back(word, graph):
    reading = read(json.dumps(networkx.node_link_data(networkx.MultiDiGraph(graph[1]), edges=word)))
    assert pairs(reading) == simple_pairs(graph[1])


@pytest.mark.parametrize("nodes", [[{"name": "a"}, {"name": "b"}], [{"id": "a"}, {"id": "b"}], ["a", "b"]])
def test_ends_given_by_their_place_in_the_list(nodes):
    assert pairs(read(json.dumps({"nodes": nodes, "links": [{"source": 0, "target": 1}]}))) == [("a", "b")]


@pytest.mark.parametrize(
    "write",
    [
        lambda graph: json.dumps(networkx.node_link_data(graph, edges="edges")),
        lambda graph: "\n".join(networkx.generate_gml(graph)),
        lambda graph: "\n".join(networkx.generate_graphml(graph)),
    ],
)
@pytest.mark.parametrize(("kind", "weights"), [(networkx.DiGraph, (7, 3)), (networkx.MultiGraph, (3, None))])
def test_only_a_directed_graph_has_a_weight_for_each_direction(write, kind, weights):
    (link,) = read(write(kind([(0, 1, {"weight": 7}), (1, 0, {"weight": 3})]))).links
    assert (link.a, link.weight, link.reverse_weight) == ("0", *weights)


def test_attributes():
    node = {"id": 7.0, "label": "\ud800", "ip": "10.0.0.1/24", "asn": "AS5", "backbone": True, "city": "Bern"}
    edge = {"source": 7, "target": "8", "Weight": "2.5", "latency": 0}
    reading = read(json.dumps({"nodes": [node, {"id": 8, "address": "1 Main St."}], "edges": [edge]}))
    assert reading.routers == [Router("7", "\ufffd", "Bern", True, ("10.0.0.1",), asn=5), Router("8")]
    assert reading.links == [Link("7", "8", 2.5, 0)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"nodes": [{"id": 1}]}', "no list of edges"),
        ('{"nodes": [{"id": 1}, {}], "edges": []}', "no id"),
        ('{"nodes": [1, 2], "edges": [{"source": 1, "target": 2, "weight": NaN}]}', "from '1' to '2'"),
        ('{"nodes": [1], "edges": []} {}', "not one map"),
        ('{"nodes": [{"id": 1}, {"i', "cut off"),
    ],
)
def test_bad_files(text, cause):
    assert cause in refusal(read, text).problem
