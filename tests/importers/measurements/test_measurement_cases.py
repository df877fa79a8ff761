"""Output that the tools can write and no sample file shows."""

import gzip
import json
import shutil
from pathlib import Path

import pytest
from reader_checks import counts, hops, warned

from losstomo_graph.errors import InputError
from losstomo_graph.importers.formats import read_files, read_source
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.source import Source

LAB = Path(__file__).parents[2] / "data" / "lab"
MTR_HEADER = "HOST: web Loss% Snt Last Avg Best Wrst StDev\n"
TIMES = "0.1 0.1 0.1 0.1 0.0"


def read(text):
    return read_source(Source.from_bytes(text if isinstance(text, bytes) else text.encode(), "in.txt"))


def mtr_json(target, *hosts):
    hubs = [{"count": ttl, "host": host, "Loss%": 10, "Snt": 10} for ttl, host in enumerate(hosts, 1)]
    return json.dumps({"report": {"mtr": {"dst": target}, "hubs": hubs}})


def test_traces_without_headers_are_told_apart():
    one, two = read(" 1  10.0.0.1  1 ms\n 2  10.0.0.2  1 ms\n 1  10.0.0.1  1 ms\n 2  * * *\n").routes
    assert (one.target, one.reached) == ("10.0.0.2", True)
    assert (two.target, two.reached) == ("unnamed target behind 10.0.0.1", False)


def test_a_router_that_refuses_is_not_the_target():
    reading = read(" 1  10.0.0.1  1 ms\n 2  10.0.0.2  1 ms !H  1 ms !H\n")
    assert not reading.routes[0].reached
    assert warned(reading, '"unreachable" notice')


def test_tracepath_names_its_target_when_it_reaches_it():
    run = " 1?: [LOCALHOST]  pmtu 1500\n 1:  10.0.0.1  0.8ms\n 2:  10.0.0.{}  1.1ms reached\n"
    assert [route.target for route in read(run.format(2) + run.format(3)).routes] == ["10.0.0.2", "10.0.0.3"]


def test_tracert_with_mixed_units_and_a_notice():
    reading = read(
        "Трассировка маршрута к 10.0.0.9 с максимальным числом прыжков 30\n\n"  # noqa: RUF001
        "  1    <1 мс     1 ms    <1 мс  10.0.0.1\n"
        "  2     *     10.0.0.2  reports: Destination host unreachable.\n"
    )
    (route,) = reading.routes
    assert (route.target, route.reached, hops(route)) == ("10.0.0.9", False, ["10.0.0.1", "10.0.0.2"])
    assert warned(reading, '"unreachable" notice')


def test_mtr_with_as_numbers_addresses_labels_and_other_columns():
    reading = read(
        "Start: 2024-05-01T14:00:00+0200\nHOST: web        Rcv  Drop\n"
        "  1. AS???    gw (10.0.0.1)   7  3\n       [MPLS: Lbl 24 TC 0 S 1 TTL 1]\n    |  `|-- 10.0.0.2\n"
        "  2. AS64500  t.example (192.0.2.9)   9  1\n"
    )
    assert hops(reading.routes[0]) == ["10.0.0.1|10.0.0.2", "192.0.2.9"]
    assert dict(reading.routes[0].names) == {"10.0.0.1": "gw", "192.0.2.9": "t.example"}
    assert counts(reading) == [("192.0.2.9", 10, 1)]
    assert reading.observations[0].time == 1714564800


def test_the_live_display_leaves_out_the_probe_in_flight():
    banner = "web (10.0.0.7) -> t.example (192.0.2.9)      2024-05-01T12:00:00+0000\n"
    reading = read(f"{banner} Host Loss% Snt Last Avg Best Wrst StDev\n 1. t.example 20.0% 6 {TIMES}\n")
    assert counts(reading) == [("192.0.2.9", 5, 1)]


@pytest.mark.parametrize(
    "text",
    [
        mtr_json("192.0.2.9", "10.0.0.1", "10.0.0.2"),
        mtr_json("t.example", "10.0.0.1", "10.0.0.2", "10.0.0.1", "10.0.0.2"),
        mtr_json(None, "10.0.0.1", "10.0.0.2", "10.0.0.2", "10.0.0.2"),
        mtr_json("192.0.2.9", "10.0.0.1", "10.0.0.2", "10.0.0.2"),
        MTR_HEADER + "".join(f" {ttl}.|-- 10.0.0.{ttl % 2} 5.0% 20 {TIMES}\n" for ttl in range(1, 31)),
    ],
)
def test_a_middle_router_in_mtrs_last_row_gives_no_counts(text):
    reading = read(text)
    assert (counts(reading), reading.routes[0].reached) == ([], False)
    assert warned(reading, "not the target")


def test_raw_mtr_toward_a_dead_target():
    rounds = (f"x 0 {n}\nh 0 10.0.0.1\np 0 9 {n}\nx 1 {n + 1}\nx 2 {n + 2}\n" for n in (33000, 33003))
    assert counts(read("".join(rounds))) == [("unnamed target behind 10.0.0.1", 2, 2)]


def test_translated_unix_ping():
    text = "PING t (192.0.2.9) 56(84) Bytes an Daten.\n--- t Ping-Statistiken ---\n"
    assert counts(read(text + "9 Pakete übertragen, 7 empfangen, 22% Paketverlust\n")) == [
        ("192.0.2.9", 9, 2)
    ]


def test_windows_send_errors_are_not_loss():
    reading = read(
        "Pinging 192.0.2.9 with 32 bytes of data:\nGeneral failure.\nRequest timed out.\n"
        "Reply from 192.0.2.9: bytes=32 time=4ms TTL=60\n\nPing statistics for 192.0.2.9:\n"
        "    Packets: Sent = 3, Received = 1, Lost = 2 (66% loss),\n"
    )
    assert counts(reading) == [("192.0.2.9", 2, 1)]


def test_fping_intervals_are_not_counted_twice():
    intervals = "[23:16:27]\nt : xmt/rcv/%loss = 2/1/50%\n[23:16:28]\nt : xmt/rcv/%loss = 2/2/0%\n"
    assert counts(read(intervals)) == [("t", 4, 1)]
    assert counts(read(intervals + "t : xmt/rcv/%loss = 5/4/20%\n")) == [("t", 5, 1)]


@pytest.mark.parametrize(
    ("host", "size", "expected"),
    [("192.0.2.9", 64, (2, 0)), ("192.0.2.9", 84, (3, 1)), ("2001:db8::9", 64, (3, 1)), ("t", 64, (3, 1))],
)
def test_a_probe_without_a_line_is_unsent_only_from_fping_5_on(host, size, expected):
    lines = "".join(f"[171456480{index}.5] {host} : [{index}], {size} bytes, 250 ms\n" for index in (0, 2))
    reading = read(f"{lines}{host} : xmt/rcv/%loss = 3/2/33%\n")
    assert counts(reading) == [(host, *expected)]
    assert reading.observations[0].time == 1714564800.25


def test_fping_without_its_summary():
    reading = read("t : [0], 64 bytes, 0.1 ms\nt : [1], timed out\n" * 2)
    assert counts(reading) == [("t", 2, 1)] * 2
    assert warned(reading, "standard error")


def test_scamper_counts_neither_notices_nor_duplicates():
    reply = {"from": "192.0.2.9", "seq": 0, "icmp_type": 0}
    replies = [
        reply,
        reply,
        {"from": "10.0.0.1", "seq": 1, "icmp_type": 3},
        reply | {"seq": 2, "icmp_type": 3},
    ]
    reading = read(json.dumps({"type": "ping", "dst": "192.0.2.9", "ping_sent": 3, "responses": replies}))
    assert counts(reading) == [("192.0.2.9", 3, 2)]
    assert warned(reading, "Duplicate") and warned(reading, "notice")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ping: nosuch.example: Name or service not known\n", "lookup failed"),
        ("Ping request could not find host nosuch. Please check the name.\n", "lookup failed"),
        ("mtr: Failed to resolve host: nosuch.example: Name or service not known\n", "lookup failed"),
        ("PING t (192.0.2.9) 56 bytes\n64 bytes from 192.0.2.9: icmp_seq=1\n", "closing summary"),
        ("PING a (192.0.2.1)\nPING b (192.0.2.2)\n--- a ping statistics ---\n", ":3: .* a file each"),
        ("/bin/ping: connect: Network is unreachable\n", "failed to send"),
        ("traceroute: can't connect to remote host (192.0.2.9): Network is unreachable", "failed to send"),
        ("Tracing route to 192.0.2.9 over 30 hops\n  1  General failure.\n", "failed to send.*192.0.2.9"),
        (" 1:  send failed\n", "failed to send"),
        ("tracepath: nosuch.example: Name or service not known\n", "lookup failed"),
        ("192.0.2.9 is alive\n", "without -c"),
        ("t : xmt/rcv/%return = 2/5/250%\n", "Duplicate replies hide"),
        (f"{MTR_HEADER} 1.|-- 10.0.0.1 0.0% 10 0.1\n", ":2: .* 7 figures"),
        (f"{MTR_HEADER} 1.|-- 10.0.0.1 250.0% 10 {TIMES}\n", "impossible"),
        (f"{MTR_HEADER.replace('Avg', 'Mean')} 1.|-- 10.0.0.1 0.0% 10 {TIMES}\n", "6 figures"),
        ("MTR.0.95,17,OK,t,1,t,0.00,8,0\n", "header is missing"),
        ("Mtr_Version,Start_Time,Host,Hop,Ip\nMTR.0.95,17,t,1797545712,t\n", "above 255"),
        (" 999  10.0.0.1  1 ms\n", "above 255"),
        ('{"prb_id": 1, "type": "dns"}', "skipped: dns"),
        ('{"prb_id": 1, "type": "ping", "dst_addr": "::1", "sent": "x"}', "'sent'"),
        ('{"prb_id": 1, "type": "ping", "dst_addr": "::1", "sent": 0, "result": [{"error": ""}]}', "to send"),
        ((LAB / "trace.warts").read_bytes()[:-3], "cut off"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_one_failed_run_does_not_spoil_a_folder(tmp_path):
    (tmp_path / "a.txt").write_text("ping: unknown host nosuch\n")
    (tmp_path / "b.txt").write_text("t : xmt/rcv/%loss = 2/1/50%\n")
    failed, good = read_files([tmp_path])
    assert warned(failed, "nosuch") and counts(good) == [("t", 2, 1)]


@pytest.mark.skipif(not shutil.which("sc_warts2json"), reason="needs scamper's sc_warts2json")
def test_warts_packed_joined_and_damaged():
    warts = (LAB / "trace.warts").read_bytes()
    assert len(read(gzip.compress(warts)).routes) == 26
    with pytest.raises(InputError, match="damaged"):
        read(warts.replace(b"\n", b"\r\n"))
    empty_trace = b"\x12\x05\x00\x06\x00\x00\x00\x01\xff"
    with pytest.raises(InputError, match=r"only 26 of its 27|could not convert"):
        read(warts + empty_trace)
    with pytest.raises(InputError, match=r"only 26 of its 52.*sc_wartscat"):
        read(warts * 2)


def test_warts_without_its_converter(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="apt install scamper"):
        read_files([LAB / "trace.warts"])


def test_whole_numbers_written_with_a_point_mean_the_same():
    reply = {"from": "192.0.2.9", "seq": 0.0, "icmp_type": 0.0}
    ping = {"type": "ping", "version": "0.4", "method": "icmp-echo", "src": "192.0.2.1", "dst": "192.0.2.9"}
    text = json.dumps(ping | {"ping_sent": 2.0, "responses": [reply]})
    assert counts(read(text)) == [("192.0.2.9", 2, 1)]


CSV_ROWS = [("1", "10.0.0.1", "0.00", "8", "0"), ("2", "192.0.2.9", "25.00", "8", "2")]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Mtr_Version,Start_Time,Status,Host,Hop,Ip,Snt,Loss%,", "MTR.0.95,17,OK,t,{0},{1},{3},{2}"),
        ("Mtr_Version,Start_Time,Status,Host,Hop,Ip,Asn,Drop,Snt,", "MTR.0.95,17,OK,t,{0},{1},AS1,{4},{3}"),
        ("Snt;Loss%;Ip;Hop;Host;Start_Time;Mtr_Version", "{3};{2};{1};{0};t;17;MTR.UNKNOWN"),
        (",Mtr_Version,Start_Time,Host,Hop,Ip,Loss%,Snt", "7,MTR.0.95,17,t,{0},{1},{2},{3}"),
    ],
)
def test_mtr_csv_is_read_by_its_header(header, row):
    reading = read("\n".join([header, *(row.format(*cells) for cells in CSV_ROWS)]))
    assert (hops(reading.routes[0]), counts(reading)) == (["10.0.0.1", "192.0.2.9"], [("192.0.2.9", 8, 2)])


@pytest.mark.parametrize(
    ("start", "time", "warning"),
    [
        ("1714564800000", 1714564800, None),
        ("2024-05-01T14:00:00+02:00", 1714564800, None),
        ("2024-05-01 12:00:00", 1714564800, "read as UTC"),
        ("1/5/24", None, "start time cannot be read"),
    ],
)
def test_mtr_csv_whose_start_was_rewritten(start, time, warning):
    rows = [f"MTR.0.95,{start},192.0.2.9," + ",".join(map(str, row)) for row in CSV_ROWS]
    reading = read("\n".join(["Mtr_Version,Start_Time,Host,Hop,Ip,Loss%,Snt, ,", *rows]))
    assert [each.time for each in reading.observations] == [time]
    assert [warning in each for each in reading.warnings] == ([True] if warning else [])


def test_mtr_csv_of_several_hosts_in_any_order():
    rows = ["{},MTR.0.95,17,t,{},{},{},{},{}".format(host, *row) for row in CSV_ROWS[::-1] for host in "pq"]
    reading = read("\n".join(["hostname,Mtr_Version,Start_Time,Host,Hop,Ip,Loss%,Snt, ,", *rows]))
    assert [(each.server, each.counts.sent, each.counts.lost) for each in reading.observations] == [
        ("p", 8, 2),
        ("q", 8, 2),
    ]


@pytest.mark.parametrize("lookup", ["AS???", "???", "US", "192.0.2.0/24", "[AS64500]"])
def test_what_mtr_looked_up_is_no_router(lookup):
    rows = (("10.0.0.1", 0), ("???", 100), ("t.example (192.0.2.9)", 10))
    text = "".join(f" {n}. {lookup}  {host} {loss}% 10 {TIMES}\n" for n, (host, loss) in enumerate(rows, 1))
    reading = read(MTR_HEADER + text)
    assert (hops(reading.routes[0]), counts(reading)) == (
        ["10.0.0.1", "*", "192.0.2.9"],
        [("192.0.2.9", 10, 1)],
    )


def test_old_mtr_draws_labels_among_the_routers_of_a_hop():
    extras = "    |  |+-- [MPLS: Lbl 24 Exp 0 S 1 TTL 1]\n    |  `|-- 10.0.0.2\n"
    reading = read(f"{MTR_HEADER} 1.|-- 10.0.0.1 0.0% 10 {TIMES}\n{extras} 2.|-- t 0.0% 10 {TIMES}\n")
    assert hops(reading.routes[0]) == ["10.0.0.1|10.0.0.2", "t"]


def test_a_row_that_the_target_shares_with_a_router_gives_no_counts():
    assert counts(read(f"{MTR_HEADER} 1.|-- 192.0.2.9 40.0% 10 {TIMES}\n      10.0.0.1\n")) == []


def test_scampers_text_counts_notices_as_received():
    reading = read(
        "ping 10.0.0.7 to 192.0.2.9: 84 byte packets\n84 bytes from 192.0.2.9, seq=0 ttl=61 time=0.032 ms\n"
        "112 bytes from 10.0.0.1, seq=1 ttl=62 time=0.022 ms\n--- 192.0.2.9 ping statistics ---\n"
        "3 packets transmitted, 2 packets received, 33% packet loss\n"
    )
    assert (counts(reading), reading.observations[0].server) == ([("192.0.2.9", 3, 2)], "10.0.0.7")


def test_messages_and_dates_between_json_records():
    ping = json.dumps({"type": "ping", "dst": "192.0.2.9", "ping_sent": 3})
    message = "[02:30:38:630] scamper_getsrc: connect to dst failed for 192.0.2.8: Network is unreachable"
    reading = read(f"{ping}\n{message}\nWed May  1 12:00:00 UTC 2024\n{ping}\n")
    assert counts(reading) == [("192.0.2.9", 3, 3)] * 2
    assert reading.warnings == [
        "Probes that the source itself failed to send are not counted as loss: 192.0.2.8."
    ]


def test_an_array_of_results_may_be_larger_than_one_value(monkeypatch):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_SIZE", 70_000)
    results = [{"type": "ping", "prb_id": 1, "dst_addr": "::1", "sent": 3, "rcvd": 2, "x": "x" * 999}] * 300
    text = json.dumps(results, indent=1)
    assert [each.line for each in read(text).observations] == list(range(2, 2400, 8))
    for broken in (text[:-1], text[:-1] + ",", text.replace("},", "}", 1)):
        with pytest.raises(InputError, match=r"JSON is (cut off|broken)"):
            read(broken)


@pytest.mark.parametrize(
    "stamp", ["", "May  1 12:00:00 ", "Wed May  1 12:00:00 CEST 2024: ", "[2024-05-01T12:00:00+02:00] "]
)
def test_a_logged_ping_that_ctrl_c_ended(stamp):
    lines = "PING t (192.0.2.9)", "^C", "--- t ping statistics ---", "9 packets transmitted, 8 received, 11%"
    reading = read("".join(f"{stamp}{line}\n" for line in lines))
    assert counts(reading) == [("192.0.2.9", 9, 1)]
    assert len(reading.warnings) == 1 and warned(reading, "on its way")


def test_a_link_local_ping_names_no_source():
    header = "PING fe80::1%e0(fe80::1%e0) from :: e0: 56 data bytes\n"
    assert read(header + "2 packets transmitted, 1 received, 50%\n").observations[0].server is None


def windows_summary(sent, received):
    figures = f"Sent = {sent}, Received = {received}, Lost = {sent - received}"
    return f"\nPing statistics for 192.0.2.9:\n    Packets: {figures} (0% loss),\n"


def test_windows_interim_summaries_are_not_counted_twice():
    header, reply = "Pinging 192.0.2.9 with 32 bytes of data:\n", "Reply from 192.0.2.9: time=4ms TTL=60\n"
    start = f"{header}{reply}Request timed out.\n{windows_summary(2, 1)}Control-Break\n"
    assert counts(read(start + reply + windows_summary(3, 2))) == [("192.0.2.9", 3, 1)]
    assert counts(read(start + header + reply + windows_summary(1, 1))) == [
        ("192.0.2.9", 2, 1),
        ("192.0.2.9", 1, 0),
    ]


@pytest.mark.parametrize(
    "reply", ["Antwort von 192.0.2.9: Bytes=32 Zeit<1ms TTL=60\n", "Antwort von 192.0.2.9: Zeit=14ms \n"]
)
def test_a_windows_ping_of_hours(reply):
    assert counts(read(reply * 3000 + windows_summary(3000, 3000))) == [("192.0.2.9", 3000, 0)]


@pytest.mark.parametrize("name", ["t", "tt", "ttt", "tttt", "ttttt"])
def test_a_long_row_of_fpings_times(name):
    assert counts(read(f"{name} :{' 0.12' * 500} -\n")) == [(name, 501, 1)]


def test_names_as_gnu_traceroute_and_tracepath_print_them():
    reading = read("traceroute to t (192.0.2.9)\n 1  10.0.0.1 (gw)  0.1ms\n 2  ??? (10.0.0.2)  0.1ms\n")
    assert dict(reading.routes[0].names) == {"10.0.0.1": "gw", "192.0.2.9": "t"}


def atlas_trace(time, probe=1, proto="ICMP", last="192.0.2.9"):
    result = [
        {"hop": ttl, "result": [{"from": host, "rtt": time / 7}] * 3}
        for ttl, host in enumerate(["192.0.2.1", last], 1)
    ]
    fields = {"type": "traceroute", "prb_id": probe, "dst_addr": "192.0.2.9", "proto": proto}
    return json.dumps(fields | {"timestamp": time, "result": result}) + "\n"


def test_an_atlas_trace_that_repeats_another_keeps_all_that_is_its_own():
    lines = [atlas_trace(10), atlas_trace(20), atlas_trace(30, probe=2), atlas_trace(40, proto="UDP")]
    lines += [atlas_trace(50, last="192.0.2.8"), atlas_trace(60, last="\udc80"), atlas_trace(70)]
    routes = read("".join(lines)).routes
    assert [(each.line, each.time) for each in routes] == [(line, 10 * line) for line in range(1, 8)]
    assert [each.source for each in routes] == ["probe 1"] * 2 + ["probe 2"] + ["probe 1"] * 4
    assert [each.counts for each in routes] == [(2, 0)] * 3 + [None] * 3 + [(2, 0)]
    assert [each.reached for each in routes] == [True] * 4 + [False] * 2 + [True]


def usual_trace(ttls):
    rows = (f"{ttl:2}  10.0.{ttl >> 8}.{ttl & 255}  1.0 ms  1.0 ms  1.0 ms\n" for ttl in ttls)
    return "traceroute to 10.0.0.2 (10.0.0.2), 30 hops max, 60 byte packets\n" + "".join(rows)


def test_usual_rows_keep_their_ttls_and_their_limit():
    (route,) = read(usual_trace([2, 4])).routes
    assert [hop.responders for hop in route.hops] == [(), ("10.0.0.2",), (), ("10.0.0.4",)]
    assert route.reached
    with pytest.raises(InputError, match="hop number above 255"):
        read(usual_trace(range(1, 257)))


@pytest.mark.parametrize(
    "text",
    [
        atlas_trace(1_557_653_712_000),
        '{"type": "ping", "version": "0.4", "method": "icmp-echo", "src": "192.0.2.1", "dst": "192.0.2.9",'
        ' "start": {"sec": 1557653712000, "usec": 0}, "ping_sent": 1, "responses": []}',
    ],
)
def test_a_time_in_milliseconds_is_refused(text):
    with pytest.raises(InputError, match=r"in\.txt:1: The field .* is not a time in seconds since 1970"):
        read(text)


@pytest.mark.parametrize(("program", "targets"), [("traceroute6", 2), ("traceroute", 2), ("traceroute7", 1)])
def test_only_a_real_traceroute_opens_a_trace(program, targets):
    text = usual_trace([1, 2]) + usual_trace([3, 4]).replace("traceroute", program)
    assert len(read(text).routes) == targets
