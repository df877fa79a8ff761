"""Text around a report, masked addresses, and the options of tools."""

import random
import unicodedata
from pathlib import Path

import pytest
from mtr_reports import report
from openpyxl import Workbook
from public_data import public
from reader_checks import read, refusal

from losstomo_graph import locate
from losstomo_graph.errors import InputError
from losstomo_graph.importers.formats import read_files
from losstomo_graph.importers.text import workbook
from losstomo_graph.tracing.assemble import assemble

CASES = Path(__file__).parents[2] / "data/cases"
ROUTE = ["192.0.2.1", "198.51.100.1", "198.51.100.5", "203.0.113.9"]
REPORT = report("pc", ROUTE, {ROUTE[2]: 0.12})
SUMMARY = "200 packets transmitted, 176 received, 12% packet loss, time 199000ms"
TITLE = "--- 203.0.113.9 ping statistics ---"


def case(name):
    (reading,) = read_files([CASES / "readers" / name])
    return reading


def counts(reading):
    return [(each.sent, each.lost) for each in reading.observations]


def hosts(reading):
    return [" ".join(hop.responders) for hop in reading.routes[0].hops]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("forum-post.txt", (200, 24)),
        ("iperf3-omit-server.txt", (15825, 9765)),
        ("iperf3-timestamps.txt", (17833, 6237)),
        ("iperf3-title.txt", (8344, 7120)),
        ("iperf3-stream.json", (17841, 11830)),
        ("mtr-strip-chart.txt", (100, 34)),
    ],
)
def test_counts(name, expected):
    assert counts(case(name)) == [expected]


@pytest.mark.parametrize(
    ("name", "hop"),
    [
        ("masked-mtr-false-loop.txt", 4),
        ("masked-pathping-lossy.txt", 5),
        ("mtr-strip-chart.txt", 3),
        ("nexttrace-wide.txt", 3),
    ],
)
def test_the_hop_at_which_the_loss_starts(name, hop):
    result = locate(case(name))
    (hotspot,) = result.hotspots
    assert hotspot.likeliest == result.paths[0].hops[hop - 1 : hop + 1]


def test_masked_hops_keep_their_counts():
    result = locate(case("masked-pathping-clean.txt"))
    assert not result.hotspots and [each.sent for each in result.hop_counts] == [100] * 8


@pytest.mark.parametrize(
    "mask", ["x.x.x.x", "198.51.*.*", "2001:db8:xxxx::1", "[redacted]", "aaa.bbb.ccc.ddd"]
)
def test_two_hops_masked_alike_are_two_routers_in_any_tool(mask):
    route = [mask, "198.51.100.1", mask, "203.0.113.9"]
    traces = [
        report("pc", route),
        "Tracing route to 203.0.113.9 over a maximum of 30 hops\n"
        + "".join(f"  {ttl}     1 ms     1 ms     1 ms  {hop}\n" for ttl, hop in enumerate(route, 1)),
        "traceroute to 203.0.113.9 (203.0.113.9), 30 hops max\n"
        + "".join(f" {ttl}  gw ({hop})  1.0 ms  1.0 ms  1.0 ms\n" for ttl, hop in enumerate(route, 1)),
    ]
    assert [len(set(hosts(read(text))) - {""}) for text in traces] == [4, 4, 4]


@pytest.mark.parametrize(
    "around",
    [
        "1. Rebooted, 5% still\n2. Swapped 2 cables\n{}\n5. Thanks\n6. It was 0.0% before",
        "[code]{}[/code]",
        '[quote="me"][CODE]\n{}[/CODE][/quote]',
        "{{code:none}}{}{{code}}",
        "<pre><code>{}</code></pre>",
        "me@pc:~$ {}\nme@pc:~$ ",
    ],
)
def test_text_around_a_report_is_no_part_of_it(around):
    reading = read(around.format(REPORT.rstrip()))
    assert (hosts(reading), counts(reading)) == (ROUTE, counts(read(REPORT)))


@pytest.mark.parametrize("stuck", ["web01: ", "web01 ", "web01", "203.0.113.9", "me@web01:~$ ", "web01 | "])
def test_a_name_stuck_before_a_ping_summary(stuck):
    assert counts(read(f"{stuck}{TITLE}\n{stuck}{SUMMARY}\n")) == [(200, 24)]


@pytest.mark.parametrize(
    ("header", "reply", "title", "summary"),
    [  # The ways in which the translations of iputils depart from the layout, with words of our own.
        ("PING", "icmp_seq=1 aika elää=57 a=1.5 ms", "-- {} ping-t --", "2 a, 1 b, 50% c, d 1001 ms"),
        ("PINK", "pořadí=1 TTL=57 č=1,5 ms", "--- S pinků na {} ---", "2 a, 1 b, 50% c, d 1001 ms"),
        ("PING", "icmp_seq =1 ttl =57 დ=1.5 მწმ", "--- {}-ის ს ----", "ა 2 ბ, გ 1, 50% დ, ე 1001მწმ"),
        ("ЛУНА-ІМПУЛЬС", "icmp_seq=1 ttl=57 ч=1.5 мс", "--- Ж {} ---", "Ж 2 п, д 1, л 50% п, ч 1001 мс"),
        ("PING", "icmp_seq=1 ttl=57 z=1.5 ms", "--- {} ping i ---", "2 a, 1 b, %50 c, d 1001ms"),
    ],
)
def test_translated_ping(header, reply, title, summary):
    text = f"{header} t (192.0.2.9) 56 (84) x.\n64 x 192.0.2.9: {reply}\n{title.format('t')}\n{summary}\n"
    (seen,) = read(text).observations
    assert (seen.receiver, seen.sent, seen.lost, seen.size, seen.reply_ttl) == ("192.0.2.9", 2, 1, 56, 57)


@pytest.mark.parametrize(
    ("one", "other"),
    [("Core1.Example.net", "core1.example.NET"), ("zürich", unicodedata.normalize("NFD", "zürich"))],
)
def test_one_name_is_one_router(one, other):
    for texts in (
        [report("pc", [name, end]) for name, end in ((one, "192.0.2.8"), (other, "192.0.2.9"))],
        [f"path,sent,lost\npc>{name}>{end},9,0\n" for name, end in ((one, "a"), (other, "b"))],
    ):
        assert len({path.hops[1] for path in assemble(list(map(read, texts))).paths}) == 1


def test_a_stored_key_is_kept_whatever_the_case_of_later_reports(work):
    for name in ("Core1.Example.net", "core1.example.net"):
        run = work.locate(read(report("pc", [name, "192.0.2.9"])), map="m")
        assert run.result.paths[0].hops[1] == "Core1.Example.net"


def test_a_second_as_number_is_no_part_of_the_address():
    reading = case("mtr-two-asns-glued.txt")
    assert (hosts(reading)[11], reading.owners["198.51.100.141"]) == ("198.51.100.141", "AS64497")


@pytest.mark.parametrize(
    "notice", ["no route to host", "no route to network", "host is down", "network is down"]
)
def test_mtrs_rows_of_notices(notice):
    (route,) = read(f"{REPORT}  5. ({notice})\n").routes
    assert route.refused and not route.reached


def test_traceroute_with_an_empty_name():
    reading = read(
        "traceroute to t (192.0.2.9), 30 hops max\n 1   (192.0.2.1)  1.0 ms\n 2  t (192.0.2.9)  2.0 ms\n"
    )
    assert (hosts(reading), reading.warnings) == (["192.0.2.1", "192.0.2.9"], [])


def test_trippy():
    (route,) = case("trippy-lookups.json").routes
    assert route.names == (("203.0.113.9", "web.example.net"),) and route.time == pytest.approx(
        1780308000.123
    )
    assert hosts(case("trippy-two-ipv6.csv"))[1] == "2001:db8:1::1 2a00:1450::2"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("$ sudo mtr -rwzs1400 -c 200 203.0.113.9 | tee out", ("icmp", 1400, None)),
        ("mtr 203.0.113.9 --report --tcp --port=443", ("tcp", None, 443)),
        ("root@pc:~# /usr/bin/mtr -u --psize 900 --new-flag 203.0.113.9", ("udp", 900, None)),
        ("mtr shows TCP loss with -T and not without", ("icmp", None, None)),
    ],
)
def test_the_command_above_a_report_holds_for_that_one(command, expected):
    first, second = read(f"{command}\n{REPORT}{REPORT}").observations
    assert [(each.flow, each.size, each.port) for each in (first, second)] == [expected, ("icmp", None, None)]


def test_a_clients_total_that_holds_omitted_seconds_gives_way_to_the_servers():
    client, server = (
        (CASES / f"readers/iperf3-omit-{side}.txt").read_text() for side in ("client", "server")
    )
    assert "--get-server-output" in refusal(read, client).problem
    assert counts(read(client.replace("iperf Done.", f"Server output:\n{server}\niperf Done."))) == [
        (15825, 9765)
    ]


def test_pingplotters_export_has_each_samples_time():
    (reading,) = read_files([public("pingplotter/export.csv")])
    result = locate(reading)
    assert (result.paths[0].sent, result.paths[0].lost, len(result.hop_counts)) == (
        1885,
        0,
        12,
    )  # one of its 1,886 rows comes twice
    assert result.period[0] == 1764178586


@pytest.mark.parametrize("row", ["{};1,5;*", '"{}","1.5","*"', "{},1.5,*,"])
def test_pingplotters_export_as_a_spreadsheet_saves_it(row):
    hosts_part = "Host Information\n1;gw;192.0.2.1\n2;;203.0.113.9\nSample Information\n"
    reading = read(hosts_part + "".join(row.format(f"2025-11-26 17:36:2{at}Z") + "\n" for at in range(3)))
    assert counts(reading) == [(3, 0), (3, 3)]


@pytest.mark.parametrize("gap", ["  ", "\t", ","])
def test_pingplotters_summary(gap):
    rows = [
        "Hop|Sent|PL%|Min|Max|Avg|Host Name / [IP]",
        "1|200|0|1|5|2|gw [192.0.2.1]",
        "2|200|100|0|0|0|[-]",
    ]
    rows.append("3|200|12.0|9|30|11|t.example [203.0.113.9]")
    reading = read("Target Name: t.example\n IP: 203.0.113.9\n\n" + "\n".join(rows).replace("|", gap))
    assert (hosts(reading), counts(reading)) == (["192.0.2.1", "", "203.0.113.9"], [(200, 24)])


def test_a_formatted_cell_far_out_is_no_bomb():
    assert len(case("stray-cell.xlsx").observations) == 1100


def test_a_sheet_past_the_limit_is_refused_before_any_row_is_read(monkeypatch, tmp_path):
    book = Workbook()
    for _ in range(9):
        book.active.append(["a"])
    book.save(tmp_path / "long.xlsx")
    monkeypatch.setattr(workbook, "_MOST_ROWS", 5)
    monkeypatch.setattr(workbook, "_text", None)
    assert "more than 5 rows" in refusal(read_files, [tmp_path / "long.xlsx"]).problem


def test_a_total_under_a_column_of_times():
    reading = read("time,receiver,sent,lost\n2026-01-01T00:00Z,a,10,1\nTotal,,10,1\n")
    assert counts(reading) == [(10, 1)] and "totals" in reading.warnings[0]


TEXTS = {
    file.name: text
    for file in sorted(CASES.rglob("*.*"))
    if file.suffix in (".txt", ".json")
    and len(text := file.read_text()) < 3000
    and "omit-client" not in file.name
}


@pytest.mark.parametrize("name", TEXTS)
def test_cut_repeated_and_interleaved_lines_crash_nothing_and_change_no_count_in_silence(name):
    chance, lines, whole = random.Random(name), TEXTS[name].split("\n"), read(TEXTS[name])
    foreign = [
        line for text in TEXTS.values() for line in text.split("\n") if "xmt/" not in line
    ]  # one is a whole run
    for _ in range(25):
        at = chance.randrange(len(lines))
        line = lines[at]
        edit = chance.choice(
            [[line[: chance.randrange(len(line) + 1)]], [line] * 2, [chance.choice(foreign), line]]
        )
        try:
            reading = read("\n".join([*lines[:at], *edit, *lines[at + 1 :]]))
            assemble([reading])
        except InputError as error:
            assert error.remedy
            continue
        # A report that has lost its last row is a whole one of a shorter route.
        known = (
            {(each.sent, each.lost) for route in whole.routes for each in route.hops}
            if len(edit) == 1
            else set()
        )
        if not {*counts(reading)} <= {*counts(whole), *known} and "strip-chart" not in name:
            assert set(reading.warnings) - set(whole.warnings), edit
