"""A second copy is counted once, or named in a warning. Runs that are merely alike all count."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest
from reader_checks import read
from surveys import route, totals, warned

from losstomo_graph.importers.formats import read_files
from losstomo_graph.model.evidence import Hop
from losstomo_graph.model.reading import Reading
from losstomo_graph.tracing.assemble import assemble
from losstomo_graph.tracing.windows import split_windows

LAB = Path(__file__).parents[1] / "data" / "lab"
ONCE, ALIKE = "counted once", "very same counts"
PATHS = "path\nweb>r>192.0.2.8\nweb>r>192.0.2.9\n"


def report(*lost, minute=None, last="192.0.2.9"):
    hosts = [*(f"192.0.2.{ttl}" for ttl in range(1, len(lost))), last]
    start = "" if minute is None else f"Start: 2025-03-04T10:{minute:02}:00+0000\n"
    rows = (
        f"{ttl:3}.|-- {hosts[ttl - 1]} {each}.0% 100 1.0 1.0 1.0 1.0 0.1\n"
        for ttl, each in enumerate(lost, 1)
    )
    return f"{start}HOST: web Loss% Snt Last Avg Best Wrst StDev\n{''.join(rows)}"


def json_report(*lost, target=None):
    hubs = [
        {"count": ttl, "host": f"192.0.2.{ttl}", "Loss%": each, "Snt": 100}
        for ttl, each in enumerate(lost, 1)
    ]
    ends = {"src": "web", "dst": target or hubs[-1]["host"]}
    return json.dumps({"report": {"mtr": ends, "hubs": hubs}}) + "\n"


def ping(lost, host="192.0.2.9"):
    return (
        f"PING {host} ({host}): 56 data bytes\n--- {host} ping statistics ---\n"
        f"100 packets transmitted, {100 - lost} received, {lost}% packet loss\n"
    )


def scamper_ping(**fields):
    ends = {"type": "ping", "version": "0.4", "src": "192.0.2.1", "dst": "192.0.2.9"}
    return (
        json.dumps(ends | {"start": {"sec": 9, "usec": 0}, "ping_sent": 3, "responses": []} | fields) + "\n"
    )


def atlas_trace(time=9, proto="ICMP", size=48):
    hops = [{"hop": ttl, "result": [{"from": f"192.0.2.{n}", "rtt": 1}] * 3} for ttl, n in ((1, 1), (2, 9))]
    result = {"type": "traceroute", "prb_id": 1, "dst_addr": "192.0.2.9", "result": hops}
    return json.dumps(result | {"timestamp": time, "proto": proto, "size": size}) + "\n"


@pytest.fixture(params=["a file each", "one file"])
def files(request):
    def readings_of(*texts):
        texts = ["".join(texts)] if request.param == "one file" else texts
        return [read(text, name=f"file{number}") for number, text in enumerate(texts)]

    return readings_of


def sent(survey):
    """To each target, and then to each router."""
    return [path.counts.sent for path in (*survey.paths, *survey.hop_counts) if path.counts]


def said(survey):
    return [words for words in (ONCE, ALIKE) if warned(survey, words)]


@pytest.mark.parametrize(
    ("texts", "probes", "words"),
    [
        ([report(0, 5, 7, minute=0)] * 2, 100, [ONCE]),
        ([report(0, 5, 7, minute=each) for each in (0, 1, 0)], 200, [ONCE]),
        ([report(0, 5, 7)] * 2, 200, [ALIKE]),
        ([report(0, 0, 7)] * 2, 200, [ALIKE]),
        ([report(0, 5, 7, minute=0), report(0, 5, 7)], 200, [ALIKE]),
        ([report(0, 5, 7), report(0, 6, 4), report(0, 5, 7)], 300, [ALIKE]),
        ([json_report(0, 5, 7)] * 2, 200, [ALIKE]),
        ([report(0, 0, 0, minute=0)] * 2, 200, [ALIKE]),  # may be ICMP and TCP, side by side
        ([report(0, 0, 0)] * 2, 200, []),
        ([json_report(0, 0, 0)] * 2, 200, []),
        ([report(0, 5, 7, minute=0), report(0, 5, 7, minute=1)], 200, []),
        ([report(0, 5, 7, minute=0), report(0, 6, 7, minute=0)], 200, []),
    ],
)
def test_reports_twice(files, texts, probes, words):
    survey = assemble(files(*texts))
    assert (sent(survey), said(survey)) == ([probes] * 3, words)


def test_a_report_that_has_only_hop_counts(files):
    short = json_report(0, 5, 7, target="192.0.2.9")
    assert said(assemble([*files(short, short), read(ping(3))])) == [ALIKE]


def test_a_window_counts_a_copy_once(files):
    ((_, readings),) = split_windows(files(*[report(0, 5, 7, minute=0)] * 2), 60)
    assert sent(assemble(readings)) == [100] * 3


def test_the_clean_reports_of_a_copied_file_count_once_too():
    text = (LAB / "mtr-report.txt").read_text()
    survey = assemble([read(text, name="one"), read(text, name="two")])
    alone = assemble([read(text)])
    assert (survey.paths, survey.hop_counts, said(survey)) == (alone.paths, alone.hop_counts, [ONCE])


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([ping(7)] * 2, [ALIKE]),
        ([ping(7), ping(3, "192.0.2.8"), ping(7)], [ALIKE]),
        ([ping(7), ping(3)] * 2, [ALIKE]),
        ([ping(0)] * 2, []),
        ([ping(100)] * 2, []),
        ([ping(each) for each in (1, 0, 2, 1, 1, 0)], []),
    ],
)
def test_pings_without_a_time_all_count(files, texts, words):
    survey = assemble([read(PATHS), *files(*texts)])
    assert (sum(sent(survey)), said(survey)) == (100 * len(texts), words)


def test_a_copy_among_honest_rounds_to_many_targets():
    chance, hosts = random.Random(0), [f"192.0.2.{n}" for n in range(200)]
    paths = read("path\n" + "".join(f"web>{host}\n" for host in hosts))
    one, two = (read("".join(ping(chance.randrange(4), host) for host in hosts)) for _ in range(2))
    assert said(assemble([paths, one, two])) == []
    assert said(assemble([paths, one, two, one])) == [ALIKE]
    assert said(assemble(read_files([LAB / "traceroute.txt", LAB / "fping.txt"]) * 2)) == [ALIKE]


def test_rows_of_one_table_may_share_a_time():
    survey = assemble([read("path,sent,lost,time\n" + "s>t,100,7,2025-01-01T00:00:00Z\n" * 2)])
    assert (totals(survey), said(survey)) == ([(200, 14)], [ALIKE])


@pytest.mark.parametrize(
    ("other", "probes"),
    [
        ({"probe_size": 84}, 3),
        ({}, 3),
        ({"probe_size": 1400}, 6),
        ({"probe_size": 84, "method": "tcp-syn"}, 6),
    ],
)
def test_pings_of_another_kind_are_no_copy(files, other, probes):
    pings = files(scamper_ping(probe_size=84, method="icmp-echo"), scamper_ping(**other))
    assert sent(assemble([read("path\n192.0.2.1>192.0.2.9\n"), *pings])) == [probes]


@pytest.mark.parametrize(("other", "probes"), [({}, 2), ({"proto": "TCP"}, 4), ({"size": 1400}, 4)])
def test_traces_of_another_kind_are_no_copy(files, other, probes):
    assert totals(assemble(files(atlas_trace(), atlas_trace(**other)))) == [(probes, 0)]


def test_copied_traces_add_nothing_to_the_hop_counts(files):
    text = "".join(map(atlas_trace, range(1, 11)))
    assert sent(assemble(files(text, text))) == [20, 30]


@pytest.mark.parametrize(("sustained", "each"), [(True, 1), (False, 10)])
def test_hop_counts_keep_their_kind_of_probe(sustained, each):
    counted = replace(route("a t"), hops=(Hop(("a",), 3), Hop(("t",), 3)), counts=(2, 0), sustained=sustained)
    kinds = [("icmp", 64), ("tcp", 64), ("icmp", 1400)]
    routes = [replace(counted, flow=flow, size=size) for flow, size in kinds for _ in range(each)]
    (path,) = assemble([Reading("test", "f", routes=routes)]).hop_counts
    assert [(run.flow, run.size, run.sent) for run in path.runs] == [(*kind, 3 * each) for kind in kinds]
