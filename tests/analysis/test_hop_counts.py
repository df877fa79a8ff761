"""Counts at the routers on a route, and small inputs that are hard to get right."""

import json
from pathlib import Path

import pytest
from reader_checks import read

from losstomo_graph import locate
from losstomo_graph.analysis.fitting import fit_samples
from losstomo_graph.analysis.samples import samples_of
from losstomo_graph.model.evidence import Counts, Hop, Observation, Route
from losstomo_graph.model.options import Options
from losstomo_graph.model.reading import Reading
from losstomo_graph.tracing.assemble import assemble

CASES = Path(__file__).parents[1] / "data" / "cases"
NET = "198.51.100."


def case(*names):
    return locate([CASES / name for name in names])


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("onset-mtr.txt", {(NET + "5", NET + "6"): 0.12}),
        ("onset-winmtr.txt", {(NET + "2", NET + "3"): 0.25}),
        ("onset-both.txt", {("srv-a", NET + "1"): 0.02, ("192.0.2.5", "192.0.2.200"): 0.085}),
        ("mute-target.txt", {("192.0.2.1", NET + "1"): 0.15}),
        ("hop-pings.txt", {(NET + "1", NET + "2"): 0.12}),
        ("cannot-tell.txt", {(NET + "2", NET + "3"): 0.01}),
    ],
)
def test_the_loss_is_where_it_starts(name, faults):
    result = case(name)
    assert {each.hops: each.loss for each in result.faults} == pytest.approx(faults, rel=0.1)
    assert result.conclusive
    assert [each.may_be_host for each in result.faults] == [
        each.hops[-1] == "192.0.2.200" for each in result.faults
    ]


def test_a_target_that_never_answers_is_said_apart():
    assert [each.kind for each in case("mute-target.txt").hotspots] == ["link", "unanswered"]


def test_an_unrelated_report_leaves_an_answer_as_sure():
    alone = locate(read((CASES / "second-report.txt").read_text().split("\n\n")[1])).hotspots[0]
    both = case("second-report.txt").hotspots[0]
    assert both.hops == alone.hops == ("192.0.2.10", "192.0.2.200")
    assert both.probability == pytest.approx(alone.probability, abs=0.02)


def test_a_balanced_stretch_is_one_hotspot():
    (hotspot,) = case("shared-diamond.txt", "shared-diamond.csv").hotspots
    assert (hotspot.hops[0], hotspot.hops[-1]) == ("192.0.2.1", "192.0.2.4")
    assert hotspot.loss == pytest.approx(0.05, rel=0.1)


def test_traces_that_missed_the_loss_clear_no_router():
    result = case("gateway-unreachable-once.txt")
    (hotspot,) = result.hotspots
    assert hotspot.hops == ("(source)", "192.168.1.1", NET + "1", NET + "2")
    assert hotspot.loss == pytest.approx(0.2, rel=0.1)
    assert all("192.168.1.1" in path.hops for path in result.paths)


def test_one_lost_probe_proves_little():
    result = case("one-probe.csv")
    assert not result.hotspots and not any(link.down for link in result.links)


def mtr(*losses):
    hubs = [
        {"count": ttl, "host": f"{NET}{ttl}", "Loss%": loss, "Snt": 200} for ttl, loss in enumerate(losses, 1)
    ]
    return read(json.dumps({"report": {"mtr": {"src": "s", "dst": f"{NET}{len(losses)}"}, "hubs": hubs}}))


def fping(host, lost):
    return read(f"{NET}{host} : xmt/rcv/%loss = 1000/{1000 - lost}/0%\n")


def test_routers_that_withhold_replies_are_no_hotspots():
    result = locate(mtr(0, 40, 0, 90, 5, 0))
    assert (result.hotspots, result.conclusive) == ([], True)
    assert not any(link.least for link in result.links)
    assert [hop.withheld for hop in result.hop_counts] == [False, True, False, True, True]


def test_neighbours_that_withhold_alike_do_not_outvote_the_target():
    assert locate(mtr(0, *[60] * 8, 0)).hotspots == []


@pytest.mark.parametrize(
    ("count", "ambiguous"),
    [("", ["r"]), ("s>r,3,3,yes\n", ["r"]), ("s>r,3,0,yes\n", ["r"]), ("s>r,2000,0,yes\n", [])],
)
def test_a_count_at_a_branch_settles_its_ambiguity_only_if_it_is_evidence(count, ambiguous):
    *rows, _ = (CASES / "ambiguous-stray-count.csv").read_text().splitlines(keepends=True)
    result = locate(read("".join(rows) + count))
    assert [branch.router for branch in result.branches if branch.ambiguous] == ambiguous


def test_a_quiet_mtr_does_not_pin_the_pings_loss_on_the_last_link():
    (hotspot,) = locate([mtr(0, 0, 0, 0, 0), fping(5, 200)]).hotspots
    assert (hotspot.hops[0], hotspot.hops[-1]) == ("s", NET + "5")


def test_quiet_pings_do_not_blur_where_mtr_saw_the_loss_start():
    report = mtr(0, 0, 0, 0, 20, 21, 19, 20)
    (alone,), (both,) = (locate(files).hotspots for files in ([report], [report, fping(8, 0)]))
    assert alone.likeliest == both.likeliest == (NET + "4", NET + "5")
    assert both.loss == pytest.approx(40 / 1200, rel=0.2)


def test_a_trace_that_is_answered_one_hop_late_lost_a_probe_at_the_target():
    def trace(number):
        rows = [NET + "1", *(NET + str(hop) if (number + hop) % 4 else "*" for hop in (2, 3, 4))]
        rows += [NET + "4"] * (rows[-1] == "*")
        lines = (f" {ttl}  {row}{'  1.0 ms' * (row != '*')}\n" for ttl, row in enumerate(rows, 1))
        return f"traceroute to {NET}4 ({NET}4), 30 hops max\n" + "".join(lines)

    (hotspot,) = locate([read("".join(map(trace, range(100)))), fping(4, 250)]).hotspots
    assert hotspot.likeliest == (NET + "1", NET + "2")
    assert hotspot.hops[0] == NET + "1"


def test_a_neighbour_that_may_add_to_the_loss_stays_in_the_stretch():
    """Too small a step to be named, after one that is sure."""
    (hotspot,) = locate(mtr(0, 0, 0, 10, 10, 15, 16, 15)).hotspots
    assert hotspot.likeliest == (NET + "3", NET + "4")
    assert (NET + "5", NET + "6") in hotspot.steps
    (hotspot,) = locate(mtr(0, 0, 0, 15, 15, 15, 16, 15)).hotspots
    assert hotspot.hops == (NET + "3", NET + "4")


def balanced(first_lossy_ttl):
    """Two members, after which one router shows each of them another address."""
    routes, seen = [], []
    for number in range(6):
        keys = ["gw", "edge", f"m{number % 2}", f"join{number % 2}", "agg", "acc", f"t{number}"]
        lost = [40 * (ttl >= first_lossy_ttl) for ttl in range(1, 8)]
        hops = tuple(Hop((key,), 500, count) for key, count in zip(keys, lost, strict=True))
        routes.append(Route("s", keys[-1], hops, True, flow="icmp", sustained=True))
        seen.append(Observation(keys[-1], "s", None, Counts(500, lost[-1]), round_trip=True, from_trace=True))
    return locate(Reading("test", "f", routes=routes, observations=seen))


def test_counts_inside_a_balanced_stretch_tell_it_from_the_link_after_it():
    (hotspot,) = balanced(5).hotspots
    assert set(hotspot.stretches) == {("join0", "agg"), ("join1", "agg")}
    (hotspot,) = balanced(3).hotspots
    assert hotspot.hops[0] == "edge"


def test_traces_that_lose_more_than_the_pings_lend_a_router_no_more_probes_than_were_sent():
    hops = [(Hop(("a",), 3), Hop(("b",), 3), Hop(("t",), 3, lost)) for lost in (1, 2) * 10]
    pings = Observation("t", "s", None, Counts(120, 1), round_trip=True)
    survey = assemble(
        [Reading("test", "f", routes=[Route("s", "t", each, True) for each in hops], observations=[pings])]
    )
    fit = fit_samples(samples_of(survey, survey.paths), survey, Options())
    assert fit.replies.sent.tolist() == [120, 120, 120]
