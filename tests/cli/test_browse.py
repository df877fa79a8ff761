import sys
from urllib.parse import parse_qs, urlsplit

import py2neo
import pytest
from small_map import EDGES, losses, write

from losstomo_graph import InputError, LosstomoError, from_py2neo, to_subgraph
from losstomo_graph.server.browser import GALLERY, gallery_file, guessed_address

DRAWN = {
    "hotspots": {"web", "r1", "r2", "r3", "bob"},
    "neighbourhood": {"r1", "r2", "r3", "alice", "bob", "dave"},
    "route": {"web", "r1", "r2", "r3"},
    "affected": {"r2", "r3", "alice", "bob"},
    "ambiguous": {"r2", "r3", "alice", "bob"},
    "lemma1": {"web", "r1", "r2", "r3", "alice", "bob", "carol", "erin"},
    "changed": {"r1", "carol", "r2", "r3", "bob"},
}


def keys_in(value):
    if isinstance(value, dict):
        return {value["key"]} if "key" in value else keys_in(list(value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


def hotspots_in(value):
    if isinstance(value, dict):
        return [value] if {"caption", "hops"} <= value.keys() else hotspots_in(list(value.values()))
    return [link for part in value for link in hotspots_in(part)] if isinstance(value, list) else []


@pytest.fixture
def solved(web):
    web("infer", "web", "--observations", losses(alice=0, bob=0, carol=0.1, erin=0))
    web("infer", "web", "--observations", losses(alice=0.2, bob=0.21, carol=0, erin=0))
    return web


# Two are tables, and the counts here have no round trips.
@pytest.mark.parametrize("name", sorted(GALLERY.keys() - {"recent", "frequent", "delays"}))
def test_each_gallery_query_draws_its_picture(solved, work, name):
    values = {"trees": ["web"], "router": "r3", "limit": 10}
    assert keys_in(work.query(gallery_file(f"{name}.cypher"), values)) == DRAWN[name]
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
    assert [link["tree"] for link in hotspots_in(work.query(query))] == [name]
    assert server.password not in link + web("browse", "--no-open").out


def test_a_hostile_router_stays_text(losstomo, work):
    name = "x'\\u0027`&#;<b>$limit"
    work.import_map("m", write("map.csv", f"source,target\nweb,r1\nr1,bob\nr1,{name}\n"))
    work.carve("web", map="m", root="web")
    work.infer("web", losses(**{name: 0.1, "bob": 0}))
    query = losstomo.json("browse", "--show", "route", "--router", name)["query"]
    assert keys_in(work.query(query)) == {"web", "r1", name}


def test_a_route_shows_a_hotspot_that_runs_past_its_branch(web, work):
    web("infer", "web", "--observations", losses(alice=0.1, carol=0))
    rows = work.query(web.json("browse", "--show", "route", "--router", "erin")["query"])
    assert [link["hops"] for link in hotspots_in(rows)] == [["r1", "r2", "r3", "alice"]]


def test_the_choice_of_result_and_its_size(solved, work):
    solved("tree", "back", "--map", "m", "--root", "erin")
    solved("infer", "back", "--observations", losses(alice=0, bob=0, carol=0.5, web=0))

    def drawn(*options):
        return [link["tree"] for link in hotspots_in(work.query(solved.json("browse", *options)["query"]))]

    assert drawn() == ["back"]
    assert drawn("--tree", "web") == ["web", "web"]
    assert drawn("--map", "m") == ["back", "web", "web"]
    assert drawn("--map", "m", "--limit", 2) == ["back", "web"]
    assert "will be empty" in solved("browse", "--show", "changed", "--no-open").err


def test_bad_choices_are_refused(web):
    assert "no result" in web.refuses("browse")
    web("infer", "web", "--observations", losses(alice=0.1, bob=0))
    assert "Choose from" in web.refuses("browse", "--show", "all")
    assert "takes no --router" in web.refuses("browse", "--router", "bob")
    assert "Did you mean bob" in web.refuses("browse", "--show", "route", "--router", "bobb")
    assert "is on the map 'm'" in web.refuses("browse", "--tree", "web", "--map", "other")
    for url in ("javascript:alert(1)", "http://me:secret@localhost/"):
        assert "secret" not in web.refuses("browse", "--url", url)


def test_a_server_of_ones_own_keeps_its_password(solved, server, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", server.status().uri)
    monkeypatch.setenv("NEO4J_PASSWORD", server.password)
    shown = solved("browse", "--no-open").out
    assert shown.startswith("http://127.0.0.1:7474/browser/?")
    assert "NEO4J_PASSWORD" in shown
    assert server.password not in shown
    assert solved.json("browse", "--url", "http://localhost:1/b/#x")["url"].startswith(
        "http://localhost:1/b/?"
    )


def test_the_gallery_is_saved_with_no_result_stored(losstomo, tmp_path):
    assert len(losstomo.json("browse", "--save", "new/folder")["files"]) == len(GALLERY) + 1
    assert (tmp_path / "new/folder/style.grass").read_text() == gallery_file("style.grass")
    assert "cannot be made" in losstomo.refuses("browse", "--save", "new/folder/style.grass")


def test_other_servers_have_their_usual_address():
    assert guessed_address("neo4j://[::1]:7687") == "http://[::1]:7474/browser/"
    assert guessed_address("neo4j+s://x.databases.neo4j.io") == "https://x.databases.neo4j.io/browser/"


def test_the_real_browser_draws_a_red_hotspot(solved, server, page):
    page.goto(solved.json("browse")["url"])
    page.fill("input[data-testid=password]", server.password)
    page.click("button[data-testid=connect]")
    page.wait_for_selector("text=relationship.HOTSPOT", timeout=60_000)
    page.click("[data-testid=editor-Run]")
    page.wait_for_selector(".relationship path[fill='#FF7B72']", timeout=60_000)
    # A caption is cut short until the layout has settled.
    page.wait_for_selector(".relationship text:text-is('new 20%')", timeout=60_000)
    page.wait_for_selector(".node:has(circle[fill='#0B4F9C']):has-text('web')", timeout=60_000)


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


def test_a_stored_tree_becomes_a_subgraph(solved, work):
    for subgraph in (to_subgraph(work, "web"), to_subgraph(work.run("web").result)):
        assert [node["key"] for node in subgraph.nodes if node.has_label("Ambiguous")] == ["r3"]
        hotspots = [link for link in subgraph.relationships if type(link).__name__ == "HOTSPOT"]
        assert {link.end_node["key"]: link["loss"] for link in hotspots} == pytest.approx(
            {"r3": 0.2, "bob": 0.0125}
        )
        assert len(subgraph.relationships) == 7 + 2
    with pytest.raises(InputError, match="no tree 'nope'"):
        to_subgraph(work, "nope")


def test_without_py2neo_the_error_names_the_extra(work, monkeypatch):
    monkeypatch.setitem(sys.modules, "py2neo", None)
    with pytest.raises(LosstomoError, match="extra 'py2neo'"):
        to_subgraph(work, "web")
