"""Added delay, placed by the model of loss."""

import pytest
from mtr_reports import addresses, report, saved

from losstomo_graph import locate

HOPS = addresses(18, 8)
HOUR, START = 3600, 1_700_000_000


@pytest.fixture
def located(tmp_path):
    return lambda *texts: locate(saved(tmp_path, {"mtr.txt": "".join(texts)}))


def test_a_queue_that_loses_nothing_is_a_delay_and_no_hotspot(located):
    result = located(report("s", HOPS, queue={HOPS[3]: 80}))
    (delay,) = result.delays
    assert (result.sparsity, delay.hops) == (0, tuple(HOPS[2:4]))
    assert delay.low < 80 < delay.high
    assert result.to_json()["delays"][0]["added_delay_ms"] == pytest.approx(80, rel=0.15)
    assert "1 place only adds delay" in result.verdict


@pytest.mark.parametrize(
    "harmless",
    [
        {"distance": {HOPS[3]: 150}},
        {"late": {HOPS[3]: 150}},
        {"late": {HOPS[2]: 40, HOPS[3]: 90}},
        {"queue": {HOPS[3]: 8}},
    ],
)
def test_distance_slow_repliers_and_short_queues_are_no_delays(located, harmless):
    assert located(report("s", HOPS, **harmless)).delays == []


def test_a_lossy_queue_is_one_hotspot_with_its_delay(located):
    result = located(report("s", HOPS, loss={HOPS[3]: 0.1}, queue={HOPS[3]: 60}))
    (hotspot,) = result.hotspots
    assert result.delays == []
    assert hotspot.added_delay_ms == pytest.approx(60, rel=0.15)


def test_loss_does_not_take_the_delay_of_another_place(located):
    result = located(report("s", HOPS, loss={HOPS[5]: 0.1}, queue={HOPS[1]: 60}, sent=1000))
    assert result.hotspots[0].added_delay_ms < 5
    assert [each.hops for each in result.delays] == [tuple(HOPS[:2])]


def test_a_queue_narrows_the_stretch_of_a_faint_loss(located):
    def width(**queue):
        seen = (report("s", HOPS, loss={HOPS[3]: 0.04}, sent=100, seed=seed, **queue) for seed in range(6))
        found = [located(text).hotspots for text in seen]
        return sum(len(hotspot.steps) for some in found for hotspot in some)

    assert 5 <= width(queue={HOPS[3]: 60}) < width()


def test_a_queue_that_comes_and_goes_has_its_spells(located):
    busy = (8, 9, 20)
    texts = (
        report(
            "s", HOPS, queue={HOPS[3]: 100 * (hour in busy)}, sent=20, start=START + hour * HOUR, seed=hour
        )
        for hour in range(30)
    )
    (delay,) = located(*texts).delays
    hours = [((each.start - START) / HOUR, (each.end - START) / HOUR) for each in delay.spells]
    assert (delay.hops, hours) == (tuple(HOPS[2:4]), [(7.5, 9.5), (19.5, 20.5)])
    assert delay.added_delay_ms == pytest.approx(100, rel=0.2)


def test_without_round_trips_delay_is_unknown(tmp_path):
    answer = locate(saved(tmp_path, {"t.csv": "path,sent,lost\ns>r>a,1000,90\ns>r>b,1000,0\n"})).to_json()
    assert "delays" not in answer
    assert "added_delay_ms" not in answer["hotspots"][0]


def test_the_round_trips_of_a_table_place_a_queue(tmp_path):
    rows = [
        f"s>r>{way}>{way}{host},100,0,{mean},10,{2 * mean}"
        for way, mean in (("a", 90), ("b", 11))
        for host in range(3)
    ]
    (delay,) = locate(
        saved(tmp_path, {"t.csv": "\n".join(["path,sent,lost,avg_rtt,min_rtt,max_rtt", *rows])})
    ).delays
    assert (delay.hops, delay.paths) == (("r", "a"), 3)
