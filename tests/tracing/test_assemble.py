import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lab_truth import check_lab
from public_data import public
from reader_checks import read, seeded
from surveys import route, shown, survey_of, totals, warned

from losstomo_graph.analysis.solve import solve
from losstomo_graph.errors import InputError
from losstomo_graph.importers.formats import read_files
from losstomo_graph.model.evidence import Counts, Hop, Observation, Route
from losstomo_graph.model.reading import Reading
from losstomo_graph.tracing.assemble import assemble

LAB = Path(__file__).parents[1] / "data" / "lab"


@pytest.mark.parametrize(
    "files",
    [
        "traceroute.txt fping.txt",
        "mtr",
        "trace.warts.json ping.txt",
        "mtr-report.txt fping.txt traceroute.txt",
    ],
)
def test_the_lab(files):
    truth = json.loads((LAB / "truth.json").read_text())
    survey = assemble(read_files([LAB / name for name in files.split()]))
    silent = truth["router_that_never_answers"]
    expected = {" ".join(hops).replace(silent, "*") for hops in truth["routes"].values()}
    assert sorted(path.split(" ", 1)[1] for path in shown(survey)) == sorted(expected)
    assert (survey.routes, survey.round_trip) == ("traced", True)
    assert survey.labels[truth["unreachable_host"]].unreached_from

    check_lab(solve(survey).to_json(), files.split())


@pytest.mark.skipif(not shutil.which("sc_warts2json"), reason="needs scamper's sc_warts2json")
def test_the_whole_lab_folder_is_one_tree():
    survey = assemble(read_files([LAB]))
    assert [path.hops[0] for path in survey.paths] == ["198.18.1.1"] * 26
    assert {sent for sent, lost in totals(survey) if lost < sent} == {2000 + 1000 + 500 + 300}


@pytest.mark.parametrize(
    ("traces", "path", "words"),
    [
        (["a a b t t"], "s a b t", None),
        (["a * c t", "a b * t"], "s a b c t", None),
        (["a t", "a * t", "a * *"], "s a t", None),
        (["a b|c * d t"], "s a load-balanced d t", "load balancing"),
        (["a b c|t"], "s a b load-balanced t", "load balancing"),
        (["a b c b d t"], "s a b looping d t", "loop"),
        (["a b d t", "a c d t"], "s a changing d t", "changed"),
        (["a b d t", "a c e d t"], "s a changing d t", "changed"),
        (["a b * *"], "s a b untraced t", "answers pings but not the trace"),
    ],
)
def test_what_still_holds_of_a_route(traces, path, words):
    survey = survey_of(*(route(text, "t") for text in traces))
    assert shown(survey) == [path]
    assert warned(survey, words) if words else not survey.warnings


def test_a_slow_notice_is_no_loop():
    survey = survey_of(replace(route("a b * b", "t"), refused=True), lost={("s", "t"): 1000})
    assert [link.hops for link in solve(survey).hotspots] == [("b", "t")]
    assert not warned(survey, "loop")


def test_silent_hops_are_shared_only_between_the_same_routers():
    one, two, three = survey_of(route("a * b t"), route("a * b u"), route("a * c v")).paths
    assert one.hops[2] == two.hops[2] != three.hops[2]


def test_silence_is_filled_only_where_one_way_is_known():
    assert shown(survey_of(route("a * c t"), route("a b c u")))[0] == "s a b c t"
    assert shown(survey_of(route("a * c t"), route("a b c u"), route("a d c v")))[0] == "s a * c t"
    assert shown(survey_of(route("a * c t"), route("a b c u", source="other")))[0] == "s a * c t"


def test_a_balanced_stretch_is_shared_by_the_paths_between_its_ends():
    one, two, three = survey_of(route("a b|c d t"), route("a b|c d u"), route("a b|c e v")).paths
    assert one.hops[2] == two.hops[2] != three.hops[2]


def test_routers_that_answered_are_not_blamed_for_dead_targets():
    routes = route("a u"), route("a b c * *", "t"), route("a b c * *", "v")
    survey = survey_of(*routes, lost={("s", "t"): 1000, ("s", "v"): 1000})
    result = solve(survey)
    assert [(each.kind, each.hops, each.down) for each in result.hotspots] == [("router", ("c",), True)]
    assert [" ".join(path.hops) for path in result.paths] == ["s a u", "s a b c t", "s a b c v"]
    assert not warned(result, "no observation")


def test_sources_that_lose_a_target_past_one_router_share_that_link():
    routes = route("a c *", "t", "p"), route("b c *", "t", "q")
    result = solve(survey_of(*routes, lost={("p", "t"): 1000, ("q", "t"): 1000}))
    assert [(link.hops, link.sent) for link in result.hotspots] == [(("c", "t"), 2000)]
    assert [(path.hops[0], path.sent) for path in result.paths] == [("p", 1000), ("q", 1000)]


def test_a_few_pings_to_dead_targets_do_not_add_up_to_a_lossy_first_link():
    routes = [route("a u"), *(route("a *", target) for target in "tvwx")]
    counts = [Observation(each.target, "s", evidence=Counts(4, 0 if each.reached else 4)) for each in routes]
    result = solve(assemble([Reading("test", "f", routes=routes, observations=counts)]))
    assert {link.hops for link in result.hotspots} == {("a", target) for target in "tvwx"}


def test_a_link_that_others_cross_is_not_called_down():
    survey = survey_of(route("r.net t"), route("r.net *", "t", "p"), lost={("p", "t"): 1000})
    assert shown(survey) == ["s r.net t", "p r.net untraced t"]


def test_private_addresses_are_kept_apart_between_networks():
    home = [route("192.168.1.1 8.0.0.1 10.0.0.1 9.9.9.9", source=source) for source in "pq"]
    one, two = survey_of(*home).paths
    assert one.hops[1] != two.hops[1] and one.hops[2:] == two.hops[2:] == ("8.0.0.1", "10.0.0.1", "9.9.9.9")
    assert {path.hops[1] for path in survey_of(*home, aliases={"192.168.1.1": "gw"}).paths} == {"gw"}
    office = [route("10.0.0.1 10.0.0.9", source=source) for source in "pq"]
    assert {path.hops[1] for path in survey_of(*office).paths} == {"10.0.0.1"}


def test_a_private_router_that_is_kept_apart_keeps_its_hop_counts():
    hops = Hop(("192.168.1.1",), 100, 7), Hop(("9.9.9.9",), 100, 0)
    survey = survey_of(*(Route(source, "9.9.9.9", hops, True, sustained=True) for source in "pq"))
    assert [(path.hops, path.counts) for path in survey.hop_counts] == [
        ((source, f"192.168.1.1 behind {source}"), Counts(100, 7)) for source in "pq"
    ]


def test_names_and_addresses_join_but_other_addresses_do_not():
    trace = read("traceroute to t.example (192.0.2.9)\n 1 gw (192.0.2.1) 1 ms\n 2 192.0.2.9 1 ms\n")
    other = read("PING t.example (192.0.2.8)\n5 packets transmitted, 0 received, 100% packet loss\n")
    by_name = read("T.example. : xmt/rcv/%loss = 10/9/10%\n")
    survey = assemble([trace, by_name])
    assert [(path.hops[-1], path.counts) for path in survey.paths] == [("192.0.2.9", Counts(10, 1))]
    assert survey.labels["192.0.2.1"].name == "gw"
    # With two addresses for the name, nothing says which of them fping used.
    survey = assemble([trace, by_name, other, read("192.0.2.9 : xmt/rcv/%loss = 4/4/0%\n")])
    assert totals(survey) == [(4, 0)]
    assert warned(survey, "no route were left out, for T.example. and 192.0.2.8")


def test_aliases_merge_a_routers_addresses():
    aliases = {"s": "S", "a": "R", "b": "R", "c": "Q", "d": "Q", "t": "T"}
    assert shown(survey_of(route("a b c|d t"), aliases=aliases)) == ["S R Q T"]
    assert shown(assemble([read("path,sent,lost\ns>a>b>t,1,0\n")], aliases)) == ["S R T"]
    with pytest.raises(InputError, match=":2: The path passes R twice"):
        assemble([read("path,sent,lost\ns>a>c>b,1,0\n")], aliases)


def test_table_rows_add_up_and_conflicts_name_both_lines():
    survey = assemble([read("path,sent,lost\ns>t,10,1\ns>t,20,2\n"), read("receiver,sent,lost\nt,5,0\n")])
    assert totals(survey) == [(35, 3)]
    assert (survey.routes, survey.round_trip, list(survey.warnings)) == ("given", False, [])
    exact = read("path,loss\ns>t,0.1\n", name="a")
    assert assemble([exact, exact]).paths[0].evidence.loss == 0.1
    for other in ("path,loss\ns>t,0.2\n", "path,sent,lost\ns>t,10,1\n"):
        with pytest.raises(InputError, match=r"b:2: .* at a:2"):
            assemble([exact, read(other, name="b")])


def test_counts_without_a_server_among_several():
    routes = Reading("test", "f", routes=[route("t", source="p"), route("t", source="q")])
    with pytest.raises(InputError, match="counts:1: These counts name no server"):
        assemble([routes, read("t : xmt/rcv/%loss = 10/9/10%\n", name="counts")])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("extracted", "share no source"),
        ("monitor-1033154.json", "no counts.* 35 of the traces stopped short: 6 after 77.109.128.146"),
        ("news-GoogleNews.json", "no counts.* Every trace reached"),
        ("pantrace-atlas.jsonl", "no counts.* 10 after 178.208.11.250"),
        ("monitor-3359986.json", "no route. None of the 15 probes was lost"),
        ("RIPE-Atlas-measurement-32611388.json", "no route.* 3 of 3 from probe 33144"),
    ],
)
def test_public_atlas_files_cannot_tell(name, cause):
    with pytest.raises(InputError, match=f"Cannot tell.*{cause}"):
        assemble(read_files([public(f"ripe-atlas/{name}")]))


def test_real_atlas_routes_give_sound_paths_and_few_warnings():
    (reading,) = read_files([public("ripe-atlas/fetchmesh-results.ndjson")])
    survey = survey_of(*reading.routes)
    assert len(survey.paths) == 539
    assert all(
        len(set(path.hops)) == len(path.hops) and path.hops[-1] == "170.55.163.1" for path in survey.paths
    )
    assert len(survey.warnings) <= 8 and max(map(len, survey.warnings)) < 400


any_trace = st.lists(st.sampled_from([*"abcdestu**", "a|b", "c|t"]), min_size=1, max_size=8).map(" ".join)


@settings(seeded, max_examples=150)
@given(
    st.lists(
        st.builds(route, any_trace, st.sampled_from("tu"), st.sampled_from("sp")), min_size=1, max_size=6
    ),
    st.booleans(),
)
def test_any_routes_give_distinct_loop_free_paths_that_keep_every_count(routes, dead):
    ends = {(each.source, each.target) for each in routes}
    survey = survey_of(*routes, lost={("s", "t"): 1000 * dead})
    assert len({path.hops for path in survey.paths}) == len(survey.paths) >= len(ends)
    assert all(len(set(path.hops)) == len(path.hops) > 1 for path in survey.paths)
    assert sum(sent or 0 for sent, _ in totals(survey)) == 1000 * len(ends)


@settings(seeded, max_examples=80)
@given(st.lists(st.integers(0, 99), min_size=1, max_size=12), st.randoms(use_true_random=False))
def test_silence_never_invents_a_link_or_merges_two_routers(parents, random):
    true = [("s",)]
    for number, parent in enumerate(parents):
        true.append((*true[parent % len(true)], f"r{number}"))
    routes = [
        route(" ".join([*(hop if random.random() < 0.6 else "*" for hop in hops[1:-1]), hops[-1]]))
        for hops in true[1:]
        for _ in range(random.randint(1, 2))
    ]
    survey = survey_of(*routes)
    meaning = {}
    for path, hops in zip(survey.paths, true[1:], strict=True):
        for key, router in zip(path.hops, hops, strict=True):
            assert key == router or survey.labels[key].silent
            assert meaning.setdefault(key, router) == router
    assert set(survey_of(*reversed(routes)).paths) == set(survey.paths)
