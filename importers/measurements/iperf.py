"""iperf3 with UDP, as text and as JSON, from the client or the server. Its loss is one way.

[  5] local 192.0.2.5 port 53808 connected to 192.0.2.9 port 5201
- - - - - - - - - - - - - - - - - - - - - - - - -
[ ID] Interval           Transfer     Bitrate         Jitter    Lost/Total Datagrams
[  5]   0.00-10.00  sec  1.25 MBytes  1.05 Mbits/sec  0.000 ms  0/906 (0%)  sender
[  5]   0.00-10.04  sec  1.19 MBytes   993 Kbits/sec  0.210 ms  45/906 (5%)  receiver
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from losstomo_graph.importers.measurements.runs import Lines, RunLog, ToolRun, size_of
from losstomo_graph.importers.text.json_record import Record, has_keys, json_records
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.reading import Reading

_OPENING = re.compile(
    r"\s*+(?:Connecting to host (?P<name>\S+), port \d|Accepted connection from \S+, port \d)"
)
_STREAM = re.compile(r"\s*+\[ *+\d++\] local (\S++) port \d++ connected to (\S++) port")
_COUNTS = re.compile(
    r"\s*+\[ *+\d++\](?:\[(?P<role>[TR])X-[CS]\])?"
    r".* ms ++(?P<lost>-?\d{1,15})/ *+(?P<sent>\d{1,15}) \([^()]*+\)"
    r"\s*+(?P<side>sender|receiver)?$"
)
_ERROR = re.compile(r"\s*+iperf3: (.+)")
_CHATTER = re.compile(r"\s*+(?:\[(?: *+\d++| ID|SUM)\]|(?:\^C)?- - - |-{20}|Server listening on|iperf Done)")
# Where a line of iperf3's starts, after any time or title that --timestamps and -T put before it.
_OWN = re.compile(
    r"\[(?: *+\d++| ID|SUM)\]|Connecting to host|Accepted connection|Reverse mode|(?:\^C)?- - - |-{20}"
    r"|iperf Done|Server (?:listening|output|JSON output)|iperf3: "
)
_DIGIT = re.compile(r"\d")
_TRANSFER = re.compile(r"([\d.]++) ([KMGT]?)Bytes")
_OMITTED = (
    "With -O, a client before version 3.14 also counts what was lost in the omitted seconds, so its total "
    "was set aside. Give the server's output, or add --get-server-output, for"
)
_MAY_HOLD_OMITTED = "With -O, a client before version 3.14 may count a little too much loss, for"
_FIXED, _ROUNDING = (3, 14), 0.02
_NO_COUNTS = (
    "iperf3 counts lost packets only with -u, at the end of a test, and as the receiver reports them, so "
    "there are no counts, for"
)
_FAILED = "iperf3 reported an error"


@dataclass
class _Test(ToolRun):
    """The target is the far end, whichever way the packets went."""

    round_trip = False
    on_server: bool = False
    local: str | None = None
    reverse: bool = False
    omits: bool = False  # its client's total may hold the loss of omitted seconds
    transfers: dict[str, float] = field(default_factory=dict)  # in bytes, by sender and receiver
    by_server: tuple[int, int] | None = None  # sent and lost, as the server's output has them
    counts: dict[bool, tuple[int, int]] = field(default_factory=dict)  # sent and lost, by whether inbound

    def count(self, inbound: bool, sent: int, lost: int) -> None:
        if sent:
            before = self.counts.get(inbound, (0, 0))
            self.counts[inbound] = before[0] + sent, before[1] + lost


def _add(test: _Test, found: RunLog) -> None:
    """Keep each direction's counts. A sending client stays unnamed, as ping's does, to join its routes."""
    outward = replace(test, target=test.target or test.target_name, flow="udp")
    inward = replace(outward, target=test.local, target_name=None, source=test.target)
    if not test.counts:
        found.note_run(_NO_COUNTS, outward)
    if test.by_server and False in test.counts:
        test.counts[False] = test.by_server
    elif test.omits and False in test.counts:
        (sent, lost), moved = test.counts[False], test.transfers
        fits = (
            moved.get("sender") and lost / sent <= 1 - moved.get("receiver", 0) / moved["sender"] + _ROUNDING
        )
        found.note_run(_MAY_HOLD_OMITTED if fits else _OMITTED, outward)
        if not fits:
            del test.counts[False]
    for inbound, (sent, lost) in test.counts.items():
        found.add_counts(inward if inbound else outward, sent, sent - lost)


def is_mark(line: str) -> bool:
    line = _without_prefix(line)
    return bool(_STREAM.match(line) or _COUNTS.match(line) or _ERROR.match(line))


def _without_prefix(line: str) -> str:
    return line[own.start() :] if (own := _OWN.search(line)) else line


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every test, and yield the lines that belong to none."""
    tests: list[_Test] = []
    closing = echoed = separated = False
    prefix, before, in_json = "", "", False
    for number, whole in lines:
        if whole == before:
            continue
        line, before = _without_prefix(whole), whole
        if line != whole:
            prefix = _DIGIT.sub("0", whole[: -len(line)].strip())
        opening, stream, counts = _OPENING.match(line), _STREAM.match(line), _COUNTS.match(line)
        if line.startswith(("Server output:", "Server JSON")):  # which counts the same packets again
            echoed, in_json = True, "JSON" in line
            continue
        if opening and opening["name"]:
            echoed = in_json = False
        in_json &= not line.startswith("iperf Done")
        if echoed and tests and counts and counts["side"] == "receiver" and counts["role"] != "T":
            sent, lost = tests[-1].by_server or (0, 0)
            tests[-1].by_server = (
                (sent + int(counts["sent"]), lost + int(counts["lost"])) if int(counts["sent"]) else None
            )
        if in_json or (echoed and (opening or stream or counts)) or _DIGIT.sub("0", whole.strip()) == prefix:
            continue
        if tests and line.endswith("(omitted)"):
            tests[-1].omits = True
        if opening or (stream and closing) or ((stream or counts) and not tests):
            name = opening["name"] if opening else None
            tests.append(_Test(number, target_name=name, on_server=bool(opening) and not name))
            closing = False
        if stream:
            tests[-1].local, tests[-1].target = stream.groups()
        elif counts:
            test = tests[-1]
            if (
                counts["side"]
                and (moved := _TRANSFER.search(line))
                and re.fullmatch(r"\d+(\.\d+)?", moved[1])
            ):
                amount = float(moved[1]) * 1024 ** " KMGT".index(moved[2] or " ")
                test.transfers[counts["side"]] = test.transfers.get(counts["side"], 0) + amount
            # Before version 3.2, the one closing row names no side, and a sending server's counts nothing.
            if counts["side"] == "receiver" or (closing and not counts["side"] and not test.on_server):
                inbound = test.on_server or test.reverse or counts["role"] == "R"
                test.count(inbound, int(counts["sent"]), int(counts["lost"]))
        elif tests and line.lstrip().startswith("Reverse mode, remote host"):
            tests[-1].reverse = True
        elif error := _ERROR.match(line):
            found.note(_FAILED, error[1])
        elif not (opening or _CHATTER.match(line)):
            yield number, whole
        closing |= separated and "Lost/Total" in line
        separated = "- - - " in line
    for test in tests:
        _add(test, found)


def detect_json(source: Source) -> bool:
    is_quoted = "Server JSON output:" in source.head  # in a client's text
    return not is_quoted and has_keys(source, "start|event", "connected", "intervals|test_start")


def read_json(source: Source) -> Reading:
    found = RunLog(source)
    for record in _whole_tests(json_records(source, found.skip_line)):
        if error := record.text("error"):
            found.note(_FAILED, error)
        _add(_test_of(record), found)
    return found.reading("iperf3-json")


def _whole_tests(records: Iterable[Record]) -> Iterator[Record]:
    """The records, with the events of --json-stream put together as the one object of -J."""
    events = None
    for record in records:
        event = record.text("event")
        if events and event in (None, "start"):
            yield events
            events = None
        if event is None:
            yield record
        else:
            events = events or Record({}, record.source, record.line)
            events.fields[event] = record.fields.get("data")
    if events:
        yield events


def _test_of(record: Record) -> _Test:
    start, end = record.record("start"), record.record("end")
    settings = start.record("test_start")
    test = _Test(record.line, on_server="accepted_connection" in start)
    test.target_name = start.record("connecting_to").text("host")
    test.time, test.size = start.record("timestamp").time("timesecs"), size_of(settings.text("blksize"))
    for stream in start.records("connected"):
        test.local, test.target = stream.text("local_host"), stream.text("remote_host")
    reverse = bool(settings.number("reverse"))
    forward = "sum_received" if "lost_packets" in end.record("sum_received") else "sum"
    # The server never hears what the client received.
    for key, to_client in ((forward, reverse), ("sum_received_bidir_reverse", True)):
        if "lost_packets" in (total := end.record(key)) and not (test.on_server and to_client):
            test.count(test.on_server or to_client, total.count("packets"), total.count("lost_packets"))
    version = tuple(map(int, re.findall(r"\d{1,4}", start.text("version") or "")[:2]))
    test.omits = bool(settings.number("omit")) and version < _FIXED
    if test.omits:
        test.transfers = {
            side: end.record(key).number("bytes") or 0
            for side, key in (("sender", "sum_sent"), ("receiver", "sum_received"))
        }
    if "end" in (server := record.record("server_output_json")) and "server_output_json" not in server:
        test.by_server = _test_of(server).counts.get(True)
    return test
