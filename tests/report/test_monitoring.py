import pytest
from prometheus_client.parser import text_string_to_metric_families
from results_by_hand import result_with, spot

from losstomo_graph import solve
from losstomo_graph.report.monitoring import Thresholds, judge
from losstomo_graph.report.prometheus import prometheus_text

LIMITS = Thresholds(0.01, 0.05)
FAN = [("s", f"r{number // 5}", f"h{number}") for number in range(30)]


def samples(result):
    text = prometheus_text([(result, 0, {})])
    return {
        family.name.removeprefix("losstomo_"): [(each.labels, each.value) for each in family.samples]
        for family in text_string_to_metric_families(text)
    }


@pytest.mark.parametrize("paths", [FAN, FAN[:1]])
@pytest.mark.parametrize(("sent", "status"), [(300, "OK"), (100, "UNKNOWN")])
def test_ok_needs_probes_enough_to_rule_the_limit_out(paths, sent, status):
    assert judge([solve(paths, sent=sent, lost=0)], LIMITS).name == status


def test_one_thinly_probed_path_keeps_the_rest_from_ok():
    status = judge([solve(FAN, sent=[5000] * 29 + [50], lost=0)], LIMITS)
    assert (status.name, status.text) == (
        "UNKNOWN",
        "The data cannot rule out a loss above 1.00% on r5 > h29.",
    )


def test_a_dead_host_is_critical_but_comes_after_a_lossy_link():
    dead = result_with(spot("r1>carol", 1, kind="unanswered"))
    lossy = result_with(spot("r2>r3", 0.02), verdict="1 link loses packets.")
    assert judge([dead], LIMITS).line.startswith("LOSS CRITICAL: No answer from carol")
    both = judge([dead, lossy], LIMITS)
    assert both.line.startswith("LOSS CRITICAL: 1 link loses packets. No answer from carol")
    assert both.hotspots == 2


def test_a_chain_keeps_its_label_as_its_hotspot_narrows():
    routes = ["s>a>b>c>d>x", "s>a>b>c>d>y", "s>a>z"]
    wide, narrow = (
        samples(result_with(spot(stretch, 0.1, likeliest), routes=routes))
        for stretch, likeliest in (("a>b>c>d", "a>b"), ("b>c", None))
    )
    assert wide["hotspot_loss_ratio"] == [({"chain": "a>b>c>d", "link": "a>b>c>d"}, 0.1)]
    assert narrow["hotspot_loss_ratio"] == [({"chain": "a>b>c>d", "link": "b>c"}, 0.1)]
    assert wide["chain_loss_ratio"] == narrow["chain_loss_ratio"]
    assert ({"chain": "a>b>c>d"}, 0.1) in wide["chain_loss_ratio"]


def test_a_host_that_never_answers_has_no_loss_and_is_no_fault():
    found = samples(result_with(spot("r1>carol", 1, kind="unanswered"), rationing=["bob"]))
    assert (found["hotspots"], found["faults"]) == ([({}, 1)], [({}, 0)])
    assert found["host_unanswered"] == [({"host": "carol"}, 1)]
    assert found["host_rationing"] == [({"host": "bob"}, 1)]
    assert not [labels for labels, _ in found["chain_loss_ratio"] if "carol" in labels["chain"]]
