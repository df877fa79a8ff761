"""Weeks of runs. The readings of the public logs are model-labelled."""

from datetime import UTC, datetime

import pytest
from mtr_reports import addresses, report, saved
from public_data import public

from losstomo_graph import InputError, locate, read

HOPS = addresses(18, 6)
HOUR, START = 3600, datetime(2026, 3, 1, tzinfo=UTC).timestamp()


def hourly(hours, text_of):
    return {
        f"mtr-{datetime.fromtimestamp(START + hour * HOUR, UTC):%Y%m%d-%H%M}.txt": text_of(hour)
        for hour in range(hours)
    }


def test_a_fault_that_returns_each_evening_is_one_hotspot_with_its_spells(tmp_path):
    files = hourly(72, lambda hour: report("s", HOPS, {HOPS[2]: 0.15 * (hour % 24 in (20, 21))}, seed=hour))
    result = locate(saved(tmp_path, files))
    (hotspot,) = result.hotspots
    assert hotspot.hops == tuple(HOPS[1:3])
    assert [(each.start - START) / HOUR for each in hotspot.spells] == [19.5, 43.5, 67.5]
    assert [each.loss for each in hotspot.spells] == pytest.approx([0.15] * 3, abs=0.04)
    assert not any("--window" in warning for warning in result.warnings)


def test_two_faults_on_one_route_in_other_hours_are_two(tmp_path):
    def text_of(hour):
        return report(
            "s", HOPS, {HOPS[1]: 0.2 * (hour % 12 == 3), HOPS[4]: 0.12 * (hour % 12 == 8)}, seed=hour
        )

    found = locate(saved(tmp_path, hourly(48, text_of))).hotspots
    assert [each.hops for each in found] == [tuple(HOPS[:2]), tuple(HOPS[3:5])]


def test_a_small_steady_loss_that_every_later_hop_shares_is_found(tmp_path):
    files = hourly(200, lambda hour: report("s", HOPS, {HOPS[1]: 0.008}, sent=20, seed=hour))
    (hotspot,) = locate(saved(tmp_path, files)).hotspots
    assert (hotspot.hops, hotspot.spells) == (tuple(HOPS[:2]), ())


def test_a_line_whose_address_changes_is_one_fault(tmp_path):
    def text_of(hour):
        hops = [HOPS[0], *addresses(30 + hour // 20, 2), *HOPS[3:]]
        return report("s", hops, {hops[1]: 0.03}, sent=50, seed=hour)

    (hotspot,) = locate(saved(tmp_path, hourly(60, text_of))).hotspots
    assert sorted(hotspot.stretches) == [(HOPS[0], f"198.{network}.0.1") for network in (30, 31, 32)]


def test_a_file_that_was_cut_short_is_skipped_unless_most_are(tmp_path):
    whole = report("s", HOPS)
    files = hourly(3, lambda hour: whole if hour else whole.replace("0.0%  200", "120.0%  200"))
    assert "Skipped 1 file that cannot be read" in " ".join(locate(saved(tmp_path, files)).warnings)
    (tmp_path / max(files)).unlink()
    with pytest.raises(InputError, match=min(files)):
        read(tmp_path)


def test_a_folder_called_data_names_no_source(tmp_path):
    def measured(hops):
        trace = "".join(f"{ttl}  {hop}  1.0 ms\n" for ttl, hop in enumerate(hops, 1))
        pings = f"{hops[-1]} : xmt/rcv/%loss = 100/100/0%"
        return f"traceroute to {hops[-1]} ({hops[-1]}), 30 hops max\n{trace}{pings}\n"

    files = {"east/data/a.txt": measured(addresses(18, 4)), "west/b.txt": measured(addresses(19, 4))}
    assert {path.hops[0] for path in locate(saved(tmp_path, files)).paths} == {"east", "west"}


def after_the_border(hotspot):
    return {hops[0] for hops in hotspot.stretches} == {"f-ed4-i.f.de.net.dtag.de"}


def test_a_congested_interconnect_is_one_hotspot_with_its_queue():
    first, *others = locate(public("logs/interconnect/evening")).faults
    assert after_the_border(first)
    assert (first.loss, first.added_delay_ms) == pytest.approx((0.1, 65), rel=0.1)
    # The two IPv6 reports lose a twentieth as much, behind a shorter queue.
    assert [each.hops[-1] for each in others] == ["2003:0:1308:4007::1"]
    assert locate(public("logs/interconnect/dawn")).faults == []


@pytest.mark.slow
def test_three_days_of_it_give_its_evenings():
    first = locate(public("logs/interconnect/three-days.tar.xz")).faults[0]
    assert after_the_border(first)
    middles = [datetime.fromtimestamp((each.start + each.end) / 2, UTC) for each in first.spells]
    assert [(each.day, each.hour) for each in middles] == [(22, 21), (23, 21)]


def test_a_campus_link_is_named_once_for_all_six_paths():
    faults = locate(public("logs/campus.tar.xz")).faults
    (hotspot,) = (
        each
        for each in faults
        if any(key.startswith(("165.230.", "172.28.")) for step in each.steps for key in step)
    )
    assert (hotspot.stretches, hotspot.paths) == ((("165.230.49.113", "172.28.1.33"),), 6)
    assert hotspot.loss == pytest.approx(0.01, abs=0.002)


def test_an_access_line_is_named_with_its_queue():
    first, *others = locate(public("logs/adsl-mtr.txt.xz")).faults
    assert {hops[0] for hops in first.stretches} == {"192.168.1.1"}
    assert first.added_delay_ms > 200
    assert sum(each.loss for each in others) < first.loss / 5
