"""Answers where a map gives the routes, or fills in what traces miss."""

import json
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest
from maps_in_memory import cables, forwarding_of, graph_of, pings, routes_of, solved
from public_data import public
from surveys import route

from losstomo_graph import Options, read
from losstomo_graph.analysis.solve import solve
from losstomo_graph.errors import InputError
from losstomo_graph.importers.map_files import read_map
from losstomo_graph.model.evidence import Counts, Observation, Probes
from losstomo_graph.model.map import weights_of
from losstomo_graph.model.reading import Reading
from losstomo_graph.report.explainer import Explainer
from losstomo_graph.tracing.assemble import assemble
from losstomo_graph.tracing.sources import placed

# Traffic runs clockwise round the ring, so replies never retrace their probes.
RING = graph_of("a-b:1:9 b-c:1:9 c-d:1:9 d-a:1:9 a-A b-B c-C d-D")
HOSTS = list(permutations("ABCD", 2))
# Two members between a and z, with twelve receivers behind them.
RECEIVERS = [f"t{number}" for number in range(12)]
DIAMOND = graph_of("s-a a-m a-n m-z n-z a-o " + " ".join(f"z-{key}" for key in RECEIVERS))
FROM_S = [("s", key) for key in (*RECEIVERS, "o")]
# Two ways between two sites, each of which carries one direction.
SITES = graph_of("a-x:1:9 x-b:1:9 a-y:9:1 y-b:9:1 a-A1 a-A2 b-B1 b-B2 x-X y-Y")
ACROSS = list(permutations(["A1", "A2", "B1", "B2", "X", "Y"], 2))


def only(result):
    (hotspot,) = result.hotspots
    return hotspot


def test_a_fault_that_only_replies_meet_is_one_hotspot_on_their_way():
    graph = graph_of("s-a a-x:1:9 x-b:1:9 a-y:9:1 y-b:9:1 b-t1 b-t2 b-t3 x-u x-v a-w")
    pairs = [("s", key) for key in ("t1", "t2", "t3", "w")] + [("u", "v")]
    hotspot = only(solved(graph, pings(graph, pairs, {("y", "a"): 0.06})))
    assert {"a-y", "b-y"} <= cables(hotspot)
    assert hotspot.paths == 3


def test_the_direction_is_given_only_where_the_routes_tell_the_two_apart():
    graph = graph_of("a-b:1:1 b-c:1:5 c-a:1:5 a-A1 a-A2 b-B1 b-B2 c-C1 c-C2")
    pairs = list(permutations(["A1", "A2", "B1", "B2", "C1", "C2"], 2))
    for link in (("a", "b"), ("b", "a")):
        hotspot = only(solved(graph, pings(graph, pairs, {link: 0.05})))
        assert (hotspot.hops, hotspot.also, hotspot.direction) == (link, (), "forward")
    both = only(solved(graph, pings(graph, pairs, {("a", "b"): 0.05, ("b", "a"): 0.05})))
    assert (cables(both), both.direction) == ({"a-b"}, "both")
    assert both.loss == pytest.approx(0.05, abs=0.01)
    either = only(solved(graph, pings(graph, pairs, {("A1", "a"): 0.05})))
    assert (cables(either), either.also, either.direction) == ({"A1-a"}, (), None)


@pytest.mark.parametrize(("spray", "hashing"), [(False, "per_flow"), (True, "per_packet")])
def test_a_lossy_member_is_one_fault_under_either_hashing(spray, hashing):
    result = solved(DIAMOND, pings(DIAMOND, FROM_S, {("n", "z"): 0.08}, round_trip=False, spray=spray))
    hotspot = only(result)
    assert "n-z" in cables(hotspot)
    assert cables(hotspot) <= {"a-m", "a-n", "m-z", "n-z"}
    assert result.hashing[hashing] > (0.3 if spray else 0.99)  # sprayed, it looks like loss at the router
    if not spray:
        assert hotspot.loss == pytest.approx(0.08, abs=0.015)
        assert hotspot.paths == sum(path.lost > 0 for path in result.paths)


def test_the_trace_that_is_named_narrows_the_answer():
    seen = pings(DIAMOND, FROM_S, {("n", "z"): 0.08}, round_trip=False)
    tool, source, target = only(solved(DIAMOND, seen)).settled_by
    assert (tool, source) == ("trace", "s")
    assert cables(only(solved(DIAMOND, seen, [route(f"a n z {target}", flow="icmp")]))) == {"a-n", "n-z"}


def test_the_ping_that_is_named_narrows_the_answer():
    pairs, faults = [("A1", "B1"), ("A1", "B2"), ("A2", "A1"), ("B1", "B2")], {("y", "a"): 0.06}
    graph = graph_of("a-x:1:9 x-b:1:9 a-y:9:1 y-b:9:1 a-A1 a-A2 b-B1 b-B2 x-y:1:1")
    before = only(solved(graph, pings(graph, pairs, faults)))
    tool, *ends = before.settled_by
    after = only(solved(graph, pings(graph, [*pairs, ends], faults)))
    assert tool == "ping"
    assert {"a-y"} <= cables(after) < cables(before)


def test_a_network_that_loses_nothing_is_clean():
    result = solved(DIAMOND, pings(DIAMOND, FROM_S, {}))
    assert (result.hotspots, result.conclusive) == ([], True)


def test_a_link_that_the_one_flow_may_have_missed_is_not_cleared():
    result = solved(DIAMOND, pings(DIAMOND, FROM_S[:1], {}, sent=5000, round_trip=False))
    assert {link.hops: link.status for link in result.links} == {
        ("s", "a"): "clean",
        ("a", "m", "z"): "unknown",
    }


def test_one_path_that_defies_the_map_convicts_no_link():
    seen = pings(SITES, ACROSS, {("a", "x"): 0.06})
    stale = next(place for place, each in enumerate(seen) if each.lost > 20)
    seen[stale] = replace(seen[stale], lost=0)
    result = solved(SITES, seen)
    assert "a-x" in cables(only(result))
    assert any("fit none of the map's routes" in warning for warning in result.warnings)


def test_a_cost_that_rose_since_the_map_was_saved_makes_no_second_fault():
    ends = "a-A1 a-A2 b-B1 b-B2 " + " ".join(f"{at}-{at.upper()}{each}" for at in "xy" for each in range(4))
    on_map, real = (graph_of(f"a-x:{cost}:{cost} x-b:2:2 a-y:3:3 y-b:2:2 {ends}") for cost in (2, 20))
    hosts = [key for key in on_map if key[0].isupper()]
    result = solved(on_map, pings(real, list(permutations(hosts, 2)), {("x", "b"): 0.06}))
    assert cables(only(result)) == {"b-x"}
    assert any("avoid a link such as" in each and "a > x" in each for each in result.warnings)


@pytest.mark.parametrize("inside", ["", "* *"], ids=["hidden", "silent"])
def test_the_map_fills_in_the_routers_that_a_trace_misses(inside):
    graph = graph_of("s-a a-p p-q q-b q-c p-d b-t1 c-t2 d-t3")
    traces = [route(f"a {inside} b t1"), route(f"a {inside} c t2"), route(f"a {inside[:1]} d t3")]
    result = solved(
        graph, pings(graph, [("s", f"t{n}") for n in (1, 2, 3)], {("p", "q"): 0.05}, 5000), traces
    )
    assert only(result).hops == ("p", "q")
    assert any("MPLS" in warning for warning in result.warnings) == (not inside)
    assert not any("contradict" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("trace", "said"),
    [("a c t", "it lacks the link: a > c"), ("a x c t", "no route would take: a > x to reach t")],
)
def test_traces_that_contradict_the_map_are_followed_and_named(trace, said):
    graph = graph_of("s-a a-b b-c c-t b-u a-x:5 x-c:5")
    result = solved(graph, pings(graph, [("s", "t"), ("s", "u")], {}), [route(trace), route("a b u")])
    assert result.paths[0].hops == ("s", *trace.split())
    assert any(said in warning for warning in result.warnings)


def test_a_trace_of_another_flow_does_not_fix_the_member():
    seen = pings(DIAMOND, FROM_S, {("n", "z"): 0.08}, round_trip=False)
    traces = [route(f"a m z {key}", flow="udp") for key in RECEIVERS]
    assert "n-z" in cables(only(solved(DIAMOND, seen, traces)))


@pytest.mark.parametrize("members", [["m|n"], ["m", "n"]], ids=["seen together", "seen apart"])
def test_with_no_map_the_traces_own_members_are_the_routes(members):
    seen = pings(DIAMOND, FROM_S, {("n", "z"): 0.08}, round_trip=False)
    traces = [
        route(f"a {members[at % len(members)]} z {key}", flow="udp") for at, key in enumerate(RECEIVERS)
    ]
    result = solve(assemble([Reading("test", "f", routes=[*traces, route("a o")], observations=seen)]))
    assert "n-z" in cables(only(result))
    assert all((hops[0], hops[-1]) == ("a", "z") for hops in only(result).stretches)
    assert Explainer(result).explain_hotspot(only(result)).evidence


def test_a_host_that_is_not_on_the_map_is_named_with_a_way_to_attach_it():
    seen = [*pings(RING, HOSTS, {}), Observation("stranger", "A", evidence=Counts(9, 9), round_trip=True)]
    assert "stranger" in (said := " ".join(solved(RING, seen).warnings))
    assert "To attach a host" in said
    with pytest.raises(InputError, match="stranger") as refusal:
        solved(RING, seen[-1:])
    assert "To attach a host" in refusal.value.remedy
    with pytest.raises(InputError) as refusal:
        solved(RING, [replace(seen[0], server=None)])
    assert "--source" in refusal.value.remedy


def test_the_papers_methods_say_that_they_assume_the_drawn_route():
    result = solved(DIAMOND, pings(DIAMOND, FROM_S, {}), options=Options(method="upsparse"))
    assert any("assumes the route that is drawn" in warning for warning in result.warnings)


def test_a_reroute_is_one_outage_and_loss_on_the_detour_is_a_second_fault():
    graph = graph_of("a-b:1 a-x:2 x-b:2 a-A1 a-A2 b-B1 b-B2 x-X")
    after, rng, seen = graph_of("a-x:2 x-b:2 a-A1 a-A2 b-B1 b-B2 x-X"), np.random.default_rng(0), []
    for source, target in permutations(["A1", "A2", "B1", "B2"], 2):
        time, moved = np.arange(300) + rng.random(), source[0] != target[0]
        lost = moved & (time > 100) & ((time < 110) | (rng.random(300) < 0.08))
        counts = Counts(300, int(lost.sum()), Probes(lost, time))
        seen.append(Observation(target, source, evidence=counts, round_trip=True, time=0))
        assert moved == any("x" in hops for hops in routes_of(after, source, target))
    seen += pings(graph, [("X", "A1"), ("X", "A2")], {})
    detour, outage = solved(graph, seen).hotspots
    assert (cables(detour), detour.spells) == ({"b-x"}, ())
    assert (cables(outage), set(outage.detour)) == ({"a-b"}, {"a", "x", "b"})
    assert [(spell.start, spell.end) for spell in outage.spells] == [pytest.approx((100, 110), abs=1)]


@pytest.mark.parametrize("spray", [False, True])
def test_an_outage_of_one_member_is_one_spell(spray):
    rng, seen = np.random.default_rng(0), []
    for number, (source, target) in enumerate(FROM_S):
        time = np.arange(300) + rng.random()
        met = (rng.random(300) < 0.5 if spray else number % 2) & (target != "o")
        lost = (time > 100) & (time < 200) & (met > 0)
        seen.append(
            Observation(target, source, evidence=Counts(300, int(lost.sum()), Probes(lost, time)), time=0)
        )
    hotspot = only(solved(DIAMOND, seen))
    assert {"a", "z"} & {key for hops in hotspot.stretches for key in hops}
    assert [(spell.start, spell.end) for spell in hotspot.spells] == [pytest.approx((100, 200), abs=2)]
    assert spray or cables(hotspot) == {"a-m", "a-n", "m-z", "n-z"}


@pytest.mark.parametrize(
    ("capture", "files"),
    [("mesh-1", "*/fping*"), ("hidden-1", "*/*"), ("reroute-1", "*/fping*"), ("twoway-1", "*/*")],
)
def test_real_packets_under_real_ospf(capture, files):
    folder = public(f"isplab/{capture}")
    truth, lab = json.loads((folder / "truth.json").read_text()), read_map([folder / "map.json"])
    graph = graph_of(
        " ".join(f"{link.a}-{link.b}:{weights_of(link)[0]}:{weights_of(link)[1]}" for link in lab.links)
    )
    forwarding = forwarding_of(graph)
    for pair, both in truth["routes"].items():
        ends = tuple(pair.split(">"))
        assert forwarding.routes([ends, ends[::-1]]) == [tuple(both["out"]), tuple(both["back"])]
    readings = placed(read(sorted(folder.glob(files))), truth["sources"])
    result = solve(assemble(readings, truth["nodes"], forwarding), None, lambda: forwarding)
    assert len(result.hotspots) == len(truth["faults"])
    for fault in truth["faults"]:
        (hotspot,) = [each for each in result.hotspots if "-".join(sorted(fault["link"])) in cables(each)]
        assert len(cables(hotspot)) <= 2
        if hotspot.direction == "forward" and not fault.get("both_ways"):
            assert tuple(fault["link"]) in {step for hops in hotspot.stretches for step in pairwise(hops)}
