"""What a watch announces, on a simulated network."""

import pytest
from simulated_network import Fault, Network, regions

SHARED, LAST = ("edge0", "access01"), ("access01", "h010")


def events_of(network, rounds, **options):
    return [
        (number, event.kind, event.hotspot.likeliest)
        for number, some in enumerate(network.watch(rounds, **options))
        for event in some
    ]


@pytest.mark.parametrize("link", [SHARED, LAST])
@pytest.mark.parametrize(("start", "end"), [(2.4, 4.5), (2, 4), (2.9, 4.02), (2.2, 2.6), (1.5, 13.5)])
def test_an_outage_is_told_once_as_it_starts_and_once_as_it_ends(link, start, end):
    network = Network(regions(1, 3, 2), [Fault(link, 1, 60 * start, 60 * end)])
    (began, new, place), (ended, gone, _) = events_of(network, int(end) + 4)
    assert (new, gone, place) == ("new", "gone", link)
    assert 0 <= began - int(start) <= 1
    assert 0 <= ended - int(end) <= 1


@pytest.mark.parametrize("link", [SHARED, LAST])
def test_rounds_of_four_pings_tell_of_an_outage_as_soon(link):
    network = Network(regions(1, 3, 2), [Fault(link, 1, 25, 50)])
    (began, *_), (ended, *_) = events_of(network, 9, every=8)
    assert began in (3, 4)
    assert ended in (6, 7)
    assert network.highest_rate <= 20.001


def test_steady_loss_is_told_as_it_comes_worsens_eases_and_goes():
    steps = [(0.06, 1, 5), (0.4, 5, 8), (0.06, 8, 12)]
    faults = [Fault(SHARED, loss, 60 * start, 60 * end) for loss, start, end in steps]
    events = events_of(Network(regions(1, 3, 3), faults), 17)
    assert [kind for _, kind, _ in events] == ["new", "worse", "better", "gone"]
    assert [number for number, *_ in events] == pytest.approx([2, 5, 8, 13], abs=1)


@pytest.mark.parametrize("loss", [0.6, 0.85])
def test_heavy_loss_on_a_last_link_is_told(loss):
    events = events_of(Network(regions(1, 3, 2), [Fault(LAST, loss)]), 4)
    assert [(kind, place) for _, kind, place in events] == [("new", LAST)]


def test_a_healthy_network_with_odd_hosts_has_no_news_but_the_deaf_one():
    network = Network(regions(1, 3, 2), rations={"h000": 1.01, "h011": 0}, background=0.0005)
    assert [(number, kind, hops[-1]) for number, kind, hops in events_of(network, 15)] == [(0, "new", "h011")]
    assert network.highest_rate <= 20


def test_a_new_route_takes_the_blame_from_the_old_one():
    network = Network(regions(1, 2, 2))
    events = []
    for number, some in enumerate(network.watch(9)):
        events += some
        if number == 0:
            network.paths = {host: ("source", "spare", *path[2:]) for host, path in network.paths.items()}
        if number == 6:
            network.faults = [Fault(("spare", "edge0"), 0.2)]
    assert [(each.kind, each.hotspot.hops) for each in events] == [("new", ("source", "spare", "edge0"))]


def test_an_event_says_what_where_and_when():
    (_, (new,), (gone,)) = Network(regions(1, 3, 2), [Fault(SHARED, 1, 80, 100)]).watch(3)
    assert (
        new.line
        == "2023-11-14T22:15:17Z new    edge0 > access01 (2 targets) went down at 2023-11-14T22:14:39Z."
    )
    assert gone.text == "edge0 > access01 (2 targets) is up again."
    assert {name: new.to_json()[name] for name in ("event", "before", "after", "targets")} == {
        "event": "new",
        "before": None,
        "after": 1,
        "targets": ["h010", "h011"],
    }


def test_a_host_that_stays_down_until_it_never_answers_is_one_event():
    network = Network(regions(1, 3, 2), [Fault(LAST, 1, 90, 60 * 14.5)])
    assert [(number, kind) for number, kind, _ in events_of(network, 17)] == [(1, "new"), (15, "gone")]


@pytest.mark.parametrize(("limit", "news"), [(None, []), (200, []), (50, [(3, "slow"), (16, "prompt")])])
def test_a_queue_is_news_only_over_a_limit_and_until_it_drains(limit, news):
    network = Network(
        regions(1, 3, 2), [Fault(SHARED, 0, 3 * 60, 16 * 60, delay=100)]
    )  # it outlasts the pool
    events = [
        (number, each) for number, some in enumerate(network.watch(18, max_delay=limit)) for each in some
    ]
    assert [(number, each.kind) for number, each in events] == news
    assert all(each.text.startswith("edge0 > access01 (2 targets)") for _, each in events)
