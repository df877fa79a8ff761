"""From a router's database to the interface to look at."""

import json
from pathlib import Path

import pytest
from ospf_dumps import interface, ospf_dump, router_id
from public_data import public

from losstomo_graph.importers.map_files import read_map

LINKS = [(1, 2, 10), (1, 2, 10), (2, 3, 10), (2, 4, 10)]
STUBS = [(1, "192.0.2.0", 0), (3, "198.51.100.0", 0), (4, "203.0.113.0", 0)]


@pytest.fixture
def core(losstomo, cypher):
    Path("ospf.txt").write_text(ospf_dump(LINKS, STUBS))
    assert losstomo.json("import", "ospf.txt", "--map", "core")["links"] == 3
    return losstomo


def measured(lossy_circuit, traced):
    """Eight hosts, whose flows take the two circuits from router 1 by turns. One circuit loses 10%."""
    traces, pings = [], []
    for number in range(8):
        link, network = (2, "198.51.100") if number < 4 else (3, "203.0.113")
        target, circuit = f"{network}.{10 + number}", number % 2
        hops = ["192.0.2.1", interface(circuit, 2), interface(link, 2), target]
        traces += [f"traceroute to {target} ({target}), 30 hops max, 60 byte packets"]
        traces += [f" {ttl}  {hop}  1.0 ms  1.0 ms  1.0 ms" for ttl, hop in enumerate(hops, 1)]
        lost = 100 * (circuit == lossy_circuit)
        pings.append(
            f"{target} : xmt/rcv/%loss = 1000/{1000 - lost}/{lost // 10}%, min/avg/max = 1.0/1.0/1.0"
        )
    Path("traces.txt").write_text("\n".join(traces) + "\n")
    Path("pings.txt").write_text("\n".join(pings) + "\n")
    return ["pings.txt", *["traces.txt"] * traced, "--source", "192.0.2.9", "--map", "core"]


@pytest.mark.parametrize("circuit", [0, 1])
def test_a_trace_shows_which_of_two_parallel_links_loses(core, circuit):
    (hotspot,) = core.json("locate", *measured(circuit, traced=True))["hotspots"]
    assert (hotspot["hops"][0], hotspot["hops"][-1], "also" in hotspot) == (router_id(1), router_id(2), False)
    assert [each["interface"] for each in hotspot["interfaces"]] == [
        interface(circuit, 1),
        interface(circuit, 2),
    ]
    assert f"Interfaces: {interface(circuit, 1)} on {router_id(1)}" in core("hotspots", "--map", "core").text


def test_pings_alone_name_both_parallel_links(core):
    (hotspot,) = core.json("locate", *measured(0, traced=False))["hotspots"]
    assert {each["interface"] for each in hotspot["interfaces"]} == {
        interface(n, end) for n in (0, 1) for end in (1, 2)
    }


def test_a_newer_dump_says_what_changed_and_earlier_runs_still_open(core):
    before = core.json("locate", *measured(0, traced=True))
    assert core.json("import", "ospf.txt", "--map", "core")["changes"] == []
    Path("new.txt").write_text(ospf_dump([(1, 2, 10), (2, 3, 10, 30), (3, 5, 1)], STUBS[:2]))
    told = core("import", "new.txt", "--map", "core").text
    one, two, three, four, five = map(router_id, range(1, 6))
    for change in (
        f"{five}: router added",
        f"{four}: router removed",
        f"{two} - {four}: link removed",
        f"{three} - {five}: link added",
        f"{one} - {two}: circuits 2, now 1",
        f"{three} > {two}: cost 10, now 30",
    ):
        assert change in told
    assert "6 changes" in told
    assert core.json("hotspots", "--map", "core")["results"][0]["hotspots"] == before["hotspots"]
    assert four in core("explain", before["trees"][0], four).text


def test_a_cut_dump_leaves_the_stored_map_as_it_was(core):
    before = core.json("maps")
    Path("cut.txt").write_text(ospf_dump(LINKS, STUBS)[:2500])
    assert "cut.txt:" in core.refuses("import", "cut.txt", "--map", "core")
    assert core.json("maps") == before


def test_a_tree_follows_the_protocols_costs_and_areas(losstomo, cypher):
    Path("ospf.txt").write_text(
        ospf_dump([(4, 1, 1), (1, 2, 1), (1, 3, 50, 50, 1), (2, 3, 1, 1, 1), (4, 2, 9)])
    )
    Path("to.txt").write_text(f"{router_id(2)}\n{interface(2, 2)}\n")
    losstomo("import", "ospf.txt", "--map", "m")
    paths = losstomo.json("tree", "t", "--map", "m", "--root", router_id(4), "--receivers", "to.txt")["paths"]
    assert paths == [list(map(router_id, each)) for each in ((4, 1, 2), (4, 1, 3))]


def test_costs_that_differ_by_direction(losstomo, cypher):
    file = Path(__file__).parents[1] / "data/cases/ospf-asymmetric-costs.csv"
    losstomo("import", file, "--map", "m")
    for root, goal, route in (("r1", "r2", ["r1", "r3", "r2"]), ("r2", "r1", ["r2", "r1"])):
        Path("to.txt").write_text(goal)
        assert losstomo.json(
            "tree", root, "--map", "m", "--root", root, "--receivers", "to.txt", "--weighted"
        )["paths"] == [route]


def test_an_exported_map_keeps_its_interfaces(losstomo, cypher):
    Path("map.csv").write_text(
        "source,source_port,target,target_port,cost\nr1,et0,r2,et5,5\nr2,et5,r1,et0,9\nr1,et1,r2,et6,7\n"
    )
    losstomo("import", "map.csv", "--map", "m")
    losstomo("export", "--map", "m", "--format", "edge-list", "--out", "back.csv")
    assert read_map(["back.csv"]).links == read_map(["map.csv"]).links


def test_a_lab_captures_pings_on_its_routers_database(losstomo, cypher):
    folder = public("isplab/pingsonly-1")
    (fault,) = json.loads((folder / "truth.json").read_text())["faults"]
    losstomo("import", folder / "ospf-database.txt.gz", "--map", "lab")
    (hotspot,) = losstomo.json("locate", *folder.glob("*/fping*"), "--map", "lab")["hotspots"]
    assert {each["interface"] for each in hotspot["interfaces"]} == {fault["from"], fault["to"]}
