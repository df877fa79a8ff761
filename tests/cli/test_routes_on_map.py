"""Costs for each direction, ties and ways back, from the command line to the graph."""

from itertools import permutations

import pytest
from maps_in_memory import graph_of, pings
from small_map import write

TRIANGLE = "source,target,cost\nr1,r2,100\nr2,r1,10\nr1,r3,10\nr3,r1,10\nr2,r3,10\nr3,r2,10\n"
RECEIVERS = [f"t{number}" for number in range(12)]
DIAMOND = graph_of("s-a a-m a-n m-z n-z a-o " + " ".join(f"z-{key}" for key in RECEIVERS))


def import_graph(losstomo, graph):
    rows = "".join(f"{a},{b},{cost}\n" for a, b, cost in graph.edges(data="weight"))
    losstomo("import", write("map.csv", f"source,target,weight\n{rows}"), "--map", "m")


def table(seen):
    rows = "".join(
        f"{each.server},{each.receiver},{each.sent},{each.lost},{each.round_trip}\n" for each in seen
    )
    return write("pings.csv", f"server,receiver,sent,lost,round_trip\n{rows}")


def test_each_direction_keeps_its_cost_through_import_carving_and_export(losstomo, cypher):
    assert losstomo.json("import", write("map.csv", TRIANGLE), "--map", "m")["warnings"] == []
    costs = "MATCH ({key: 'r1'})-[l:LINK]->({key: 'r2'}) RETURN l.weight AS there, l.reverse_weight AS back"
    assert cypher(costs) == [{"there": 100, "back": 10}]
    for root, receiver, route in (("r1", "r2", "r1 r3 r2"), ("r2", "r1", "r2 r1")):
        carved = losstomo.json(
            "tree", root, "--map", "m", "--root", root, "--receivers", write("r", receiver), "--weighted"
        )
        assert carved["paths"] == [route.split()]
    losstomo("export", "--map", "m", "--format", "edge-list", "--out", "out.csv")
    losstomo("import", "out.csv", "--map", "copy")
    assert losstomo("export", "--map", "copy", "--format", "edge-list").out.splitlines()[1:4] == [
        "r1,r2,100.0,",
        "r1,r3,10.0,",
        "r2,r1,10.0,",
    ]
    changed = write("map.csv", TRIANGLE.replace("r2,r1,10", "r2,r1,50"))
    assert losstomo.json("import", changed, "--map", "m")["stale_trees"] == ["r1", "r2"]
    assert cypher(costs + " ORDER BY back")[-1] == {"there": 100, "back": 50}


@pytest.mark.parametrize("how", [(), ("--weighted",)])
def test_infer_weighs_the_routes_that_a_tree_does_not_draw(losstomo, cypher, how):
    import_graph(losstomo, DIAMOND)
    assert (
        "12 receivers have other routes"
        in losstomo(
            "tree",
            "t",
            "--map",
            "m",
            "--root",
            "s",
            "--receivers",
            write("r", "\n".join([*RECEIVERS, "o"])),
            *how,
        ).text
    )
    seen = table(
        pings(DIAMOND, [("s", key) for key in (*RECEIVERS, "o")], {("n", "z"): 0.08}, round_trip=False)
    )
    (hotspot,) = losstomo.json("infer", "t", "--observations", seen)["hotspots"]
    assert sorted([hotspot["hops"], *hotspot["also"]]) == [["a", "m", "z"], ["a", "n", "z"]]
    assert hotspot["settled_by"]["tool"] == "trace"
    assert cypher(
        "MATCH ()-[h:HOTSPOT]->(), ()-[o:OR_HERE]->() RETURN h.rank = o.rank AS one, o.caption AS said"
    ) == [{"one": True, "said": "or #1"}]
    assert cypher("MATCH ()-[l:LINK {finding: 'chain'}]->() RETURN count(l) AS links") == [{"links": 4}]
    assert "Trace t" in losstomo("explain", "t", "a>n").text
    assert "(1 more)" not in losstomo("check", "--tree", "t", "--ignore", "t0", status=2).text
    paper = losstomo.json("infer", "t", "--observations", seen, "--method", "upsparse")
    assert any("assumes the route that is drawn" in warning for warning in paper["warnings"])
    assert cypher("MATCH ()-[o:OR_HERE]->() RETURN count(o) AS left") == [{"left": 0}]
    losstomo("simulate", "t", "--lossy", 1, "--probes", 2000, "--out", "drawn.csv")
    drawn = losstomo.json("infer", "t", "--observations", "drawn.csv")  # it says which route each took
    assert (drawn["hashing"], [each.get("also") for each in drawn["hotspots"]]) == (None, [None])


def test_a_map_and_pings_are_enough_and_every_output_shows_the_way_back(losstomo, cypher):
    graph = graph_of("a-b:1:1 b-c:1:5 c-a:1:5 a-A1 a-A2 b-B1 b-B2 c-C1 c-C2")
    import_graph(losstomo, graph)
    seen = table(pings(graph, permutations(["A1", "A2", "B1", "B2", "C1", "C2"], 2), {("b", "a"): 0.05}))
    assert "Only this direction loses" in losstomo("locate", seen, "--map", "m", "--html", "page.html").text
    assert cypher("MATCH (a)-[h:HOTSPOT]->(b) RETURN [a.key, b.key, h.direction] AS at") == [
        {"at": ["b", "a", "forward"]}
    ]
    assert "it lies on the way back" in losstomo("explain", "m:routes", "b>a").text
    assert "forward" in losstomo("export", "--map", "m").out
    losstomo("locate", seen, "--map", "m")
    assert len(losstomo.json("diff", "m:routes")["same"]) == 1
    assert "b > a" in losstomo("check", "--map", "m", "--ignore", "C2", status=2).text
    assert cypher("MATCH (n)-[l]-() WHERE n.traced OR l.traced RETURN count(l) AS added") == [{"added": 0}]


def test_what_traces_add_is_never_routed_over_and_can_be_dropped(losstomo, cypher):
    import_graph(losstomo, graph_of("s-a a-b b-c c-t b-u"))
    before = losstomo.json("maps")
    losstomo("tree", "carved", "--map", "m", "--root", "s")
    losstomo("locate", write("paths.csv", "path,sent,lost\ns>a>c>t,100,0\ns>a>b>u>x,100,0\n"), "--map", "m")
    assert losstomo.json("maps") != before
    for how in ((), ("--weighted",)):
        paths = losstomo.json("tree", "again", "--map", "m", "--root", "s", *how)["paths"]
        assert paths == [list("sabct"), list("sabu")]
    dropped = losstomo.json("drop", "--map", "m", "--traced")
    assert (dropped["routers"], dropped["links"], losstomo.json("maps")) == (1, 2, before)
    assert (
        cypher("MATCH (r:Router {traced: true}) RETURN r UNION MATCH ()-[r:LINK {traced: true}]-() RETURN r")
        == []
    )
    assert losstomo.json("hotspots", "--tree", "m:s")["results"]
    assert losstomo.json("import", "map.csv", "--map", "m")["stale_trees"] == []
    losstomo("locate", "paths.csv", "--map", "traced")
    assert "comes from traces" in losstomo.refuses("drop", "--map", "traced", "--traced")


def test_hosts_are_found_by_key_name_address_or_folder_and_can_be_attached(losstomo, cypher, tmp_path):
    nodes = '[{"id": 1, "name": "east"}, {"id": 2}, {"id": 3, "ip": "192.0.2.3"}]'
    links = '[{"source": 1, "target": 2, "weight": 4}, {"source": 2, "target": 3, "weight": 4}]'
    losstomo("import", write("map.json", f'{{"nodes": {nodes}, "links": {links}}}'), "--map", "m")
    (tmp_path / "east").mkdir()
    lines = (
        f"{host} : xmt/rcv/%loss = 200/200/0%, min/avg/max = 1/1/1\n" for host in ("192.0.2.3", "192.0.2.9")
    )
    write("east/fping.txt", "".join(lines))
    result = losstomo.json("locate", "east", "--map", "m")
    assert [path["path"] for path in result["observations"]] == [["1", "2", "3"]]
    assert "192.0.2.9" in " ".join(result["warnings"])
    losstomo("import", "map.json", write("hosts.csv", "source,target\n192.0.2.9,2\n"), "--map", "m")
    result = losstomo.json("locate", "east", "--map", "m")
    assert (len(result["observations"]), result["warnings"]) == (2, [])
