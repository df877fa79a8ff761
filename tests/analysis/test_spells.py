from dataclasses import replace

import numpy as np
import pytest
from surveys import route
from timed_probes import ROUNDS, ROUTES, START, Probing, seconds

from losstomo_graph.analysis.solve import solve
from losstomo_graph.inference.order import burst_lengths
from losstomo_graph.model.evidence import Counts, Probes
from losstomo_graph.tracing.assemble import assemble


def only(result):
    (hotspot,) = result.hotspots
    return hotspot


def test_an_outage_has_its_times_and_its_loss_is_the_mean_over_the_run():
    result = Probing().lose("b", 100, 142).solved()
    hotspot = only(result)
    assert (hotspot.hops, hotspot.down, hotspot.spells[0].down) == (("gw", "b"), False, True)
    assert seconds(hotspot) == pytest.approx([100, 142], abs=0.5)
    assert hotspot.loss == pytest.approx(42 / ROUNDS, rel=0.02)
    assert "down for 42 s" in result.verdict
    assert hotspot.to_json()["spells"][0]["start"].endswith("+00:00")


def test_probes_lost_together_show_a_cut_that_their_counts_do_not():
    probing = Probing().lose("b", 100, 101)
    assert only(probing.solved()).hops == ("gw", "b")
    probing.lost[4:8] = [np.roll(row, 30 * shift) for shift, row in enumerate(probing.lost[4:8])]
    assert not any(each.spells or each.probability > 0.9 for each in probing.solved().hotspots)


def test_steady_loss_beside_an_outage_keeps_its_own_size():
    found = {each.hops: each for each in Probing().lose("gw", 50, 80).lose("c", share=0.1).solved().hotspots}
    assert found.keys() == {("s", "gw"), ("gw", "c")}
    assert found["gw", "c"].loss == pytest.approx(0.1, rel=0.2)
    assert (len(found["s", "gw"].spells), found["gw", "c"].spells) == (1, ())


def test_an_outage_that_outlasts_a_wider_one_is_its_own():
    found = {
        each.hops: seconds(each) for each in Probing().lose("gw", 50, 80).lose("c", 75, 100).solved().hotspots
    }
    assert found["s", "gw"] == pytest.approx([50, 80], abs=1)
    assert found["gw", "c"][1] == pytest.approx(100, abs=1)


@pytest.mark.parametrize(
    ("wide", "narrow", "seen"),
    [
        ((50, 110), (105, 118), (110, 118)),
        ((50, 70), (68, 250), (70, 250)),
        ((230, 250), (50, 235), (50, 230)),
    ],
)
def test_an_outage_that_overlaps_a_wider_one_takes_none_of_its_time(wide, narrow, seen):
    """The wider link has one more branch, whose paths alone could as well be said to be down."""
    result = Probing([*ROUTES[:8], "x x0", "x x1"]).lose("gw", *wide).lose("b", *narrow).solved()
    assert {each.hops: seconds(each) for each in result.hotspots} == {
        ("s", "gw"): pytest.approx(wide, abs=1),
        ("gw", "b"): pytest.approx(seen, abs=1),
    }


def test_a_wider_outage_does_not_cut_another_in_two():
    result = Probing().lose("gw", 70, 100).lose("c", 55, 115).solved()
    found = {each.hops: seconds(each) for each in result.hotspots}
    assert found == {
        ("s", "gw"): pytest.approx([70, 100], abs=1),
        ("gw", "c"): pytest.approx([55, 115], abs=1),
    }


def test_a_link_that_flaps_is_one_hotspot():
    probing = Probing()
    for start in range(20, 280, 50):
        probing.lose("a", start, start + 4)
    hotspot = only(probing.solved())
    assert (hotspot.hops, len(hotspot.spells)) == (("gw", "a"), 6)


def test_a_spell_of_partial_loss():
    hotspot = only(Probing().lose("a", 100, 160, share=0.3).solved())
    (spell,) = hotspot.spells
    assert (hotspot.hops, spell.down) == (("gw", "a"), False)
    assert spell.loss == pytest.approx(0.3, abs=0.08)
    assert seconds(hotspot) == pytest.approx([100, 160], abs=5)


def test_a_target_that_restarts():
    hotspot = only(Probing().lose("a2", 100, 140).solved())
    assert (hotspot.hops, hotspot.may_be_host) == (("a", "a2"), True)
    assert seconds(hotspot) == pytest.approx([100, 140], abs=1)


def test_a_target_that_restarts_again_and_again():
    probing = Probing().lose("a2", 20, 65).lose("a2", 120, 160).lose("a2", 220, 270)
    assert seconds(only(probing.solved())) == pytest.approx([20, 65, 120, 160, 220, 270], abs=1)


def test_steady_loss_on_other_paths_does_not_make_a_burst_an_outage():
    probing = Probing().lose("a", share=0.1).lose("b", share=0.1).lose("c1", 100, 110)
    assert {each.hops for each in probing.solved().hotspots} == {("gw", "a"), ("gw", "b")}


def test_a_source_that_goes_offline_is_one_outage():
    direct = [text.removeprefix("gw ") for text in ROUTES]
    hotspot = only(Probing(direct).lose("a", 9, 40).lose("b", 9, 40).lose("c", 9, 40).solved())
    assert (hotspot.kind, hotspot.hops, len(hotspot.spells)) == ("router", ("s",), 1)


def test_a_short_burst_on_one_path_is_one_event_and_no_proof():
    assert not Probing().lose("a2", 100, 106).solved().hotspots


def test_one_burst_on_each_of_the_other_paths_makes_a_longer_one_no_outage():
    probing = Probing()
    for path in range(1, len(ROUTES)):
        probing.lost[path, 20 * path : 20 * path + 4] = True
    assert not any(hotspot.spells for hotspot in probing.lose("a0", 260, 278).solved().hotspots)


def test_two_bursts_are_two_losses_however_many_probes_they_take():
    assert not Probing().lose("a2", 100, 104).lose("a2", 200, 204).solved().hotspots
    assert burst_lengths([np.repeat([False, True, False, True], [500, 4, 492, 4])]) == pytest.approx(
        4, rel=0.01
    )


def test_order_alone_finds_the_link_but_gives_no_times():
    hotspot = only(Probing().lose("b", 100, 102).solved(timed=False))
    assert (hotspot.hops, hotspot.spells) == (("gw", "b"), ())


@pytest.mark.parametrize("offset", [0.4, 3, 8])
def test_sources_whose_clocks_differ_see_one_outage(offset):
    one, two = (Probing(source=source).lose("b", 100, 140) for source in "pq")
    two.time += offset
    hotspot = only(solve(assemble([one.reading(), two.reading()]), None))
    assert hotspot.hops == ("gw", "b")
    assert [seconds(hotspot)[0], seconds(hotspot)[-1]] == pytest.approx([100, 140], abs=offset + 1)


@pytest.mark.parametrize("step", [-30, 3600])
def test_a_clock_that_steps_makes_no_fault_and_hides_none(step):
    probing = Probing().lose("b", 50, 70)
    probing.time[:, 200:] += step
    hotspot = only(probing.solved())
    assert hotspot.hops == ("gw", "b")
    assert seconds(hotspot) == pytest.approx([50, 70], abs=1)


def test_no_spell_is_said_to_span_a_gap_in_the_log():
    probing = Probing().lose("b", 100, 140)
    probing.time[:, 120:] += 1000
    hotspot = only(probing.solved())
    assert seconds(hotspot) == pytest.approx([100, 120, 1120, 1140], abs=1)
    assert (0, 0) in hotspot.timeline


def test_a_prober_that_stalls_and_then_catches_up_shows_no_loss():
    probing = Probing()
    probing.time[:, 100:130] = 130 + probing.time[:, 100:130] / 1000
    assert not probing.solved().hotspots


def test_probes_are_bound_to_the_route_of_their_time():
    """Target t moves from a to b halfway, and only b loses."""
    probing = Probing([*ROUTES, "gw b t"]).lose("b", share=0.2)
    probing.lost[-1, :150] = False
    reading = probing.reading()
    moving = [
        route(f"gw {'a' if second < 150 else 'b'} t", time=START + second) for second in range(5, 300, 10)
    ]
    result = solve(assemble([replace(reading, routes=[*reading.routes[:-1], *moving])]))
    assert only(result).hops == ("gw", "b")
    assert {path.hops[2]: path.sent for path in result.paths if path.hops[-1] == "t"} == {"a": 150, "b": 150}


@pytest.mark.parametrize("seed", range(3))
def test_steady_loss_has_no_spells(seed):
    hotspot = only(Probing(seed=seed).lose("a", share=0.15).solved())
    assert (hotspot.hops, hotspot.spells) == (("gw", "a"), ())


def test_a_single_timed_probe_is_no_trouble():
    reading = Probing().reading()
    once = Counts(1, 0, Probes(np.zeros(1, bool), np.array([float(START)])))
    seen = [replace(each, evidence=once) for each in reading.observations]
    assert not solve(assemble([replace(reading, observations=seen)])).hotspots
