import socket
from importlib import resources

import pytest
from small_map import EDGES, leftovers, losses, snapshot, write

from losstomo_graph import InputError, LosstomoError
from losstomo_graph.store.database import Database

FOREIGN = """CREATE (a:Theirs:Router {map: 'm', key: 'web'})
    -[:LINK]->(b:Theirs:Router:Ambiguous {map: 'm', key: 'r1'}),
    (:Theirs:Router {map: 'm', key: 'r1'}), (:Theirs:Map {name: 'm'}),
    (a)-[:HOTSPOT {tree: 'web', loss: 0.5}]->(b), (a)-[:TREE_LINK {tree: 'web', index: 0}]->(b)"""
THEIRS = """MATCH (n:Theirs) RETURN labels(n) AS labels, properties(n) AS node,
    COLLECT { MATCH (n)-[l]-() RETURN [type(l), properties(l)] ORDER BY elementId(l) } AS links
    ORDER BY elementId(n)"""
SCANS = ("AllNodesScan", "NodeByLabelScan", "AllRelationshipsScan", "RelationshipTypeScan")


def test_no_command_changes_other_peoples_data(losstomo, cypher):
    cypher(FOREIGN)
    losstomo("import", write("map.csv", EDGES), "--map", "m")
    cypher("""MATCH (a:LosstomoRouter {key: 'web'}), (b:LosstomoRouter {key: 'alice'})
        CREATE (a)-[:LINK]->(:Theirs:Router {key: 'shortcut'})-[:LINK]->(b)""")
    before = cypher(THEIRS)
    paths = losstomo.json("tree", "web", "--map", "m", "--root", "web")["paths"]
    assert paths[0] == ["web", "r1", "r2", "r3", "alice"]
    losstomo("infer", "web", "--observations", losses(alice=0.1, bob=0.2, carol=0, erin=0))
    assert "2 old routers have relationships" in losstomo("import", "map.csv", "--map", "m").err
    losstomo("drop", "--map", "m")
    assert cypher(THEIRS) == before
    assert leftovers(cypher) == 0


def test_importing_again_gives_the_same_graph(web, cypher):
    for loss in (0.1, 0.3):
        web("infer", "web", "--observations", losses(alice=0.1, bob=0.2, carol=loss, erin=0))
    before = snapshot(cypher)
    web("import", "map.csv", "--map", "m")
    assert snapshot(cypher) == before
    assert leftovers(cypher) == 0


def test_a_changed_map_keeps_its_trees_and_marks_them_stale(web, cypher):
    web("infer", "web", "--observations", losses(alice=0.1, bob=0, carol=0, erin=0))
    smaller = write("new.csv", EDGES.replace("r3,alice\n", ""))
    assert web.json("import", smaller, "--map", "m")["stale_trees"] == ["web"]
    assert cypher("MATCH (r:Router {key: 'alice'}) RETURN r") == []
    assert cypher("MATCH ()-[:HOTSPOT]->(r:LosstomoRetired) RETURN r.key AS key") == [{"key": "alice"}]
    shown = web("hotspots", "--map", "m")
    assert "r3 > alice" in shown.out
    assert "stale" in shown.err
    assert "stale" in web("infer", "web", "--observations", "seen.csv").err
    assert not web.json("tree", "web", "--map", "m", "--root", "web")["stale"]
    assert cypher("MATCH ()-[h:HOTSPOT]->() RETURN h") == []
    assert len(web.json("history", "web")) == 2


def stored_queries():
    folders = (each for each in resources.files("losstomo_graph.cypher").iterdir() if each.is_dir())
    return {
        f"{folder.name}/{file.stem}": file.read_text("utf-8")
        for folder in folders
        for file in folder.glob("*.cypher")
    }


def test_no_query_scans_a_label_or_the_store_and_the_tree_search_prunes(web, driver):
    web("infer", "web", "--observations", losses(alice=0.1, bob=0, carol=0, erin=0))
    plans = {}
    for name, text in stored_queries().items():
        if " INDEX " not in text.replace("USING INDEX", "") and "SHOW " not in text:
            plan = driver.execute_query(f"EXPLAIN {text}", database_="neo4j").summary.plan
            plans[name] = plan["args"]["string-representation"]
    assert len(plans) > 40
    assert {name: plan for name, plan in plans.items() if any(scan in plan for scan in SCANS)} == {}
    assert "VarLengthExpand(Pruning,BFS" in plans["tree/carve"]
    own = driver.execute_query("EXPLAIN MATCH (r:Router {map: 'm', key: 'r1'}) RETURN r").summary.plan
    assert "NodeIndexSeek" in own["args"]["string-representation"]


def test_a_newer_schema_is_refused(web, cypher):
    cypher("MATCH (s:LosstomoSchema) SET s.version = 2")
    before = snapshot(cypher)
    for arguments in (["maps"], ["import", "map.csv", "--map", "m"], ["drop", "--map", "m"]):
        assert "schema version 2" in web.refuses(*arguments, status=1)
    assert snapshot(cypher) == before


@pytest.mark.parametrize(
    "text",
    [
        "MATCH (n) DETACH DELETE n",
        "profile CREATE (:X)",
        "MATCH (r:Router) CALL (r) { SET r.x = 1 } IN TRANSACTIONS",
        "DROP INDEX losstomo_hotspot",
        "CALL db.createLabel('X')",
        "CALL dbms.killConnections(['none'])",
        "TERMINATE TRANSACTIONS 'neo4j-transaction-0'",
        "CREATE USER eve SET PASSWORD 'long enough'",
        "RETURN 1; CREATE (:X)",
    ],
)
def test_query_cannot_write(work, cypher, text):
    cypher("CREATE (:Router)")
    with pytest.raises(InputError):
        work.query(text)
    assert cypher("MATCH (n) WHERE NOT n:LosstomoSchema RETURN properties(n) AS n") == [{"n": {}}]


def test_query_gives_plain_json(web):
    text = """MATCH p = (r:Router {key: $key})-[:LINK]-() RETURN r {.key} AS r, size(nodes(p)) + $n AS n,
        date('2026-01-02') AS day, 0.0 / 0 AS nan, p"""
    (row,) = web.json("query", text, "--param", "key=web", "--param", "n:=1")
    assert [part.get("key") for part in row.pop("p")] == ["web", None, "r1"]
    assert row == {"r": {"key": "web"}, "n": 3, "day": "2026-01-02", "nan": None}
    assert web.json("query", "SHOW INDEXES YIELD name WHERE name = 'losstomo_map'") == [
        {"name": "losstomo_map"}
    ]
    assert "cannot run the query" in web.refuses("query", "MATCH (")


def test_a_change_too_large_for_the_heap_is_refused_at_once(driver):
    with pytest.raises(LosstomoError, match=r"needs about 10\.0 GB .* LOSSTOMO_HEAP"):
        Database(driver, "neo4j").require_memory(10 * 2**30, "It")


@pytest.fixture
def named_server(server, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", server.status().uri.replace("bolt:", "neo4j:"))
    monkeypatch.setenv("NEO4J_USER", "neo4j")
    monkeypatch.setenv("NEO4J_PASSWORD", server.password)


def test_the_main_job_runs_through_routing(named_server, web):
    answer = web.json("infer", "web", "--observations", losses(alice=0.1, bob=0, carol=0, erin=0))
    assert answer["sparsity"] == 1


def test_a_wrong_server_password_or_database_is_named(named_server, losstomo, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for name, value, status, message in [
            ("NEO4J_DATABASE", "absent", 1, "NEO4J_DATABASE"),
            ("NEO4J_PASSWORD", "hunter22", 1, "refused the user name or password"),
            ("NEO4J_URI", f"bolt://127.0.0.1:{closed.getsockname()[1]}", 1, "No Neo4j answers"),
            ("NEO4J_URI", "http://127.0.0.1", 2, "not a Bolt address"),
            ("NEO4J_URI", "bolt://neo4j:hunter22@127.0.0.1", 2, "holds a user name or password"),
        ]:
            monkeypatch.setenv(name, value)
            error = losstomo.refuses("maps", status=status)
            assert message in error
            assert "hunter22" not in error


def test_every_lookup_made_for_each_row_is_pinned_to_a_seek():
    """Just after an import, stale statistics can make Neo4j scan the whole index for every key."""
    lookups = [
        line
        for text in stored_queries().values()
        for line in text.partition("UNWIND")[2].splitlines()
        if line.startswith("MATCH") and "{build: $build, key: " in line
    ]
    assert len(lookups) >= 14
    assert [line for line in lookups if "USING INDEX SEEK" not in line] == []
