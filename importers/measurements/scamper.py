"""scamper's trace, tracelb and ping, as JSON lines or as warts.

{"type": "trace", "src": "192.0.2.1", "dst": "192.0.2.9", "hops": [{"addr": ..., "probe_ttl": 1}]}
{"type": "ping", "src": "192.0.2.1", "dst": "192.0.2.9", "ping_sent": 4, "responses": [{"seq": 0}]}
"""

import os
import re
import shutil
import struct
import subprocess
import tempfile
from math import ceil, nan
from pathlib import Path
from typing import IO

from losstomo_graph.importers.measurements.probe_log import ProbeLog, in_order
from losstomo_graph.importers.measurements.runs import RunLog, ToolRun, TraceRun, flow_of, size_of
from losstomo_graph.importers.text.json_record import Record, json_records
from losstomo_graph.importers.text.limits import MAX_TTL
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.reading import Reading
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import canonical

_WARTS_MAGIC = b"\x12\x05"
_WARTS_HEADER = struct.Struct(">2sHI")
_WARTS_MEASUREMENTS = (6, 7, 8)  # trace, ping, tracelb
_MEASUREMENT = re.compile(rb'\{\s*"type":\s*"(?:trace|ping|tracelb)"')
_DAMAGED = "The file is damaged, needs a newer scamper, or was joined with cat in place of sc_wartscat."
_NO_ROUTE = re.compile(r"connect to dst failed for (\S+): ")
_UNFINISHED = "scamper had not finished, so its last record of progress was read, for"
_MOST_PINGS = 2**16  # in one record
_ECHO_REPLIES = {"0", "14", "129"}  # ICMP echo, ICMP timestamp, ICMPv6 echo


def detect(source: Source) -> bool:
    kind = re.search(r'"type"\s*:\s*"(cycle-start|trace|tracelb|ping)"', source.head)
    return bool(kind and (kind[1] == "cycle-start" or re.search(r'"dst"\s*:', source.head)))


def detect_warts(source: Source) -> bool:
    return source.head_bytes.startswith(_WARTS_MAGIC + b"\0")


def read(source: Source) -> Reading:
    return _collect(source, RunLog(source)).reading("scamper")


def read_warts(source: Source) -> Reading:
    """Convert to JSON with sc_warts2json and read that, on disk since it is many times the size."""
    with tempfile.TemporaryDirectory(prefix="losstomo-") as folder:
        warts, converted = Path(folder, "warts"), Path(folder, "json")
        with warts.open("w+b") as copy:
            copy.writelines(source.byte_chunks())
            expected = _count_measurements(copy, source)
        _convert(warts, converted, source)
        # sc_warts2json stops at a damaged record without saying so.
        with converted.open("rb") as lines:
            if (got := sum(bool(_MEASUREMENT.match(line)) for line in lines)) < expected:
                raise source.error(
                    f"sc_warts2json converted only {got:,} of its {expected:,} measurements.", _DAMAGED
                )
        return _collect(Source(source.name, lambda: converted.open("rb")), RunLog(source)).reading("warts")


def _count_measurements(warts: IO[bytes], source: Source) -> int:
    size, end, count = warts.tell(), warts.seek(0), 0
    while end + _WARTS_HEADER.size <= size:
        magic, kind, length = _WARTS_HEADER.unpack(warts.read(_WARTS_HEADER.size))
        if magic != _WARTS_MAGIC:
            break
        end = warts.seek(length, os.SEEK_CUR)
        count += kind in _WARTS_MEASUREMENTS
    if end != size:
        raise source.error("The warts file is cut off or damaged.", "Copy it again, once scamper has ended.")
    return count


def _convert(warts: Path, converted: Path, source: Source) -> None:
    if not (converter := shutil.which("sc_warts2json")):
        raise source.error(
            "This is a warts file, and sc_warts2json, which converts it, is not installed.",
            "Install scamper (`apt install scamper`, `brew install scamper`), or convert the file elsewhere.",
        )
    with converted.open("wb") as output:
        done = subprocess.run([converter, warts], stdout=output, stderr=subprocess.DEVNULL, check=False)
    if done.returncode:
        raise source.error("sc_warts2json could not convert it.", _DAMAGED)


def _collect(source: Source, found: RunLog) -> RunLog:
    def read_text(number: int, line: str) -> None:
        if failure := _NO_ROUTE.search(line):
            found.note(notes.LOCAL_ERROR, failure[1])
        else:
            found.skip_line(number, line)

    host = None
    unfinished: dict[object, tuple[Record, ToolRun]] = {}  # the latest word of each measurement under way
    for record in json_records(source, read_text):
        kind = record.text("type")
        if kind == "cycle-start":
            host = record.text("hostname")
        elif kind in ("trace", "tracelb", "ping"):
            run_type = ToolRun if kind == "ping" else TraceRun
            run = run_type(record.line, record.text("dst"), source=record.text("src"), source_name=host)
            run.time, run.flow = _time(record, "start"), flow_of(record.text("method"))
            run.size = size_of(record.text("probe_size"))
            key = kind, run.source, run.target, run.time, record.text("userid")
            unfinished.pop(key, None)
            if _stop_reason(record) == "INPROGRESS":
                unfinished[key] = record, run
            else:
                _add(record, run, found)
        elif kind and not kind.startswith(("cycle-", "list")):
            found.note("scamper records of other types were skipped", kind)
    for record, run in unfinished.values():
        found.note_run(_UNFINISHED, run)
        _add(record, run, found)
    return found


def _add(record: Record, run: ToolRun, found: RunLog) -> None:
    if not isinstance(run, TraceRun):
        _ping(record, run, found)
    elif record.text("type") == "trace":
        _trace(record, run, found)
    else:
        _tracelb(record, run, found)


def _stop_reason(record: Record) -> str:
    return (record.text("stop_reason") or "").upper()


def _time(record: Record, key: str) -> float | None:
    time = record.record(key)
    return (time.time("sec") or 0) + (time.number("usec") or 0) / 1e6 or None


def _address(record: Record) -> str | None:
    address = record.text("addr")
    return None if address == "*" else address


def _round_trips(replies: list[Record]) -> list[float]:
    return [each for reply in replies if (each := reply.number("rtt")) is not None]


def _trace(record: Record, run: TraceRun, found: RunLog) -> None:
    for reply in record.records("hops"):
        run.hop(reply.count("probe_ttl", MAX_TTL), _address(reply), reply.text("name"))
        run.timed(reply.count("probe_ttl"), _round_trips([reply]))
        if "reply_ttl" in reply and _address(reply) == run.target:
            run.reply_ttl = reply.count("reply_ttl", MAX_TTL)
    reason = _stop_reason(record)
    if reason not in ("COMPLETED", "INPROGRESS") and "hop_count" in record:
        run.hop(record.count("hop_count", MAX_TTL))  # unanswered probes leave no entry
    if reason == "ERROR":
        found.note_run(notes.LOCAL_ERROR, run)
    run.refused = reason == "UNREACH"
    _count_attempts(record, run)
    found.add_route(run)


def _count_attempts(record: Record, run: TraceRun) -> None:
    """Count each TTL's probes: up to its reply, or with -Q all the attempts. The total tells which."""
    answered: dict[int, set[int]] = {}
    for reply in record.records("hops"):
        if "probe_id" in reply:
            answered.setdefault(reply.count("probe_ttl"), set()).add(reply.count("probe_id"))
    first, attempts = (int(record.number(key) or 1) for key in ("firsthop", "attempts"))
    ttls = range(first, run.last_ttl + 1)
    for tries in ([max(answered.get(ttl, [attempts])) for ttl in ttls], [attempts] * len(ttls)):
        if sum(tries) == record.number("probe_count"):
            for ttl, sent in zip(ttls, tries, strict=True):
                run.count(ttl, sent, max(sent - len(answered.get(ttl, ())), 0))
            return


def _tracelb(record: Record, run: TraceRun, found: RunLog) -> None:
    """Flatten the graph of branches to who answers at each TTL."""
    first = record.count("firsthop", MAX_TTL) if "firsthop" in record else 1
    distance: dict[str | None, int] = {}
    for node in record.records("nodes"):
        address = _address(node)
        if address not in distance:
            run.hop(first, address, node.text("name"))
        links = node.fields.get("links") or []
        ttl = distance.get(address, first)
        for step in links if isinstance(links, list) else [links]:
            ttl += 1
            for end in node.among(step, "links"):
                probed = [probe.count("ttl", MAX_TTL) for probe in end.records("probes")]
                ttl = min(probed, default=ttl)
                run.hop(ttl, _address(end))
                for probe in end.records("probes"):
                    run.timed(ttl, _round_trips(probe.records("replies")))
                distance[_address(end)] = ttl
    found.add_route(run)


def _ping(record: Record, run: ToolRun, found: RunLog) -> None:
    target = canonical(run.target or "")
    by_icmp = (record.text("method") or "icmp").startswith("icmp")
    run.port = record.count("dport", 2**16) if run.flow == "tcp" and "dport" in record else None
    log = ProbeLog()
    for reply in record.records("responses"):
        if not (sender := reply.text("from")):
            continue
        if reply.text("icmp_type") in _ECHO_REPLIES or (
            canonical(sender) == target and not (by_icmp and "icmp_type" in reply)
        ):
            ttl = reply.count("reply_ttl", MAX_TTL) if "reply_ttl" in reply else None
            seconds = sum(_round_trips([reply])) / 1000
            log.reply(reply.count("seq"), (_time(reply, "tx") or nan) + seconds, seconds or nan, ttl)
        else:
            found.note(notes.NOTICES, target)
    answered = set(log.replies)
    sent, received, run.reply_ttl = record.count("ping_sent"), len(answered), log.reply_ttl()
    run.round_trips = log.summed_up()
    if received < len(log.replies):
        found.note(notes.DUPLICATES, target)
    period = (record.number("wait") or 0) + (record.number("wait_us") or 0) / 1e6 or 1
    pending = 0
    if _stop_reason(record) in ("HALTED", "INPROGRESS"):  # it did not wait for the last replies
        timeout = (record.number("timeout") or 0) + (record.number("timeout_us") or 0) / 1e6 or 1
        unanswered = sent - 1 - max(log.replies, default=-1)
        pending = max(min(unanswered, ceil(timeout / max(period, 1e-6))), 0)
    if received >= 2 or not run.time or sent > _MOST_PINGS:
        probes = log.probes(sent - pending)
    else:  # too few replies to show the pace
        probes = in_order(bytes(seq not in answered for seq in range(sent - pending)), run.time, period)
    found.add_counts(run, sent, received, pending=pending, probes=probes)
