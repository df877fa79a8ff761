"""Hosts and routers that mislead, and faults of a whole router."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from surveys import route, survey_of
from timed_probes import ROUNDS, ROUTES, Probing

from losstomo_graph import Options, locate
from losstomo_graph import solve as solve_paths
from losstomo_graph.analysis.solve import solve
from losstomo_graph.inference.order import log_regularity
from losstomo_graph.model.evidence import Counts, Observation
from losstomo_graph.model.reading import Reading
from losstomo_graph.tracing.assemble import assemble

CASES = Path(__file__).parents[1] / "data" / "cases"


def is_rationed(lost, time=None):
    """Whether the order is a thousand times likelier from a limiter than from chance."""
    return log_regularity(lost, time) > np.log(1000)


def solved(**lost):
    return solve(survey_of(*map(route, ROUTES), lost={("s", host): count for host, count in lost.items()}))


def kinds(result):
    return [(each.kind, each.hops) for each in result.hotspots]


def test_a_host_that_never_answers_comes_last_and_makes_loss_no_likelier():
    result = solved(a0=1000, c1=50)
    assert kinds(result) == [("link", ("c", "c1")), ("unanswered", ("a", "a0"))]
    assert result.hotspots[1].down and result.verdict.startswith("1 link loses packets: c > c1")
    without = solve(survey_of(*map(route, ROUTES[1:]), lost={("s", "c1"): 50}))
    assert result.learned["lossy_share"] == pytest.approx(without.learned["lossy_share"], rel=0.15)
    assert result.faults[0].probability == pytest.approx(without.faults[0].probability, abs=0.01)


def test_hosts_that_fall_silent_behind_one_link_are_that_link_down():
    result = solved(b0=1000, b1=1000, b2=1000, b3=1000)
    assert kinds(result) == [("link", ("gw", "b"))]
    assert result.hotspots[0].down
    assert {kind for kind, _ in kinds(solved(b0=1000, b1=1000))} == {"unanswered"}


@pytest.mark.parametrize("answered_one_in", [2, 5, 16])
def test_a_host_whose_loss_is_regular_rations_its_replies(answered_one_in):
    probing = Probing()
    probing.lost[0] = np.arange(ROUNDS) % answered_one_in > 0
    result = probing.solved()
    assert (result.hotspots, result.rationing) == ([], ["a0"])
    probing.lost[0] = probing.random.permutation(probing.lost[0])
    assert kinds(probing.solved()) == [("link", ("a", "a0"))]


def test_rationing_shows_though_the_prober_speeds_up_and_slows_down():
    waits = np.repeat([0.04, 0.2, 0.035, 0.2, 0.05], 80)
    tokens, lost = 5.0, []
    for wait in waits:
        tokens = min(tokens + 10 * wait, 5)
        lost.append(tokens < 1)
        tokens -= tokens >= 1
    assert is_rationed(np.array(lost))


def test_rationing_shows_in_the_times_where_the_prober_is_erratic():
    time = np.cumsum(np.repeat(np.random.default_rng(0).choice([0.02, 0.3], 200), 2))
    tokens, lost = 1.0, []
    for wait in np.diff(time, prepend=0):
        tokens = min(tokens + wait / 2, 2)
        lost.append(tokens < 1)
        tokens -= tokens >= 1
    assert is_rationed(np.array(lost), time) and not is_rationed(np.array(lost))


def test_chance_seldom_passes_for_rationing():
    random = np.random.default_rng(0)
    shares = np.repeat([0.02, 0.1, 0.3, 0.5, 0.9], 400)
    times = (np.cumsum(random.exponential(size=random.integers(20, 400))) for _ in shares)
    runs = zip(times, shares, strict=True)
    assert sum(is_rationed(random.random(len(time)) < share, time) for time, share in runs) <= 1


def test_a_fault_of_one_router_or_target_is_one_hotspot():
    paths = [(source, f"r{source}", target) for source in "pqrs" for target in "wxyz"]
    result = solve_paths(paths, sent=1000, lost=[100 * (path[-1] == "x") for path in paths])
    assert kinds(result) == [("router", ("x",))]
    paths = [(source, "m" if target in "wx" else "n", target) for source in "pqrs" for target in "wxyz"]
    result = solve_paths(paths, sent=1000, lost=[100 * (path[1] == "m") for path in paths])
    assert kinds(result) == [("router", ("m",))]


def test_a_router_is_not_blamed_as_a_whole_if_a_path_through_it_is_clean():
    result = solve_paths([("s", f"r{number}") for number in range(9)], sent=1000, lost=[0] + [100] * 8)
    assert {kind for kind, _ in kinds(result)} == {"link"}


def pinged(*runs):
    seen = [
        Observation(target, "s", evidence=Counts(300, lost(target)), round_trip=True, **fields)
        for lost, fields in runs
        for target in (text.split()[-1] for text in ROUTES)
    ]
    return solve(assemble([Reading("test", "f", routes=list(map(route, ROUTES)), observations=seen)]))


def test_loss_of_large_probes_alone_is_named_as_such():
    def on_b(target):
        return 90 * (target[0] == "b")

    result = pinged((lambda _: 0, {"size": 64}), (on_b, {"size": 1472}))
    (hotspot,) = result.hotspots
    assert (hotspot.hops, hotspot.above_size) == (("gw", "b"), 64)
    assert hotspot.loss == pytest.approx(0.3, rel=0.1)
    assert "only for large probes (those of 64 bytes pass)" in result.verdict
    assert [each.above_size for each in pinged((on_b, {"size": 64}), (on_b, {"size": 1472})).hotspots] == [
        None
    ]


def test_a_sweep_of_sizes_shows_the_largest_that_passes():
    (hotspot,) = locate(CASES / "mtu-sweep.txt").hotspots
    assert (hotspot.above_size, hotspot.down, hotspot.loss) == (1400, True, 1)


def test_large_probes_on_one_path_clear_none_of_its_shared_links():
    (hotspot,) = locate(CASES / "size-untested.txt").hotspots
    assert (hotspot.hops[:2], hotspot.hops[-1]) == (("(source)", "198.51.100.1"), "203.0.113.2")


def test_loss_of_one_protocol_is_named_as_such():
    result = pinged(
        (lambda _: 0, {"flow": "icmp"}), (lambda target: 60 * (target[0] == "b"), {"flow": "tcp"})
    )
    (hotspot,) = result.hotspots
    assert (hotspot.hops, hotspot.protocol, hotspot.to_json()["protocol"]) == (("gw", "b"), "tcp", "tcp")
    assert hotspot.loss == pytest.approx(0.2, rel=0.1)
    assert "only for TCP probes" in result.verdict


def test_a_host_that_ignores_one_protocol_is_no_fault_and_is_not_passed_over():
    result = pinged((lambda _: 0, {"flow": "icmp"}), (lambda target: 300 * (target == "b0"), {"flow": "tcp"}))
    (hotspot,) = result.hotspots
    assert (hotspot.kind, hotspot.hops, hotspot.protocol) == ("unanswered", ("b", "b0"), "tcp")
    assert result.verdict.endswith("b0 (over TCP).")


def test_a_heavy_last_link_has_one_probability():
    result = locate(CASES / "heavy-last-link.csv")
    (hotspot,) = result.hotspots
    assert hotspot.hops == ("r", "a")
    assert hotspot.probability == result.links[hotspot.links[0]].probability < 0.95
    for least, named in ((hotspot.probability - 0.01, 1), (hotspot.probability + 0.01, 0)):
        assert len(locate(CASES / "heavy-last-link.csv", Options(min_probability=least)).hotspots) == named


@pytest.mark.parametrize(("ttl", "another_way"), [(62, False), (59, True), (253, False)])
def test_reply_ttls_show_another_way_back(ttl, another_way):
    (hotspot,) = pinged((lambda target: 30 * (target[0] == "b"), {"reply_ttl": ttl})).hotspots
    assert hotspot.may_be_return == another_way


def test_one_fault_seen_by_other_addresses_is_said_to_be_probably_one():
    routes = [
        route(f"gw.{source} {branch}.{source} {branch}{number}.net", source=source)
        for source in "pq"
        for branch in "abc"
        for number in range(4)
    ]
    lost = {(each.source, each.target): 80 for each in routes if each.target[0] == "b"}
    one, two = solve(survey_of(*routes, lost=lost)).hotspots
    assert (one.same_as, two.same_as) == ((two.hops,), (one.hops,))
    aliases = {f"{router}.{source}": router for router in ("gw", "a", "b", "c") for source in "pq"}
    assert kinds(solve(survey_of(*routes, lost=lost, aliases=aliases))) == [("link", ("gw", "b"))]


def test_a_loss_that_other_sources_clear_every_link_of_is_that_round_trips_own():
    routes = [
        route(f"{source}.net m.net {target}.net", source=source) for source in "pqr" for target in "xyz"
    ]
    seen = [
        Observation(each.target, each.source, None, Counts(1000, 100 * (number == 0)), round_trip=True)
        for number, each in enumerate(routes)
    ]
    result = solve(assemble([Reading("test", "f", routes=routes, observations=seen)]))
    (hotspot,) = result.hotspots
    assert (hotspot.hops[0], hotspot.hops[-1], hotspot.paths, hotspot.may_be_return) == (
        "p",
        "x.net",
        1,
        True,
    )
    assert hotspot.loss == pytest.approx(0.1, rel=0.1)
    assert "p > this round trip alone > x.net" in result.verdict


def test_a_trace_of_the_pings_flow_blames_the_member():
    members = {f"t{number}": "m1" if number < 4 else "m2" for number in range(8)}
    lost = {("s", target): 100 for target, member in members.items() if member == "m1"}
    mixed = [route(f"a m1|m2 d {target}", flow="udp") for target in members]
    same_flow = [route(f"a {member} d {target}", flow="icmp") for target, member in members.items()]
    for routes in (same_flow, [*mixed, *same_flow]):
        assert kinds(solve(survey_of(*routes, lost=lost))) == [("link", ("a", "m1", "d"))]


def test_a_rare_odd_trace_erases_no_router():
    survey = survey_of(*[route("a b c t")] * 9, replace(route("a x c t"), line=1))
    assert [path.hops for path in survey.paths] == [("s", "a", "b", "c", "t")]
