from dataclasses import replace

import pytest
from simulated_network import Fault, Network, regions

from losstomo_graph import Options, locate, read, solve
from losstomo_graph.probing.orders import LARGE, CountHops, Ping, TraceRoutes
from losstomo_graph.probing.stored_runs import distinct, pooled
from losstomo_graph.report.monitoring import CRITICAL, OK, UNKNOWN, WARNING, Thresholds, judge
from losstomo_graph.tracing.ignoring import Ignored

PATHS = [("s", "r", host) for host in "abc"]
NONE = Ignored([])
SHARED = ("edge0", "access01")


def test_runs_that_share_probes_are_not_added_up():
    result = solve(PATHS, sent=100, lost=0)
    periods = [(20, 30), (15, 25), (10, 19), None, (0, 11), (0, 9)]
    kept = distinct(replace(result, period=period) for period in periods)
    assert [each.period for each in kept] == [(20, 30), (10, 19), None, (0, 9)]


def test_only_the_counts_of_the_same_route_add_up():
    older = solve([("s", "q", "a"), *PATHS[1:]], sent=100, lost=1)
    result = pooled([solve(PATHS, sent=50, lost=0), older], NONE)
    assert [(path.sent, path.lost) for path in result.paths] == [(50, 0), (150, 1), (150, 1)]


def test_a_host_that_rations_does_not_become_a_lossy_link():
    run = solve(PATHS, sent=200, lost=[0, 0, 100])
    assert pooled([run, run], NONE).faults
    assert not pooled([replace(run, rationing=["c"]), run], NONE).faults


def status(result):
    return judge([result], Thresholds(0.01, 0.05))


@pytest.mark.parametrize(
    ("columns", "options", "code"),
    [
        ({"sent": 200, "lost": [0, 0, 0, 0]}, None, UNKNOWN),
        ({"sent": [2000, 5, 5, 5], "lost": [160, 0, 0, 1]}, None, UNKNOWN),
        ({"sent": 1000, "lost": [100, 100, 0, 0]}, Options(min_loss=0.2, symmetric=True), CRITICAL),
        ({"loss": [0.02, 0.06, 0, 0]}, None, CRITICAL),  # a chain's two losses add up
        ({"loss": [0.02, 0.06, 0, 0]}, Options(method="l1-l1", prior={("m", "b"): 0.01}), CRITICAL),
        ({"low": [0, 0.02, 0, 0], "high": [0, 0.03, 0, 0]}, Options(prefer="l1"), WARNING),
    ],
)
def test_a_run_without_a_host_is_the_run_of_the_other_hosts(columns, options, code):
    paths = [("s", "r", "m", "a"), ("s", "r", "m", "b"), ("s", "r", "c"), ("s", "r", "d")]
    others = {name: each[1:] if isinstance(each, list) else each for name, each in columns.items()}
    again = pooled([solve(paths, options, **columns)], Ignored(["a"]))
    assert again == solve(paths[1:], options, **others)
    assert status(again).code == code


def test_a_run_without_any_ignored_host_stands():
    run = solve(PATHS, sent=200, lost=0)
    assert pooled([run], Ignored(["elsewhere"])) is run


def both_ways(network, ignore, *more, count=600):
    """The answers from the files and from their stored run."""
    hosts = tuple(network.paths)
    readings = network.send([TraceRoutes(hosts, 20)], None)
    readings += network.send([Ping(hosts, count, 2), *more], None)
    return locate(read(readings, ignore=ignore)), pooled([locate(readings)], Ignored(ignore))


def test_an_ignored_router_loses_its_own_counts():
    network = Network(regions(1, 2, 1), [Fault(SHARED, 0.1)])
    files, stored = both_ways(network, ["access01"], CountHops("h010", 1, 4, 600, 8))
    assert [hop.hops[-1] for hop in stored.hop_counts] == ["core", "edge0"]
    assert (
        [each.hops for each in stored.faults] == [each.hops for each in files.faults] == [(*SHARED, "h010")]
    )


def test_the_routers_on_the_way_to_an_ignored_host_alone_go_with_it():
    network = Network(regions(1, 2, 1), [Fault(SHARED, 0.1)])
    files, stored = both_ways(network, ["h010"], CountHops("h010", 1, 4, 600, 8))
    assert status(stored).code == status(files).code == OK


@pytest.mark.parametrize("ignored", ["h000", "h010"])
def test_an_outage_keeps_its_time(ignored):
    files, stored = both_ways(Network(regions(1, 3, 2), [Fault(SHARED, 1, 100, 130)]), [ignored])
    assert status(stored).code == status(files).code == CRITICAL
    assert len(stored.faults) == 1
    assert "(down for 30 s from" in stored.verdict


def test_an_outage_goes_with_the_hosts_that_it_hit():
    files, stored = both_ways(Network(regions(1, 3, 2), [Fault(SHARED, 1, 100, 130)]), ["h010", "h011"])
    assert status(stored).code == status(files).code == OK


def test_an_outage_that_the_sums_would_hide_stays():
    faults = [Fault(("source", "core"), 0.04), Fault(("access01", "h010"), 1, 100, 115)]
    files, stored = both_ways(Network(regions(1, 3, 2), faults), ["h000"], count=4000)
    sums = pooled([replace(stored, hotspots=[]), solve(PATHS, sent=1, lost=0)], NONE)
    assert [len(each.faults) for each in (files, stored, sums)] == [2, 2, 1]
    assert stored.faults[1].spells[0].down


def test_loss_of_large_probes_is_not_thinned_by_the_small_ones():
    network = Network(regions(1, 3, 2), [Fault(SHARED, 0.12, above_size=1000)])
    files, stored = both_ways(network, ["h000"], Ping(tuple(network.paths), 200, 1, LARGE))
    assert status(stored).code == status(files).code == CRITICAL
    assert [each.above_size for each in stored.faults] == [64]


def test_a_host_that_rations_is_neither_blamed_nor_cleared():
    files, stored = both_ways(Network(regions(1, 3, 2), rations={"h011": 1.87}), ["h000"])
    assert files.rationing == ["h011"]
    assert status(stored).code == status(files).code == UNKNOWN
