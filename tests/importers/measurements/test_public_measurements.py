"""Every public file of routes and counts reads with the right figures, or is refused with its cause."""

import json
import shutil
from pathlib import Path

import pytest
from public_data import public

from losstomo_graph.errors import InputError
from losstomo_graph.importers.formats import read_files
from losstomo_graph.support.addresses import canonical, is_address

GENERATED = Path(__file__).parents[2] / "data" / "generated"
needs_scamper = pytest.mark.skipif(not shutil.which("sc_warts2json"), reason="needs scamper's sc_warts2json")


def read(name):
    (reading,) = read_files([GENERATED / name if "/" not in name else public(name)])
    return reading


def rows(table):
    return [line.split() for line in table.strip().splitlines()]


# File, target, whether it answered, and how many routers answered at each TTL (9 for more).
ROUTES = """
traceroute/aws-ecmp.txt 8.8.8.8 yes 133333213
traceroute/globalping-ipv6-trace-success.txt 2a00:1450:4026:808::200e yes 111111111111
traceroute/jc-centos-7.7-tracepath.out unnamed no 111100000000000000000000000000
traceroute/rich-bsd_1.txt 91.198.174.192 no 1112321200
traceroute/rich-bsd_2.txt 35.1.1.48 yes 11111111111
traceroute/rich-bsd_4.txt 128.32.131.22 yes 1111110000001
traceroute/rich-iosxr_1.txt 8.8.8.8 no 1111200
traceroute/rich-iosxr_2.txt 10.13.36.121 yes 121212121
traceroute/rich-linux_2.txt 217.29.77.53 no 11001100
traceroute/rich-linux_3.txt 3ffe:b00:c18:1::10 yes 111111
traceroute/rich-linux_4.txt 2a00:1450:4016:804::200e yes 1111111
traceroute/rich-linux_5.txt 2001:db8:100::1 no 11120
traceroute/rich-linux_6.txt 10.10.10.10 yes 211111
traceroute/rich-unknown1_1.txt unnamed no 1111111111
tracert/fr-incomplete_trace_tracert.txt 68.178.254.85 no 111111111111111110111111110
tracert/fr-trace_tracert.txt 68.178.254.85 yes 1111111111111111101111111111
tracert/rich-win_tracert_1.txt 209.85.225.104 yes 111111
tracert/rich-win_tracert_2.txt 22.110.0.1 no 11111110
tracert/rich-win_tracert_3.txt 216.58.200.99 yes 11111011111111
tracert/rich-win_tracert_4.txt 1.1.1.1 yes 1111111
mtr/globalping-mtr-success-raw.txt 142.250.179.238 yes 101011111
mtr/rich-junos_1.txt 10.5.5.143 yes 111111111001001
mtr/rich-mtr_1.txt dns.google yes 1111111111
mtr/rich-mtr_2.txt text-lb.esams.wikimedia.org yes 11111111101
mtr/rich-mtr_interactive_1.txt dns.google yes 1111111111
mtr/rich-mtr_interactive_2.txt dns.google yes 1111111111
mtr/rich-mtr_interactive_3.txt unnamed no 11110
mtr/rich-mtr_interactive_4.txt 192.0.2.2 yes 100000331
mtr/rich-mtr_json_1.json 8.8.8.8 yes 1111111111
mtr/rich-mtr_json_2.json 217.29.76.16 yes 11111111
mtr/rich-mtr_json_3.json 8.8.8.8 yes 111111111111
mtr/rich-winmtr_1.txt 8.8.8.8 yes 10111111111
scamper/converted/trace_google_dns_v4_default.jsonl 8.8.8.8 yes 1111101
scamper/converted/trace_google_dns_v6_default.jsonl 2001:4860:4860::8888 yes 1101111
scamper/converted/tracelb_google_dns_v4_default.jsonl 8.8.8.8 yes 1112201
scamper/converted/tracelb_google_dns_v6_default.jsonl 2001:4860:4860::8888 yes 1101291
scamper/mlab-scamper1-valid-complex.jsonl 2600:1009:b013:1a59:c369:b528:98fd:ab43 no 11111100
scamper/mlab-scamper1-valid-star.jsonl 2804:14d:1883:8632:f169:d644:5aec:79f1 no 000000000000
scamper/mlab-scamper2-valid-complex-dst-in-hops-v6.jsonl 2001:668:1f:22::73 yes 11111
scamper/mlab-scamper2-valid-complex.jsonl 91.189.88.142 yes 11111110011111
scamper/mlab-scamper2-valid-star.jsonl 91.189.88.142 no 00000000000000
ripe-atlas/probe-raw/evtraceroute-f3.out 2001:67c:2e8:3::c100:a4 yes 000101
"""

# File, observations, sent, lost.
COUNTS = """
fping-bigC-q.txt 3 24 10
fping-c-q.txt 3 24 10
mtr-0.95.csv 1 8 2
scamper-ping-loss.jsonl 2 8 5
mtr/globalping-mtr-success-raw.txt 1 3 0
mtr/rich-junos_1.txt 1 9 1
mtr/rich-mtr_1.txt 1 2 0
mtr/rich-mtr_2.txt 1 10 0
mtr/rich-mtr_interactive_1.txt 1 11 0
mtr/rich-mtr_interactive_2.txt 1 5 0
mtr/rich-mtr_interactive_3.txt 1 5 5
mtr/rich-mtr_interactive_4.txt 1 2356 323
mtr/rich-mtr_json_1.json 1 5 0
mtr/rich-mtr_json_2.json 1 5 0
mtr/rich-mtr_json_3.json 1 5 0
mtr/rich-winmtr_1.txt 1 22 0
ping/globalping-ping-packet-loss-linux.txt 1 3 1
ping/globalping-ping-unreachable-linux.txt 1 1 1
ping/nodeping-linux-en-sample1.txt 1 4 0
ping/nodeping-linux-en-sample2.txt 1 16 5
ping/nodeping-linux-en-sample4.txt 1 1 0
ping/nodeping-linux-en-v6_sample2.txt 1 2 0
ping/nodeping-macos-en-sample1.txt 1 4 0
ping/nodeping-macos-en-sample3.txt 1 1 0
ping/pingparsing-ping.txt 1 60 0
scamper/converted/ping_google_dns_v4_default.jsonl 1 4 0
scamper/converted/ping_google_dns_v6_default.jsonl 1 4 0
ripe-atlas/RIPE-Atlas-measurement-32611388.json 1 3 3
ripe-atlas/extracted/sagan-ping.jsonl 15 42 4
ripe-atlas/fetchmesh-results.ndjson 1000 2999 5
ripe-atlas/monitor-3359986.json 5 15 0
ripe-atlas/probe-raw/evping-4.out 1 3 0
ripe-atlas/probe-raw/evping-6.out 1 3 0
ripe-atlas/probe-raw/evping-A42.out 1 3 0
ripe-atlas/probe-raw/evping-s2048.out 1 3 3
"""


@pytest.mark.parametrize(("name", "target", "reached", "shape"), rows(ROUTES))
def test_routes(name, target, reached, shape):
    (route,) = read(name).routes
    assert (route.target.split()[0], route.reached) == (target, reached == "yes")
    assert "".join(str(min(len(hop.responders), 9)) for hop in route.hops) == shape


@pytest.mark.parametrize(("name", "observations", "sent", "lost"), rows(COUNTS))
def test_counts(name, observations, sent, lost):
    found = read(name).observations
    totals = len(found), sum(each.counts.sent for each in found), sum(each.counts.lost for each in found)
    assert totals == (int(observations), int(sent), int(lost))


def jc_pairs(folder, pattern):
    files = sorted(public(folder).glob(pattern))
    assert len(files) > 10
    return [(read_files([file])[0], json.loads(file.with_suffix(".json").read_text())) for file in files]


def test_traceroute_agrees_with_jc():
    for reading, expected in jc_pairs("traceroute", "jc-*traceroute*.out"):
        (route,) = reading.routes
        hops = [
            {canonical(probe["ip"]) for probe in hop["probes"] if probe["ip"]} for hop in expected["hops"]
        ]
        assert [set(filter(is_address, hop.responders)) for hop in route.hops] == hops, reading.file
        assert expected["destination_ip"] in (route.target, None)


def test_ping_agrees_with_jc():
    for reading, expected in jc_pairs("ping", "jc-*.out"):
        (seen,) = reading.observations
        assert seen.receiver == canonical(expected["destination_ip"])
        assert seen.counts.sent == expected["packets_transmitted"]
        assert seen.counts.sent - seen.counts.lost == expected["packets_received"]


@pytest.mark.parametrize(
    ("name", "receiver", "encoding"),
    [
        ("de-v6_sample", "2a00:1450:4001:810::2003", "cp850"),
        ("en-sample1", "127.0.0.1", "cp437"),
        ("fr-sample2", "8.8.8.8", "cp1252"),
        ("ja-sample1", "216.58.197.142", "cp932"),
        ("ru-sample1", "8.8.8.8", "cp866"),
        ("zh-sample1", "216.58.203.14", "cp950"),
        ("zh-sample3", "127.0.0.1", "cp950"),
    ],
)
def test_windows_ping_in_each_language_and_its_code_page(name, receiver, encoding, tmp_path):
    original = public(f"ping/nodeping-window-{name}.txt")
    (tmp_path / "console.txt").write_text(original.read_text("utf-8"), encoding)
    for reading in read_files([original, tmp_path / "console.txt"]):
        assert [(each.receiver, each.counts.sent, each.counts.lost) for each in reading.observations] == [
            (receiver, 4, 0)
        ]
        assert reading.warnings == []


@pytest.mark.parametrize(
    ("name", "routes", "sources", "targets"),
    [
        ("fetchmesh-results.ndjson", 1000, 539, 1),
        ("news-Reuters.json", 696 - 5, 29, 88),
        ("news-GoogleNews.json", 696 - 2, 29, 136),
        ("monitor-1033154.json", 87 - 10 - 3, 74, 1),
        ("monitor-3082698.json", 8, 8, 1),
    ],
)
def test_atlas_routes(name, routes, sources, targets):
    found = read(f"ripe-atlas/{name}").routes
    assert len(found) == routes
    assert len({route.source for route in found}) == sources
    assert len({route.target for route in found}) == targets
    assert max(len(route.hops) for route in found) < 40
    assert all(route.time for route in found)
    if "Reuters" in name:
        assert sum(route.skips and route.reached for route in found) == 263


def test_the_other_atlas_traces():
    counts = {"pantrace-atlas.jsonl": 14, "traixroute-array.json": 2, "extracted/sagan-traceroute.jsonl": 18}
    raw = public("ripe-atlas/probe-raw").glob("evtraceroute*")
    counts |= {f"probe-raw/{file.name}": 1 for file in raw}
    assert {name: len(read(f"ripe-atlas/{name}").routes) for name in counts} == counts


@needs_scamper
def test_warts_reads_as_its_json():
    def content(reading):
        return [route.hops for route in reading.routes], [
            (o.counts.sent, o.counts.lost) for o in reading.observations
        ]

    files = sorted(public("scamper/converted").iterdir())
    assert len(files) == 6
    for file in files:
        expected = content(read_files([file])[0])
        assert any(expected), file
        assert content(read(f"scamper/{file.stem}.warts")) == expected


@needs_scamper
def test_warts_from_another_tool():
    routes = read("scamper/pantrace-trace.warts").routes
    assert (len(routes), len({route.target for route in routes})) == (1000, 944)
    assert {(route.source, route.reached, route.time) for route in routes} == {("132.227.123.8", False, None)}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ping/nodeping-linux-en-sample2.txt", "failed to send"),
        ("ping/jc-centos-7.7-ping-ip-dup.out", "Duplicate"),
        ("ping/jc-osx-10.14.6-ping-ip-unreachable.out", '"unreachable" notice'),
        ("ping/jc-ubuntu-22.04-ping-dest-unreachable.out", '"unreachable" notice'),
        ("ripe-atlas/monitor-1033154.json", "lookup failed"),
        ("ripe-atlas/extracted/sagan-ping.jsonl", "after Atlas's timeout"),
    ],
)
def test_what_is_set_aside_is_named(name, words):
    assert any(words in warning for warning in read(name).warnings)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("ping/nodeping-linux-en-sample5.txt", "permission denied"),
        ("ripe-atlas/python-repr-not-json.txt", "printed Python"),
        ("ping/nodeping-answer.json", "no known format"),
    ],
)
def test_refusals(name, cause):
    with pytest.raises(InputError, match=cause):
        read(name)


def test_another_parsers_json_is_not_misread():
    files = [file for folder in ("ping", "traceroute") for file in public(folder).glob("jc-*.json")]
    assert len(files) > 30
    for file in files:
        with pytest.raises(InputError, match="no known format"):
            read_files([file])
