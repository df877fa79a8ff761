"""Files as people have them: pasted, translated, packed, and from other tools."""

from pathlib import Path

import pytest
from reader_checks import counts, hops, warned

from losstomo_graph.importers.formats import read_files
from losstomo_graph.tracing.assemble import assemble

DATA = Path(__file__).parents[1] / "data" / "as-found"
TWO_PATHS = [(1000, 50), (1000, 0)]


def read(name):
    (reading,) = read_files([DATA / name])
    return reading


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "fping4-ipv6.txt": [(20, 5)],
        "fping-first-lost.txt": [(3, 1)],
        "ping-deadline.txt.gz": [(691, 0)],
        "mtrcsv-thousands.csv": [(2000, 51)],
        "target-twice.txt": [(200, 24)],
        "pasted-note.txt": [(200, 24)],
        "pasted-markup.txt": [(200, 24)],
        "pasted-mangled.txt": [(200, 24)],
        "winmtr-header.txt": [(200, 29)],
        "winmtr-html.html": [(200, 29)],
        "mtr-xml.xml": [(200, 24)],
        "trippy.csv": [(200, 24)],
        "mikrotik.txt": [(200, 24)],
        "pathping.txt": [(100, 9)],
        "cisco-ping.txt": [(100, 12)],
        "huawei-ping.txt": [(2, 1)],
        "iperf3.txt": [(906, 45)],
        "ping-language.txt": [(200, 24)],
        "table-headers.csv": [(200, 24), (200, 0)],
        "archive.zip": TWO_PATHS,
        "targz.tar.gz": TWO_PATHS,
        "xlsx.xlsx": TWO_PATHS,
        "nexttrace.txt": [],
    }.items(),
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sent_and_lost(name, expected):
    reading = read(name)
    assert [(sent, lost) for _, sent, lost in counts(reading)] == expected
    assert not warned(reading, "skipped")


@pytest.mark.parametrize(
    ("name", "route", "lost"),
    [
        ("target-twice.txt", "192.0.2.1 198.51.100.2 198.51.100.3", [0, 0, 24, 24]),
        ("pasted-note.txt", "198.51.100.1 198.51.100.2 198.51.100.3 198.51.100.4", [0, 0, 24, 22, 24]),
        ("winmtr-html.html", "192.0.2.1 198.51.100.1", [0, 30, 29]),
        ("mtr-xml.xml", "198.51.100.1 198.51.100.2", [0, 24, 24]),
        ("trippy.csv", "198.51.100.1 198.51.100.2", [0, 24, 24]),
        ("mikrotik.txt", "192.0.2.1 * 198.51.100.1", [0, 200, 24, 24]),
        ("pathping.txt", "192.0.2.1 198.51.100.1 198.51.100.5 198.51.100.9", [0, 0, 11, 9, 9]),
        ("cisco-ping.txt", "192.0.2.1", [0, 1]),
        ("nexttrace.txt", "192.0.2.1 * 198.51.100.1", [0, 0, 1, 0]),
    ],
)
def test_routes_with_the_loss_at_each_hop(name, route, lost):
    (found,) = read(name).routes
    assert (hops(found), found.target, found.reached) == (
        [*route.split(), "203.0.113.9"],
        "203.0.113.9",
        True,
    )
    assert [hop.lost for hop in found.hops] == lost
    assert found.sustained == (name not in ("cisco-ping.txt", "nexttrace.txt"))


def test_iperf_measures_one_way():
    (seen,) = read("iperf3.txt").observations
    assert (seen.receiver, seen.round_trip, seen.flow) == ("203.0.113.9", False, "udp")


def test_source_and_target_are_server_and_receiver():
    ends = [(seen.server, seen.receiver) for seen in read("table-headers.csv").observations]
    assert ends == [("mon1", "203.0.113.9"), ("mon1", "203.0.113.10")]


def test_names_that_differ_only_in_case():
    assert warned(read("lookalike-names.csv"), "'Core1' / 'core1'")


def test_names_in_two_unicode_forms_and_two_files(tmp_path):
    for number, name in enumerate(("Z\xfcrich", "Zu\u0308rich")):
        (tmp_path / str(number)).write_text(f"path,sent,lost\nweb>{name}>{number},9,1\n", encoding="utf-8")
    readings = read_files([tmp_path])
    assert {path.hops[1] for path in assemble(readings).paths} == {"Z\xfcrich"} and not readings[0].warnings


def test_a_last_row_that_may_not_be_the_named_target():
    reading = read("router-as-target.json")
    assert warned(reading, "198.51.100.2 is taken for web.example.net") and reading.routes[0].guessed
