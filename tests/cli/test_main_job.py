import json
from pathlib import Path

import networkx as nx
import pytest
from public_data import public
from small_map import EDGES, losses, snapshot, write

from losstomo_graph.importers.map_files import read_map

HOTSPOTS = "MATCH (:Router)-[h:HOTSPOT {tree: 'web'}]->(:Router) RETURN h.hops AS hops, h.loss AS loss"
TREE_LINKS = (
    "MATCH ()-[l:TREE_LINK {tree: $tree}]->() RETURN l.hops AS hops, l.loss AS loss, l.status AS status"
)
FINDINGS = """MATCH ()-[l:LINK]->() WHERE l.finding IS NOT NULL
    RETURN l.lossy_from AS a, l.lossy_to AS b, l.finding AS finding, l.loss AS loss ORDER BY a"""


def by_hops(rows, field="loss"):
    return {">".join(row["hops"]): row[field] for row in rows}


@pytest.mark.parametrize(("file", "counts"), [("7018.cch", (11800, 14293)), ("1239.cch", (10332, 12912))])
def test_planted_loss_comes_back_exactly_on_a_rocketfuel_map(losstomo, cypher, file, counts):
    file = public(f"rocketfuel/{file}")
    imported = losstomo.json("import", file, "--map", "isp")
    assert (imported["routers"], imported["links"]) == counts
    assert cypher("MATCH (:Router {map: 'isp'})-[l:LINK]->() RETURN count(l) AS n") == [{"n": counts[1]}]

    root = losstomo.json("routers", "--map", "isp")[0]["key"]
    paths = losstomo.json("tree", "web", "--map", "isp", "--root", root, "--sample", 500)["paths"]
    graph = nx.Graph((link.a, link.b) for link in read_map([file]).links)
    nearest = nx.predecessor(graph, root)
    assert len(paths) == 500
    assert all(
        path[place - 1] == min(nearest[path[place]]) for path in paths for place in range(1, len(path))
    )

    losstomo("simulate", "web", "--lossy", 10, "--exact", "--seed", 1, "--out", "obs.csv")
    truth = by_hops(json.loads(Path("obs.truth.json").read_text())["hotspots"])
    assert len(truth) == 10
    assert by_hops(losstomo.json("infer", "web", "--observations", "obs.csv")["hotspots"]) == pytest.approx(
        truth
    )
    assert by_hops(losstomo.json("query", HOTSPOTS)) == pytest.approx(truth)


def test_the_demo_finds_its_simulated_truth(losstomo, cypher):
    answer = losstomo.json("demo")
    assert answer["simulated"]
    assert by_hops(answer["hotspots"]).keys() == by_hops(answer["truth"]).keys()
    assert "SIMULATED" in losstomo("demo").out


def test_the_demo_leaves_a_users_map_of_its_name_alone(losstomo, cypher):
    losstomo("import", write("map.csv", EDGES), "--map", "demo")
    assert "would replace it" in losstomo.refuses("demo")


def test_a_tree_merges_chains_and_names_the_unreachable(web, cypher):
    carved = web.json("tree", "web", "--map", "m", "--root", "web")
    assert carved["unreachable"] == ["island", "islet"]
    assert [path[-1] for path in carved["paths"]] == ["alice", "bob", "carol", "erin"]
    expected = ["web>r1", "r1>r2", "r2>r3", "r3>alice", "r3>bob", "r1>carol", "r2>dave>erin"]
    assert by_hops(cypher(TREE_LINKS, tree="web")) == dict.fromkeys(expected)


def test_weights_change_the_route(losstomo, cypher):
    losstomo(
        "import",
        write("w.csv", "source,target,weight\ns,a,0.1\na,t,0.2\ns,t,5\ns,b,0.3\nt,x,1\n"),
        "--map",
        "w",
    )
    carve = ("tree", "t", "--map", "w", "--root", "s", "--receivers", write("r.txt", "x\n"))
    assert losstomo.json(*carve)["paths"] == [["s", "t", "x"]]
    assert losstomo.json(*carve, "--weighted")["paths"] == [["s", "a", "t", "x"]]


def test_a_second_result_leaves_nothing_of_the_first(web, cypher):
    web("infer", "web", "--observations", losses(alice=0.1, bob=0.28, carol=0, erin=0.05))
    assert cypher("MATCH (r:Ambiguous) RETURN r.key AS key ORDER BY key") == [{"key": "r2"}, {"key": "r3"}]
    branch = cypher("MATCH ()-[b:BRANCH {tree: 'web'}]->(:Router {key: 'r1'}) RETURN properties(b) AS b")[0][
        "b"
    ]
    assert {"g_in": 1, "g_out": 2, "lemma1": True, "ambiguous": False}.items() <= branch.items()

    web("infer", "web", "--observations", losses(alice=0, bob=0, carol=0.25, erin=0.5))
    assert by_hops(cypher(HOTSPOTS)) == pytest.approx({"r1>carol": 0.25, "r2>dave>erin": 0.5})
    assert cypher("MATCH (r:Ambiguous) RETURN r") == []
    assert cypher("MATCH (r:Lemma1) RETURN r.key AS key ORDER BY key") == [{"key": f"r{n}"} for n in "123"]
    assert [tuple(row.values()) for row in cypher(FINDINGS)] == [
        ("dave", "erin", "chain", None),
        ("r1", "carol", "pinned", pytest.approx(0.25)),
        ("r2", "dave", "chain", None),
    ]
    web("infer", "web", "--observations", losses(alice=0, bob=0, carol=0.25, erin=0))
    assert cypher("MATCH (r:Lemma1) RETURN r") == []


def test_unknown_is_never_stored_as_zero(web, cypher):
    web("infer", "web", "--observations", losses(alice=0, bob=0, carol=0, erin=0))
    web("infer", "web", "--observations", losses(alice=0.1, carol=0, erin=0))
    links = cypher(TREE_LINKS, tree="web")
    assert {hops for hops, loss in by_hops(links).items() if loss is None} == {"r2>r3", "r3>alice", "r3>bob"}
    assert [by_hops(links, "status")[hops] for hops in ("r2>r3", "r3>bob")] == ["shared", "unknown"]
    assert by_hops(cypher(HOTSPOTS)) == pytest.approx({"r2>r3>alice": 0.1})


def test_a_receiver_added_at_a_branch_settles_its_ambiguity(web):
    assert not web.json("infer", "web", "--observations", losses(alice=0.1, bob=0.2, carol=0, erin=0))[
        "unique"
    ]
    assert "Add a receiver at r3" in web("explain", "web", "r2", "r3").text
    answer = web.json("infer", "web", "--observations", losses(alice=0.1, bob=0.2, carol=0, erin=0, r3=0))
    assert answer["unique"]
    assert by_hops(answer["hotspots"]) == pytest.approx({"r3>bob": 0.2, "r3>alice": 0.1})


def test_routers_go_by_key_name_or_address(losstomo, cypher):
    routers = [
        ("1", "www.example.net", "2"),
        ("2", "192.0.2.2", "134"),
        ("3", "twin", "2"),
        ("4", "twin", "2"),
    ]
    lines = (
        f"{key} @Oslo ({len(near)}) -> {' '.join(f'<{other}>' for other in near)} ={name} r0\n"
        for key, name, near in routers
    )
    losstomo("import", write("x.cch", "".join(lines)), "--map", "x")
    for text, key in (("3", "3"), ("WWW.example.net", "1"), ("192.0.2.2", "2")):
        assert losstomo.json("tree", "t", "--map", "x", "--root", text)["root"] == key
    assert "by its key: 3 or 4" in losstomo.refuses("tree", "t", "--map", "x", "--root", "twin")
    assert "Did you mean 1 (www.example.net, Oslo)" in losstomo.refuses(
        "tree", "t", "--map", "x", "--root", "www.exmaple.net"
    )
    seen = write("seen.csv", "receiver,loss\nwww.example.net,0.1\n3,0\n")
    assert "192.0.2.2, Oslo > www.example.net, Oslo" in losstomo("infer", "t", "--observations", seen).out


def test_bad_input_is_refused_and_changes_nothing(web, cypher):
    web("infer", "web", "--observations", losses(alice=0.1, bob=0.1, carol=0, erin=0))
    web("import", "map.csv", "--map", "other")
    web("tree", "far", "--map", "other", "--root", "web")
    before = snapshot(cypher)
    infer = ("infer", "web", "--observations")
    for arguments, message in [
        (("import", write("empty", ""), "--map", "m"), "empty: The file is empty."),
        (("import", write("noise", "what is this\n"), "--map", "m"), "not recognised"),
        (("import", "absent", "--map", "m"), "absent"),
        (("import", "map.csv", "--map", " "), "no name for a map"),
        (("tree", "t", "--map", "mm", "--root", "web"), "Did you mean 'm'?"),
        (("tree", "web", "--map", "m", "--root", "nowhere"), "no router"),
        (("tree", "web", "--map", "m", "--root", "web", "--weighted"), "needs a weight on every link"),
        (("tree", "web", "--map", "m", "--root", "web", "--receivers", write("r", "bob\nbop\n")), "r:2:"),
        (
            ("tree", "web", "--map", "m", "--root", "web", "--receivers", write("i", "islet\n")),
            "No receiver can",
        ),
        (("tree", "web", "--map", "other", "--root", "web"), "belongs to the map 'm'"),
        (("simulate", "web", "--lossy", 99, "--out", "o.csv"), "there are 7 links"),
        (("simulate", "web", "--out", "no/such/o.csv"), "cannot be written"),
        (("infer", "wbe", "--observations", "seen.csv"), "no tree 'wbe'"),
        (("infer", "web", "far", "--observations", "seen.csv"), "different maps"),
        ((*infer, write("a.csv", "receiver,sent,lost\nbob,5,6\n")), "a.csv:2:"),
        ((*infer, losses("b.csv", bob=1.5)), "b.csv:2:"),
        ((*infer, losses("c.csv", bob=0, zed=0)), "c.csv:3:"),
        ((*infer, losses("d.csv", islet=0)), "No observation belongs"),
        ((*infer, "map.csv"), "no observations"),
        ((*infer, "seen.csv", "--min-loss", "5"), "such as 1%"),
        (("hotspots", "--map", "zzz"), "no map 'zzz'"),
        (("explain", "web", "alicia"), "Did you mean alice"),
        (("explain", "far", "bob"), "no result yet"),
        (("drop",), "--map M or --tree NAME"),
        (("drop", "--map", "other", "--tree", "web"), "has no tree"),
    ]:
        assert message in web.refuses(*arguments)
    assert snapshot(cypher) == before


def test_several_trees_give_one_answer_and_each_shows_it(web, cypher):
    web("tree", "back", "--map", "m", "--root", "carol")
    rows = [(s, r) for s in ("web", "back") for r in ("alice", "bob", "erin")] + [("web", "carol")]
    table = "".join(f"{s},{r},2000,{100 * (r != 'erin' and r != 'carol')}\n" for s, r in rows)
    answer = web.json(
        "infer", "web", "back", "--observations", write("j.csv", "server,receiver,sent,lost\n" + table)
    )
    assert list(by_hops(answer["hotspots"])) == ["r2>r3"]
    assert {"router": "r1", "g_in": 2, "g_out": 2}.items() <= answer["branches"][0].items()
    drawn = cypher(
        "MATCH ()-[h:HOTSPOT]->() RETURN h.tree AS tree, h.probability > 0.9 AS sure ORDER BY tree"
    )
    assert drawn == [{"tree": "back", "sure": True}, {"tree": "web", "sure": True}]
    assert "names none of the 2 servers" in web.refuses(
        "infer", "web", "back", "--observations", losses(bob=0)
    )

    web("simulate", "web", "back", "--lossy", 2, "--exact", "--out", "two.csv")
    assert "solved alone" in web("infer", "web", "back", "--observations", "two.csv").err
    web("drop", "--tree", "back")
    assert [run["trees"] for run in web.json("history", "web")] == [["web", "back"]] * 2


def test_listing_and_dropping(web, cypher):
    web("import", "map.csv", "--map", "twin")
    web("infer", "web", "--observations", losses(alice=0.1, bob=0.1, carol=0, erin=0))
    assert [(each["name"], each["routers"]) for each in web.json("maps")] == [("m", 11), ("twin", 11)]
    assert [(each["name"], each["has_result"]) for each in web.json("trees")] == [("web", True)]
    assert [each["key"] for each in web.json("routers", "ISL", "--map", "m")] == ["island", "islet"]
    assert [(each["tree"], each["hops"]) for each in web.json("hotspots", "--map", "m")["hotspots"]] == [
        ("web", ["r2", "r3"])
    ]
    assert all(
        "web" in web(*arguments).out for arguments in (["trees"], ["routers", "--map", "m"], ["history"])
    )
    web("drop", "--map", "m")
    left = cypher("MATCH (n) WHERE NOT n:LosstomoSchema RETURN coalesce(n.map, n.name) AS map, count(*) AS n")
    assert left == [{"map": "twin", "n": 12}]


def test_infer_scores_its_answer_against_the_truth(web):
    web("simulate", "web", "--lossy", 1, "--probes", 10_000, "--seed", 1, "--out", "o.csv")
    arguments = "infer", "web", "--observations", "o.csv", "--min-probability", "90%", "--truth"
    answer = web.json(*arguments, "o.truth.json")
    assert (answer["score"], answer["settings"]["min_probability"]) == (
        {"found": 1, "missed": 0, "false": 0},
        0.9,
    )
    write("other.json", '{"simulated": true, "hotspots": [{"hops": ["x", "y"], "loss": 0.1}]}')
    assert "Found 0 of 1 planted link, missed 1, and named 1 wrongly" in web(*arguments, "other.json").text
    assert "not the truth of a simulation" in web.refuses(*arguments, "o.csv")
