"""What a release has stored must open, whole, in every later one. Never regenerate these files."""

import base64
import json
from pathlib import Path

from small_map import EDGES, losses, snapshot, write

STORED = json.loads((Path(__file__).parents[1] / "data" / "schema-1.json").read_text())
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


def test_a_graph_of_schema_1_opens_whole(web, cypher):
    cypher("MATCH (n) DETACH DELETE n")
    nodes = [
        node | {"properties": node["properties"] | {k: base64.b64decode(v) for k, v in node["bytes"].items()}}
        for node in STORED["nodes"]
    ]
    cypher(LINKS, links=STORED["links"], ids=[row["id"] for row in cypher(NODES, nodes=nodes)])
    for command, then in STORED["answers"].items():
        assert holds(web.json(*command.split()), then), command
    before = snapshot(cypher)["relationships"]
    web("import", write("map.csv", EDGES), "--map", "m")
    assert snapshot(cypher)["relationships"] == before
    assert web.json("infer", "web", "--observations", losses(alice=0.1, bob=0))["run"] == 3
    lossy = cypher("MATCH ()-[l:TREE_LINK {tree: 'web'}]->() WHERE l.loss > 0 RETURN l.hops AS hops")
    assert lossy == [{"hops": ["r3", "alice"]}]  # findings reach their links by a stored order
