import socket

import pytest
from small_map import EDGES, leftovers, losses, snapshot, write

from losstomo_graph import InputError, LosstomoError
from losstomo_graph.store import maps
from losstomo_graph.store.database import Database

FOREIGN = """CREATE (a:Theirs:Router {map: 'm', key: 'web'})
    -[:LINK]->(b:Theirs:Router:Ambiguous {map: 'm', key: 'r1'}),
    (:Theirs:Router {map: 'm', key: 'r1'}), (:Theirs:Map {name: 'm'}),
    (a)-[:HOTSPOT {tree: 'web', loss: 0.5}]->(b), (a)-[:TREE_LINK {tree: 'web', index: 0}]->(b)"""
THEIRS = """MATCH (n:Theirs) RETURN labels(n) AS labels, properties(n) AS node,
    COLLECT { MATCH (n)-[l]-() RETURN [type(l), properties(l)] ORDER BY elementId(l) } AS links
    ORDER BY elementId(n)"""


@pytest.fixture(params=["in place", "as a new build"])
def either_way(request, monkeypatch):
    if request.param != "in place":
        monkeypatch.setattr(maps, "small_revision", lambda *_: None)


def test_no_command_changes_other_peoples_data(losstomo, cypher, either_way):
    cypher(FOREIGN)
    losstomo("import", write("map.csv", EDGES), "--map", "m")
    cypher("""MATCH (a:LosstomoRouter {key: 'web'}), (b:LosstomoRouter {key: 'alice'})
        CREATE (a)-[:LINK]->(:Theirs:Router {key: 'shortcut'})-[:LINK]->(b)""")
    before = cypher(THEIRS)
    paths = losstomo.json("tree", "web", "--map", "m", "--root", "web")["paths"]
    assert paths[0] == ["web", "r1", "r2", "r3", "alice"]
    losstomo("infer", "web", "--observations", losses(alice=0.1, bob=0.2, carol=0, erin=0))
    losstomo("drop", "--tree", "web")
    smaller = write("new.csv", "source,target\nr1,r2\n")
    assert "2 old routers have relationships" in losstomo("import", smaller, "--map", "m").err
    losstomo("import", "map.csv", "--map", "m")
    losstomo("tree", "web", "--map", "m", "--root", "web")
    losstomo("drop", "--map", "m")
    assert cypher(THEIRS) == before
    assert leftovers(cypher) == 0


def test_importing_again_gives_the_same_graph(web, cypher, either_way):
    for loss in (0.1, 0.3):
        web("infer", "web", "--observations", losses(alice=0.1, bob=0.2, carol=loss, erin=0))
    before = snapshot(cypher)
    web("import", "map.csv", "--map", "m")
    assert snapshot(cypher) == before
    assert leftovers(cypher) == 0


def test_a_changed_map_keeps_its_trees_and_marks_them_stale(web, cypher, either_way):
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


def test_a_newer_schema_is_refused(web, cypher):
    cypher("MATCH (s:LosstomoSchema) SET s.version = 4")
    before = snapshot(cypher)
    for arguments in (["maps"], ["import", "map.csv", "--map", "m"], ["drop", "--map", "m"]):
        assert "schema version 4" in web.refuses(*arguments, status=1)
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
        "CALL db.clearQueryCaches()",
        "CALL db.stats.collect('QUERIES')",
        "CALL dbms.components() YIELD name CREATE (:X)",
        "CALL dbms.components() YIELD name CALL dbms.killConnection('none') YIELD message RETURN message",
        "// show \nCREATE USER eve SET PASSWORD 'long enough'",
    ],
)
def test_query_cannot_write(work, cypher, text):
    cypher("CREATE (:Router)")
    with pytest.raises(InputError):
        work.query(text)
    assert cypher("MATCH (n) WHERE NOT n:LosstomoSchema RETURN properties(n) AS n") == [{"n": {}}]


@pytest.mark.parametrize(
    "text",
    [
        "CALL dbms.components()",
        "CALL dbms.listConfig('heap')",
        "CALL dbms.components() YIELD name CALL db.info() YIELD id RETURN *",
        "CALL db.stats.retrieve('GRAPH COUNTS')",
        "CALL db.schema.visualization()",
        "SHOW USERS",
        "// all of them\nSHOW DATABASES",
    ],
)
def test_query_may_call_what_only_tells(work, text):
    assert work.query(text)


def test_a_parameter_may_be_any_value(losstomo, server):
    def kind(parameter):
        return losstomo.json("query", "RETURN valueType($x) AS kind", "--param", parameter)[0][
            "kind"
        ].split()[0]

    assert [kind(f"x{value}") for value in ("=5", ":='5'", ":=5")] == ["STRING", "STRING", "INTEGER"]
    assert [kind(f"x:={value}") for value in ("true", "date()", "{a: 1}")] == ["BOOLEAN", "DATE", "MAP"]
    assert "neither JSON nor a Cypher value" in losstomo.refuses("query", "RETURN $x", "--param", "x:=web")


def test_a_number_given_as_text_is_pointed_out_when_it_finds_nothing(losstomo, server):
    for text, doubted in (("UNWIND [5] AS n WITH n WHERE n = $x RETURN n", True), ("RETURN $x", False)):
        assert ("--param x:=5" in losstomo("query", text, "--param", "x=5").err) == doubted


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
    with pytest.raises(LosstomoError, match=r"needs about 10\.00 GiB .* LOSSTOMO_HEAP \(such as 15g\)"):
        Database(driver, "neo4j").require_memory(10 * 2**30, "It", "Do less.")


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
