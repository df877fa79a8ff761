"""RIPE Atlas ping and traceroute results: an array, JSON lines, a wrapper, or a probe's own output.

{"type": "ping", "prb_id": 6798, "dst_addr": "192.0.2.9", "sent": 3, "rcvd": 2, "timestamp": ...}
{"type": "traceroute", "prb_id": 6798, "dst_addr": "192.0.2.9",
 "result": [{"hop": 1, "result": [{"from": "192.0.2.1", "rtt": 0.4}, {"x": "*"}]}]}
"""

import re
from collections.abc import Hashable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, TypedDict

import msgspec

from losstomo_graph.importers.measurements.probe_log import in_order
from losstomo_graph.importers.measurements.runs import MAX_TTL, RunLog, ToolRun, flow_of, shared_hop, size_of
from losstomo_graph.importers.text.json_record import Record, json_records
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.evidence import ATLAS_PROBE, Flow, Hop, Route
from losstomo_graph.model.reading import Reading
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import canonical

_PROBE_PREFIX = re.compile(r"^RESULT (?=\{)", re.MULTILINE)
_LATE = "A reply that came after Atlas's timeout counts as lost, as it does in Atlas, for"
_MOST_ROUTES = 2**15  # that are remembered

_Value = str | int | float | bool | None


class _Reply(msgspec.Struct, frozen=True, gc=False, omit_defaults=True, rename={"sender": "from"}):
    """Without its times, so that many traces and hops are equal, and are worked out once."""

    sender: _Value = None
    x: _Value = None
    late: _Value = None
    dup: _Value = None
    err: _Value = None
    error: _Value = None


class _Entry(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """A ping's probe, or a trace's hop."""

    rtt: _Value = None
    x: _Value = None
    dup: _Value = None
    error: _Value = None
    hop: _Value = None
    result: tuple[_Reply, ...] | None = None


_Entries = tuple[_Entry, ...]


class _Fields(TypedDict, total=False):
    """All that is read of a result. Decoding skips the rest."""

    result: _Entries
    type: Any
    prb_id: Any
    dst_addr: Any
    addr: Any
    dst_name: Any
    name: Any
    src_addr: Any
    timestamp: Any
    time: Any
    proto: Any
    paris_id: Any
    size: Any
    ttl: Any
    sent: Any
    rcvd: Any
    results: Any
    info: Any


_HEADING = ("type", "prb_id", "dst_addr", "addr", "dst_name", "name", "src_addr", "proto", "size", "paris_id")


class _Heading(NamedTuple):
    kind: str
    target: str | None = None
    target_name: str | None = None
    source: str | None = None
    size: int | None = None
    flow: Flow | None = None
    counted: bool = False  # hosts ration their replies to UDP probes, as routers do


class _Answers(NamedTuple):
    hop: Hop | None  # None where the source failed to send
    refused: bool = False
    senders: tuple[str, ...] = ()  # of each probe's reply, or "*"
    clean: bool = False  # no probe met an error


def read(source: Source) -> Reading:
    found = RunLog(source)
    if _PROBE_PREFIX.search(source.head):
        source = Source.from_bytes(_PROBE_PREFIX.sub("", source.text()).encode(errors="replace"), source.name)
    # A measurement's results have one heading, and without their times most of its traces are the same.
    headings: dict[tuple[object, ...], _Heading] = {}
    routes: dict[tuple[_Heading, Hashable], Route] = {}
    for result in _results(source, found):
        try:
            heading = headings[key := tuple(map(result.fields.get, _HEADING))]
        except KeyError:
            heading = headings[key] = _heading(result)
        except TypeError:  # a list or an object, which is no key
            heading = _heading(result)
        kind, target, name, probe, size, flow, counted = heading
        if kind not in ("ping", "traceroute"):
            found.note("Atlas records that are no ping or traceroute result were skipped", kind)
            continue
        time = result.time("timestamp") or result.time("time")
        run = ToolRun(result.line, target, name, probe, None, time)
        run.size, run.flow = size, flow
        if isinstance(result.fields.get("result"), str):
            found.note("Results in the text layout of Atlas's first firmware were skipped", _ends(run))
        elif not target:
            found.note(notes.FAILED_LOOKUP, _ends(run))
        elif kind == "ping":
            _ping(result, run, found)
        elif route := routes.get(trace := (heading, _packed(_entries(result)))):
            found.add_again(route, run)
        elif (route := _traceroute(result, run, counted, found)) and len(routes) < _MOST_ROUTES:
            routes[trace] = route
    return found.reading("atlas")


def _heading(result: Record) -> _Heading:
    """From the fields in `_HEADING`."""
    kind = result.text("type") or _kind(result)
    if kind not in ("ping", "traceroute"):
        return _Heading(kind)
    probe = result.text("prb_id")
    return _Heading(
        kind,
        result.text("dst_addr") or result.text("addr"),
        result.text("dst_name") or result.text("name"),
        ATLAS_PROBE + probe if probe else result.text("src_addr"),
        size_of(result.text("size")),
        "icmp" if kind == "ping" else flow_of(result.text("proto")),
        kind != "ping" and result.text("proto") in ("ICMP", "TCP"),
    )


def _results(source: Source, found: RunLog) -> Iterator[Record]:
    for record in json_records(source, found.skip_line, msgspec.json.Decoder(_Fields).decode):
        for wrapper in ("results", "info"):
            if isinstance(record.fields.get(wrapper), list):
                yield from record.records(wrapper)
                break
        else:
            yield record


def _entries(result: Record) -> _Entries:
    entries = result.fields.get("result") or ()
    try:
        return entries if isinstance(entries, tuple) else msgspec.convert(entries, _Entries)
    except msgspec.ValidationError:
        raise result.wrong("result", "a list of probes or hops") from None


def _packed(entries: _Entries) -> Hashable:
    """A key that is quicker to compare, and far smaller."""
    try:
        return msgspec.msgpack.encode(entries)
    except (UnicodeError, OverflowError):  # half a surrogate pair, or a number of over 64 bits
        return entries


def _kind(result: Record) -> str:
    """A probe's own output has no `type`."""
    if "paris_id" in result:
        return "traceroute"
    return "ping" if result.text("proto") == "ICMP" else "no type"


def _ends(run: ToolRun) -> str:
    return f"{run.source or 'a probe'} to {run.target or run.target_name or 'its target'}"


def _ping(result: Record, run: ToolRun, found: RunLog) -> None:
    fates, duplicates, errors = bytearray(), False, False
    for entry in _entries(result):
        if entry.x is not None or (entry.rtt is not None and entry.dup is None):
            fates.append(entry.x is not None)
        duplicates |= entry.dup is not None
        errors |= entry.error is not None
    timeouts = fates.count(True)
    replies = len(fates) - timeouts
    if replies and "ttl" in result:
        run.reply_ttl = result.count("ttl", MAX_TTL)
    sent, received = result.count("sent", default=replies + timeouts), result.count("rcvd", default=replies)
    if duplicates:
        found.note(_LATE if timeouts else notes.DUPLICATES, _ends(run))
    if errors:
        found.note(notes.LOCAL_ERROR, _ends(run))
        if not (sent := min(sent, received + timeouts)):
            return
    found.add_counts(run, sent, received, 0, 0, in_order(bytes(fates), run.time))


def _traceroute(result: Record, run: ToolRun, counted: bool, found: RunLog) -> Route | None:
    failed, target, at_target = False, canonical(run.target or ""), None
    for entry in _entries(result):
        answers = _answers(entry.result or ())
        if entry.error is not None or (hop := answers.hop) is None:
            failed = True
            continue
        if (ttl := _ttl(entry.hop)) is None:
            raise result.wrong("hop", f"a whole number from 0 to {MAX_TTL}")
        if ttl == MAX_TTL and run.last_ttl < MAX_TTL - 1:  # a last try after five silent hops, not a distance
            if not hop.responders:
                continue
            ttl, run.skips = run.last_ttl + 1, True
        run.add(ttl, hop)
        run.refused |= answers.refused
        if at_target is None and target in answers.senders:
            at_target = answers
    if failed:
        found.note(notes.LOCAL_ERROR, _ends(run))
        return found.add_route(run) if run.by_ttl else None
    return found.add_route(run, _counts_at_target(at_target, target) if at_target and counted else None)


@lru_cache(maxsize=2**10)
def _ttl(value: _Value) -> int | None:
    try:
        ttl = float("" if value is None else value)
    except (ValueError, OverflowError):
        return None
    return int(ttl) if ttl in range(MAX_TTL + 1) else None


@lru_cache(maxsize=2**15)
def _answers(replies: tuple[_Reply, ...]) -> _Answers:
    if replies and all(reply.error is not None for reply in replies):
        return _Answers(None)
    # A late reply may stand under the wrong hop.
    timely = [reply for reply in replies if reply.sender is not None and reply.late is None]
    lost = sum(reply.x is not None for reply in replies)
    responders = tuple(dict.fromkeys(filter(None, map(_sender, timely))))
    probes = [reply for reply in replies if reply.late is None and reply.dup is None]
    return _Answers(
        shared_hop(responders, lost + sum(reply.dup is None for reply in timely), lost),
        any(reply.err is not None for reply in timely),
        tuple(_sender(probe) or "*" for probe in probes),
        all(probe.err is None and probe.error is None for probe in probes),
    )


def _sender(reply: _Reply) -> str:
    return "" if reply.sender is None else canonical(str(reply.sender).strip())


def _counts_at_target(answers: _Answers, target: str) -> tuple[int, int] | None:
    """Sent and lost, of the probes that followed the target's first reply at its hop.

    The trace went on until that reply came, so it and all before it are no fair sample.
    """
    if not answers.clean or {*answers.senders} - {target, "*"}:
        return None
    following = answers.senders[answers.senders.index(target) + 1 :]
    return len(following), following.count("*")
