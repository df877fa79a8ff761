"""Where the probes go and when they stop, on a simulated network."""

import pytest
from maps_in_memory import graph_of, solved
from simulated_network import Fault, Network, chain, regions

from losstomo_graph.errors import LosstomoError
from losstomo_graph.probing.probe import Session
from losstomo_graph.probing.settling import Settling
from losstomo_graph.probing.steering import Limits
from losstomo_graph.probing.summary import Summary
from losstomo_graph.report.monitoring import OK, Thresholds, judge


def named(result):
    return [each.hops for each in result.hotspots]


def test_a_healthy_network_is_probed_until_check_says_ok():
    network = Network(regions(2, 2, 2))
    session, answers = network.probe()
    result = answers[-1][1]
    assert judge([result], Thresholds(0.01, 0.05)).code == OK
    assert {path.sent for path in result.paths} == {299}
    assert Summary.of(session, result).text.endswith(
        "add little. Loss above 1.00% is ruled out on all 15 links."
    )


def test_a_looser_bound_takes_fewer_probes_but_enough_for_a_verdict():
    _, answers = Network(chain(1)).probe(bound=0.05)
    assert answers[-1][1].conclusive
    assert answers[-1][1].paths[0].sent < 299


def test_doubtful_paths_get_more_probes_within_the_rate():
    network = Network(regions(2, 2, 2), [Fault(("edge0", "access01"), 0.05)])
    _, answers = network.probe()
    assert named(answers[-1][1]) == [("edge0", "access01")]
    assert network.probes["h010"] > 1.5 * network.probes["h110"]
    assert network.highest_rate <= 20.001


def test_the_routers_of_a_long_stretch_narrow_it():
    network = Network(chain(), [Fault(("r4", "r5"), 0.08)])
    _, answers = network.probe()
    (hotspot,) = answers[-1][1].hotspots
    assert ("r4", "r5") in hotspot.steps
    assert len(hotspot.steps) <= 2
    assert network.highest_rate <= 20.001


def mute_after_r4(**rations):
    """Only r4 can tell whether the loss lies before it or on one of the three links after it."""
    return Network(chain(7), [Fault(("r3", "r4"), 0.08)], {"r5": 0, "r6": 0} | rations, seed=1)


def test_a_router_that_loses_as_the_path_does_is_asked_until_that_is_no_chance():
    _, answers = mute_after_r4().probe()
    assert named(answers[-1][1]) == [("r3", "r4")]


def test_a_router_that_cannot_keep_up_is_asked_fast_just_once():
    network = mute_after_r4(r4=3)
    _, answers = network.probe()
    assert network.discarded == 1
    assert answers[-1][1].hotspots[0].likeliest == ("r3", "r4")


def test_loss_of_large_packets_alone_is_found():
    _, answers = Network(regions(1, 3, 2), [Fault(("edge0", "access01"), 0.1, above_size=1000)]).probe()
    assert [(each.hops, each.above_size) for each in answers[-1][1].hotspots] == [(("edge0", "access01"), 64)]


@pytest.mark.parametrize("ration", [4, 18])
def test_a_host_that_rations_is_cleared_at_a_slow_pace(ration):
    session, answers = Network(chain(3), rations={"host": ration}).probe(bound=0.02)
    result = answers[-1][1]
    assert session.rationing == {"host"}
    assert judge([result], Thresholds(0.02, 0.05)).code == OK


@pytest.mark.parametrize("fault", [Fault(("r2", "host"), 0.3), Fault(("r2", "host"), 0.5, end=4)])
def test_a_lossy_last_link_is_not_taken_for_rationing(fault):
    session, answers = Network(chain(3), [fault]).probe()
    assert not session.rationing
    assert ("r2", "host") in answers[-1][1].hotspots[0].steps


def test_a_deaf_host_gets_few_probes_and_does_not_prolong_the_run():
    network = Network(regions(1, 2, 2), rations={"h000": 0})
    session, answers = network.probe()
    assert [each.kind for each in answers[-1][1].hotspots] == ["unanswered"]
    assert session.ending == "settled"
    assert network.probes["h000"] < network.probes["h001"] / 4


def test_the_duration_ends_it_and_the_summary_says_what_is_left():
    network = Network(regions(1, 2, 2))
    session, answers = network.probe(duration=30)
    summary = Summary.of(session, answers[-1][1])
    assert network.time <= 30
    assert (summary.ending, summary.links, summary.ruled_out) == ("duration", 7, 0.03)
    assert 0 < summary.links_bounded < 7


def test_a_count_is_sent_whatever_it_shows():
    session, answers = Network(regions(1, 2, 2), [Fault(("edge0", "access01"), 0.5)]).probe(count=333)
    assert {path.sent for path in answers[-1][1].paths} == {333}
    assert session.ending == "count"


def test_a_tool_that_fails_later_loses_nothing():
    class Failing(Network):
        def send(self, orders, deadline):
            if self.time > 10:
                raise LosstomoError("fping failed.")
            return super().send(orders, deadline)

    session, answers = Failing(regions(1, 2, 2)).probe()
    assert session.ending == "failed"
    assert [path.sent >= 15 for path in answers[-1][1].paths] == [True] * 4


def test_on_a_map_the_step_that_the_answer_names_is_taken():
    graph = graph_of("source-a a-b b-c c-host")
    routers = {key: ("source", *"abc"[: "abc".index(key) + 1]) for key in "abc"}
    network = Network({"host": ("source", *"abc", "host")} | routers, [Fault(("b", "c"), 0.2)])

    def on_map(readings):
        return solved(graph, [each for reading in readings for each in reading.observations])

    session = Session(network, on_map, Limits(20, 0.01))
    list(session.counted({"host": 200}))
    assert len(session.answer().hotspots[0].steps) == 4
    session.ending = "settled"
    session.settle(Settling(on_map, lambda keys: {key: key for key in keys}))
    assert [each.hops for each in session.answer().hotspots] == [("b", "c")]
    assert network.probes["a"] == 0
