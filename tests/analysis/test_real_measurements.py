"""Real packets in a lab with known faults, and real Internet data whose readings are model-labelled."""

import json
from datetime import UTC, datetime

import pytest
from public_data import public

from losstomo_graph import locate

TOOLS = ("traceroute.txt", "trace.json", "tracelb.json", "fping-D.txt.gz", "fping-large.txt.gz", "mtr")


def lab(name, tools=TOOLS):
    folder = public(f"hardlab/{name}")
    truth = json.loads((folder / "truth.json").read_text())
    result = locate([folder / tool for tool in tools if (folder / tool).exists()])
    return result, truth, [[truth["nodes"].get(key) for key in each.hops] for each in result.faults]


@pytest.mark.parametrize("name", ["control-1", "quiet-1"])
def test_a_healthy_lab_has_no_fault(name):
    result, truth, faults = lab(name)
    assert faults == []
    rationing = [odd for odd in truth["oddities"] if odd["kind"].startswith("target rations")]
    assert set(result.rationing) <= {address for odd in rationing for address in odd["addresses"]}


@pytest.mark.parametrize("name", ["ecmp-1", "diamond-1", "outage-1", "reboot-1", "congestion-1", "size-1"])
def test_each_lab_fault_is_named_alone_and_timed(name):
    result, truth, faults = lab(name)
    assert sorted(faults) == sorted(fault["link"] for fault in truth["faults"])
    for fault in (each for each in truth["faults"] if "spells" in each):
        (spell,) = result.faults[faults.index(fault["link"])].spells
        timed = fault["spells"][0]
        assert (spell.start, spell.end) == pytest.approx((timed["start"], timed["end"]), abs=0.15)


def test_traces_of_other_flows_make_no_answer_vaguer():
    assert lab("ecmp-1")[2] == lab("ecmp-1", ("trace.json", "fping-D.txt.gz", "mtr"))[2]


def test_a_probe_that_keeps_going_offline_is_its_gateway():
    gateway, *others = locate(public("menog/cases/2019-probe20922.jsonl.gz")).faults
    assert (gateway.kind, gateway.hops) == ("router", ("192.168.100.1",))
    assert gateway.loss == pytest.approx(0.43, abs=0.02)
    assert sum(spell.end - spell.start for spell in gateway.spells) == pytest.approx(
        0.43 * 21 * 86_400, rel=0.05
    )
    # One path also lost over 30 rounds in which all the others were answered.
    assert [each.hops[-1] for each in others] == ["37.77.53.244"]


def test_a_probe_with_no_way_out_is_one_fault():
    (hotspot,) = locate(public("menog/cases/2020a-probe34151.jsonl.gz")).hotspots
    assert (hotspot.hops, hotspot.down) == (("192.168.123.254",), True)


def test_an_outage_at_a_target_is_one_hotspot_with_its_times():
    first, *others = locate(public("menog/cases/2020a-target-212.215.133.3.jsonl.gz")).faults
    (spell,) = first.spells
    ends = [datetime(2020, 2, *time, tzinfo=UTC).timestamp() for time in ((15, 20), (16, 14))]
    assert first.hops == ("212.215.133.3",)
    assert [spell.start, spell.end] == pytest.approx(ends, abs=3 * 3600)  # each probe pings every three hours
    assert not any(
        spell.start < other.end and other.start < spell.end for each in others for other in each.spells
    )


def test_a_trace_shows_that_the_replies_come_back_another_way():
    result, truth, _ = lab("return-1")
    (fault,) = result.faults
    assert (fault.hops[0].startswith("? back to"), fault.may_be_return) == (True, True)
    assert fault.paths == len(truth["faults"][0]["targets_behind"])
    assert {each.may_be_return for each in lab("outage-1")[0].faults} == {False}


def test_one_round_of_three_pings_proves_no_link_down():
    result = locate(public("atlas-one-offs"))
    measured = [path for path in result.paths if path.sent]
    silent = {path.hops[-1] for path in measured} - {
        path.hops[-1] for path in measured if path.lost < path.sent
    }
    assert len(silent) == 5
    assert {each.hops[-1] for each in result.hotspots if not each.protocol} == silent
    # One host answers over TCP and no ping. Another answers every ping, and none of eight TCP probes.
    by_protocol = {each.hops[-1]: each.protocol for each in result.hotspots if each.protocol}
    assert by_protocol == {"196.12.203.30": "icmp", "196.216.167.71": "tcp"}
    assert result.faults == []
