import json
from pathlib import Path

from small_map import losses, write


def test_audit_of_stored_and_imagined_trees(web):
    alone = web.json("audit", "web")
    assert alone["unseen"] == [["island", "islet"]]
    assert [group["stretches"] for group in alone["groups"]] == [[["r2", "dave", "erin"]]]
    assert alone["lemma1"]["k"] == 2
    assert web.json("audit", "--map", "m", "--root", "web")["identifiable"] == alone["identifiable"]
    assert web.json("audit", "web", "--root", "dave")["servers"] == 2
    assert "dave" in web("audit", "--map", "m").out
    assert "Nothing was named" in web.refuses("audit")


def test_audit_lists_the_weakest_branches_first_by_name(losstomo, cypher):
    links = {"s": "hub", "hub": "a b fork", "fork": "c twig", "twig": "d e"}
    nodes = [{"id": key, "name": f"{key}-name"} for key in {*links, *" ".join(links.values()).split()}]
    edges = [{"source": a, "target": b} for a, others in links.items() for b in others.split()]
    losstomo("import", write("map.json", json.dumps({"nodes": nodes, "edges": edges})), "--map", "m")
    losstomo("tree", "t", "--map", "m", "--root", "s")
    ranked = [
        (each["name"], each["threshold"], each["paths"]) for each in losstomo.json("audit", "t")["branches"]
    ]
    assert ranked == [("fork-name", 2, 3), ("twig-name", 2, 2), ("hub-name", 3, 5)]
    shown = losstomo("audit", "t").out
    assert (
        shown.index("fork-name")
        < shown.index("twig-name")
        < shown.index("hub-name")
        < shown.index("identifiable")
    )


def test_planned_servers_feed_tree(web):
    planned = web.json("plan", "--map", "m", "--servers", 2, "--receivers", 3, "--out", "receivers.txt")
    assert len(planned["servers"]) == 2
    for server in planned["servers"]:
        paths = web.json(
            "tree", server + "!", "--map", "m", "--root", server, "--receivers", "receivers.txt"
        )["paths"]
        assert {path[-1] for path in paths} == set(planned["receivers"]) - {server}
    audited = web.json("audit", *(server + "!" for server in planned["servers"]))
    assert len(audited["identifiable"]) + len(audited["groups"]) == planned["told_apart"]


def test_a_follow_up_feeds_simulate_and_infer(web):
    planted = ("simulate", "web", "--lossy", 1, "--seed", 3)
    truth = web.json(*planted, "--probes", 30, "--out", "first.csv")["hotspots"]
    web("infer", "web", "--observations", "first.csv")
    planned = web.json("plan", "web", "--budget", 40_000, "--out", "next.csv")
    assert sum(each["probes"] for each in planned["probes"]) == 40_000
    assert web.json(*planted, "--plan", "next.csv", "--out", "second.csv")["hotspots"] == truth
    answer = web.json("infer", "web", "--observations", "first.csv", "--observations", "second.csv")
    assert sum(each["sent"] for each in answer["observations"]) == 40_120
    assert [each["hops"] for each in answer["hotspots"]] == [truth[0]["hops"]]


def test_a_follow_up_may_probe_the_middle_of_a_chain(web):
    seen = write("seen.csv", "receiver,sent,lost\nalice,2000,0\nbob,2000,0\ncarol,2000,0\nerin,2000,100\n")
    web("infer", "web", "--observations", seen)
    web("plan", "web", "--routers", "--out", "next.csv")
    assert "web>r1>r2>dave," in Path("next.csv").read_text()


def test_probe_refuses_a_plan_with_no_address_before_it_sends(losstomo):
    assert "p.csv:2: No address" in losstomo.refuses(
        "probe", "--plan", write("p.csv", "path,probes\na>b,5\n")
    )
    assert "no plan" in losstomo.refuses("probe", "--plan", losses(a=0))
