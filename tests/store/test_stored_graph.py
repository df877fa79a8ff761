"""What a release has stored must open, whole, in every later one. Never regenerate these files."""

import base64
import json
from datetime import datetime
from pathlib import Path

import pytest
from neo4j.spatial import WGS84Point
from small_map import EDGES, losses, snapshot, write

from losstomo_graph import Workspace
from losstomo_graph.store import upgrade
from losstomo_graph.store.database import Database
from losstomo_graph.store.failures import Refused

STORED = {
    schema: json.loads((Path(__file__).parents[1] / "data" / f"schema-{schema}.json").read_text())
    for schema in (1, 2)
}
# The properties that JSON cannot hold are listed apart, by their type.
DECODERS = {"bytes": base64.b64decode, "times": datetime.fromisoformat, "points": WGS84Point}
WEIGHTED_EDGES = """source,target,weight
web,r1,1\nr1,r2,2\nr2,r3,2\nr1,r3,9\nr3,alice,1\nr3,bob,1\nr1,carol,3\nr2,dave,1\ndave,erin,1.5"""
NODES = "UNWIND $nodes AS node CREATE (n:$(node.labels)) SET n = node.properties RETURN elementId(n) AS id"
LINKS = """UNWIND $links AS link
    MATCH (a), (b) WHERE elementId(a) = $ids[link.a] AND elementId(b) = $ids[link.b]
    CREATE (a)-[l:$(link.type)]->(b) SET l = link.properties"""


def holds(now, then):
    """Later releases may add fields."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def decoded(element):
    properties = dict(element["properties"])
    for kind, decode in DECODERS.items():
        for name, value in element.get(kind, {}).items():
            several = kind == "times" and isinstance(value, list)
            properties[name] = list(map(decode, value)) if several else decode(value)
    return element | {"properties": properties}


def load(cypher, schema):
    cypher("MATCH (n) DETACH DELETE n")
    nodes, links = (list(map(decoded, STORED[schema][part])) for part in ("nodes", "links"))
    cypher(LINKS, links=links, ids=[row["id"] for row in cypher(NODES, nodes=nodes)])


def assert_answers_as_then(losstomo, schema):
    for command, then in STORED[schema]["answers"].items():
        assert holds(losstomo.json(*command.split()), then), command


@pytest.fixture
def schema_1(web, cypher):
    load(cypher, 1)


@pytest.mark.parametrize("schema", STORED)
def test_a_stored_graph_opens_whole(web, cypher, schema):
    load(cypher, schema)
    assert_answers_as_then(web, schema)
    flagged = cypher("MATCH ()-[:BRANCH {lemma1: true}]->(r) RETURN DISTINCT r:Lemma1 AS labelled")
    assert flagged == [{"labelled": True}]


@pytest.mark.parametrize("schema", STORED)
def test_a_stored_graph_takes_its_map_again_and_a_new_run(web, cypher, schema):
    load(cypher, schema)
    runs = cypher("MATCH (run:LosstomoRun) RETURN count(run) AS runs")[0]["runs"]
    web("maps")
    before = snapshot(cypher)["relationships"]
    web("import", write("map.csv", {1: EDGES, 2: WEIGHTED_EDGES}[schema]), "--map", "m")
    assert snapshot(cypher)["relationships"] == before
    assert web.json("infer", "web", "--observations", losses(alice=0.1, bob=0))["run"] == runs + 1
    lossy = cypher("MATCH ()-[l:TREE_LINK {tree: 'web'}]->() WHERE l.loss > 0 RETURN l.hops AS hops")
    assert lossy == [{"hops": ["r3", "alice"]}]  # findings reach their links by a stored order


@pytest.mark.parametrize("tree", ["web", "office", "hub"])
def test_the_runs_of_schema_2_are_shown_with_their_verdicts(web, cypher, tree):
    load(cypher, 2)
    command = "hotspots --tree web --run 3" if tree == "web" else f"hotspots --tree {tree}"
    (then,) = STORED[2]["answers"][command]["results"]
    assert then["verdict"] in web(*command.split(), "--verbose", "--html", "page.html").text


def everything(cypher):
    nodes = cypher(
        "MATCH (n) RETURN elementId(n) AS id, labels(n) AS labels, n {.*, changed: null} AS values"
    )
    links = cypher("MATCH ()-[l]->() RETURN elementId(l) AS id, type(l) AS labels, properties(l) AS values")
    return {row["id"]: row for row in nodes + links}


def test_the_upgrade_only_adds(schema_1, web, cypher):
    before = everything(cypher)
    web("maps")
    after = everything(cypher)
    assert len(after) > len(before) > 0
    for element, then in before.items():
        if "LosstomoSchema" not in then["labels"]:
            assert holds(after[element]["values"], then["values"])
            assert set(then["labels"]) <= set(after[element]["labels"])


def test_the_links_of_schema_2_gain_a_weight_for_each_direction(web, cypher):
    load(cypher, 2)
    before = everything(cypher)
    web("maps")
    after = everything(cypher)
    assert all(
        holds(after[key]["values"], then["values"])
        for key, then in before.items()
        if "version" not in then["values"]
    )
    weights = cypher("MATCH ()-[l:LINK]->() WHERE l.weight > 0 RETURN l.reverse_weight = l.weight AS both")
    assert weights == [{"both": True}] * 9
    assert web.json("tree", "new", "--map", "m", "--root", "web", "--weighted")["paths"][0][:4] == [
        "web",
        "r1",
        "r2",
        "r3",
    ]


def test_old_runs_gain_a_history(schema_1, web, cypher):
    past = web.json("query", web.json("browse", "--show", "frequent")["query"])
    assert [(">".join(row["hops"]), row["runs"]) for row in past] == [
        ("r3>bob", 2),
        ("r2>dave>erin", 1),
        ("r2>r3", 1),
        ("r1>carol", 1),
    ]
    assert (
        cypher("MATCH (run:LosstomoRun) RETURN run.start = datetime(run.time) AS same")
        == [{"same": True}] * 2
    )
    assert cypher(
        "MATCH ()-[h:HOTSPOT]->() RETURN DISTINCT h.kind AS kind, h.likeliest = h.hops AS whole"
    ) == [{"kind": "link", "whole": True}]
    assert cypher("MATCH (r:LosstomoServer) RETURN r.caption AS caption") == [{"caption": "web"}]
    assert cypher("MATCH (t:LosstomoTree) RETURN t.recent[0] = t.latest AS named") == [{"named": True}]


def test_old_trees_and_results_gain_their_routers_coordinates(schema_1, driver, cypher):
    cypher("MATCH (r:Router {key: 'bob'}) SET r.latitude = 59.9, r.longitude = 10.7")
    work = Workspace(driver, "neo4j")
    assert work.query("MATCH (r:Router {key: 'bob'}) RETURN r.location.latitude AS at") == [{"at": 59.9}]
    for run in (work.run("web", 1), work.infer("web", losses(alice=0.1, bob=0))):
        labels = run.result.labels
        assert (labels["bob"].latitude, labels["bob"].longitude, labels["alice"].latitude) == (
            59.9,
            10.7,
            None,
        )


def test_an_upgrade_that_is_cut_short_is_finished_once(schema_1, driver, cypher, monkeypatch):
    def interrupt(tx, runs, placed):
        if runs[0].number == 1:
            raise KeyboardInterrupt
        upgrade_runs(tx, runs, placed)

    upgrade_runs = upgrade._runs
    monkeypatch.setattr(upgrade, "_ROWS", 0)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(upgrade, "_runs", interrupt)
        Workspace(driver, "neo4j")
    state = "MATCH (s:LosstomoSchema) RETURN [s.version, s.upgrading, COUNT { (:LosstomoHotspot) }] AS state"
    assert cypher(state) == [{"state": [3, 1, 2]}]
    Workspace(driver, "neo4j")
    assert cypher(state) == [{"state": [3, None, 5]}]


def test_a_user_who_may_not_write_reads_schema_1_as_it_is(schema_1, web, cypher, monkeypatch):
    def refuse(*_):
        raise Refused("Neo4j does not allow this.", "")

    monkeypatch.setattr(Database, "publish", refuse)  # Community Edition has no roles
    assert_answers_as_then(web, 1)
    assert cypher("MATCH (s:LosstomoSchema) RETURN s.version AS version") == [{"version": 1}]
