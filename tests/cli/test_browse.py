from urllib.parse import parse_qs, urlsplit

import py2neo
import pytest
from small_map import EDGES, losses, write

from losstomo_graph import from_py2neo, to_subgraph
from losstomo_graph.browser import GALLERY, gallery_file, guessed_address

DRAWN = {
    "hotspots": {"web", "r1", "r2", "r3", "bob"},
    "neighbourhood": {"r1", "r2", "r3", "alice", "bob", "dave"},
    "route": {"web", "r1", "r2", "r3"},
    "affected": {"r2", "r3", "alice", "bob"},
    "ambiguous": {"r2", "r3", "alice", "bob"},
    "changed": {"r1", "carol", "r2", "r3", "bob"},
}


def keys_in(value):
    if isinstance(value, dict):
        return {value["key"]} if "key" in value else keys_in(list(value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


@pytest.fixture
def solved(web):
    web("infer", "web", "--observations", losses(alice=0, bob=0, carol=0.1, erin=0))
    web("infer", "web", "--observations", losses(alice=0.2, bob=0.21, carol=0, erin=0))
    return web


@pytest.mark.parametrize("name", GALLERY)
def test_each_gallery_query_draws_its_picture(solved, work, name):
    assert keys_in(work.query(gallery_file(f"{name}.cypher"), {"tree": "web", "router": "r3"})) == DRAWN[name]
    assert keys_in(work.query(solved.json("browse", "--show", name)["query"]))


@pytest.mark.parametrize(
    "name", ["a'b\"c`\n&#;<b>+%20", "\\u0022}) DELETE a // $router \\", "\\\\u005c\U0001f600"]
)
def test_a_hostile_name_stays_text_in_the_link(web, work, server, name):
    web("tree", name, "--map", "m", "--root", "web")
    web("infer", name, "--observations", losses(alice=0.1, bob=0))
    link = web.json("browse")["url"]
    (query,) = parse_qs(urlsplit(link).query)["arg"]
    assert not set(query) & set("&#;")
    assert work.query(query)[0]["h"]["tree"] == name
    assert server.password not in link + web("browse", "--no-open").out


def test_other_servers_have_their_usual_address():
    assert guessed_address("neo4j://[::1]:7687") == "http://[::1]:7474/browser/"
    assert guessed_address("neo4j+s://x.databases.neo4j.io") == "https://x.databases.neo4j.io/browser/"


def test_the_real_browser_draws_a_red_hotspot(solved, server, page):
    page.goto(solved.json("browse")["url"])
    page.fill("input[data-testid=password]", server.password)
    page.click("button[data-testid=connect]")
    page.wait_for_selector("text=You are connected", timeout=60_000)
    page.click("[data-testid=editor-Run]")
    page.wait_for_selector(".relationship path[fill='#D1242F']", timeout=60_000)
    assert "20.0%" in page.locator(".relationship text").all_text_contents()


def test_py2neo_users_bring_their_graph_and_get_subgraphs(server, cypher, tmp_path):
    graph = py2neo.Graph(server.status().uri, auth=(server.username, server.password))
    with from_py2neo(graph) as work:
        work.import_map("m", write(tmp_path / "map.csv", EDGES))
        carved = work.carve("web", map="m", root="web")
        result = work.infer("web", losses(tmp_path / "seen.csv", alice=0.1, bob=0, carol=0, erin=0)).result
    assert len(to_subgraph(carved).relationships) == 7
    graph.create(to_subgraph(result))
    copied = graph.run(
        "MATCH ()-[h:HOTSPOT]->(r) WHERE h.tree IS NULL RETURN r.key AS key, h.loss AS loss"
    ).data()
    assert copied == [{"key": "alice", "loss": pytest.approx(0.1)}]
    with pytest.raises(py2neo.ClientError):
        graph.schema.create_uniqueness_constraint("Theirs", "key")
    graph.service.connector.close()
