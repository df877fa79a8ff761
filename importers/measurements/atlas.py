"""RIPE Atlas ping and traceroute results: an array, JSON lines, a wrapper, or a probe's own output.

{"type": "ping", "prb_id": 6798, "dst_addr": "192.0.2.9", "sent": 3, "rcvd": 2, "timestamp": ...}
{"type": "traceroute", "prb_id": 6798, "dst_addr": "192.0.2.9",
 "result": [{"hop": 1, "result": [{"from": "192.0.2.1", "rtt": 0.4}, {"x": "*"}]}]}
"""

import re
from array import array
from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from math import nan
from typing import Any, NamedTuple, TypedDict

import msgspec
from msgspec.structs import force_setattr

from losstomo_graph.importers.measurements.probe_log import in_order
from losstomo_graph.importers.measurements.runs import RunLog, ToolRun, TraceRun, flow_of, shared_hop, size_of
from losstomo_graph.importers.text.json_record import Record, json_records
from losstomo_graph.importers.text.limits import MAX_TTL
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.evidence import ATLAS_PROBE, Hop, Route
from losstomo_graph.model.reading import Reading
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import canonical

_PROBE_PREFIX = re.compile(r"^RESULT (?=\{)", re.MULTILINE)
_LATE = "A reply that came after Atlas's timeout counts as lost, as it does in Atlas, for"
_MOST_ROUTES = 2**15  # that are remembered

_Value = str | int | float | bool | None


class _Reply(msgspec.Struct, frozen=True, gc=False, omit_defaults=True, rename={"sender": "from"}):
    """A reply in a trace. Once its time is taken out, many hops are equal and are worked out once."""

    sender: _Value = None
    rtt: _Value = None
    x: _Value = None
    late: _Value = None
    dup: _Value = None
    err: _Value = None
    error: _Value = None


class _ProbeOrHop(msgspec.Struct, frozen=True, gc=False, omit_defaults=True):
    """A ping's probe, or a trace's hop."""

    rtt: _Value = None
    x: _Value = None
    dup: _Value = None
    error: _Value = None
    hop: _Value = None
    result: tuple[_Reply, ...] | None = None


_Entries = tuple[_ProbeOrHop, ...]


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


_HEADING = ("type", "prb_id", "dst_addr", "addr", "dst_name", "name", "src_addr", "proto", "size")


class _Answers(NamedTuple):
    hop: Hop
    refused: bool
    senders: tuple[str, ...]  # of each probe's reply, or "*"
    clean: bool  # no probe met an error


def read(source: Source) -> Reading:
    found = RunLog(source)
    if _PROBE_PREFIX.search(source.head):
        source = Source.from_bytes(_PROBE_PREFIX.sub("", source.text()).encode(errors="replace"), source.name)
    # Results with one heading share a run, and without their times most of their traces are the same.
    runs: dict[tuple[object, ...], ToolRun] = {}
    routes: dict[tuple[ToolRun, Hashable], Route] = {}
    for result in _results(source, found):
        kind = result.text("type") or _kind(result)
        if kind not in ("ping", "traceroute"):
            found.note("Atlas records that are no ping or traceroute result were skipped", kind)
            continue
        try:
            run = runs[heading := tuple(map(result.fields.get, _HEADING))]
        except KeyError:
            run = runs[heading] = _run(result)
        except TypeError:  # a list or an object, which is no key
            run = _run(result)
        run.line, run.time = result.line, result.time("timestamp") or result.time("time")
        if isinstance(result.fields.get("result"), str):
            found.note("Results in the text layout of Atlas's first firmware were skipped", _ends(run))
        elif not run.target:
            found.note(notes.FAILED_LOOKUP, _ends(run))
        elif kind == "ping":
            _ping(result, run, found)
        else:
            replies = _take_times(entries := _entries(result))
            if route := routes.get(trace := (run, _packed(entries))):
                found.add_again(route, run, replies)
            elif route := _traceroute(result, entries, run, found):
                route.replies = replies
                if len(routes) < _MOST_ROUTES:
                    routes[trace] = route
    return found.reading("atlas")


def _run(result: Record) -> ToolRun:
    """The ends, size and flow of a result, which must come only from the fields in `_HEADING`."""
    probe = result.text("prb_id")
    return ToolRun(
        result.line,
        target=result.text("dst_addr") or result.text("addr"),
        target_name=result.text("dst_name") or result.text("name"),
        source=ATLAS_PROBE + probe if probe else result.text("src_addr"),
        size=size_of(result.text("size")),
        flow="icmp" if result.text("type") == "ping" else flow_of(result.text("proto")),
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


def _take_times(entries: _Entries) -> Sequence[float]:
    """Take the round trips out of a trace's replies, and give them as `Route.replies`."""
    times: list[float] = []
    for entry in entries:
        ttl = _ttl(entry.hop) or 0
        for reply in entry.result or ():
            if type(reply.rtt) is float and reply.late is None:
                times += ttl, reply.rtt
            force_setattr(reply, "rtt", None)
    return array("f", times)


def _packed(entries: _Entries) -> Hashable:
    """A key that is quicker to compare, and far smaller."""
    try:
        return msgspec.msgpack.encode(entries)
    except (UnicodeError, OverflowError):  # half a surrogate pair, or a number of over 64 bits
        return entries


def _kind(result: Record) -> str:
    """The type of a result that states none, as in a probe's own output."""
    if "paris_id" in result:
        return "traceroute"
    return "ping" if result.text("proto") == "ICMP" else "no type"


def _ends(run: ToolRun) -> str:
    return f"{run.source or 'a probe'} to {run.target or run.target_name or 'its target'}"


def _ping(result: Record, run: ToolRun, found: RunLog) -> None:
    fates, times, duplicates, errors = bytearray(), list[float](), False, False
    for entry in _entries(result):
        if entry.x is not None or (entry.rtt is not None and entry.dup is None):
            fates.append(entry.x is not None)
            times.append(entry.rtt if isinstance(entry.rtt, float | int) and entry.x is None else nan)
        duplicates |= entry.dup is not None
        errors |= entry.error is not None
    timeouts = fates.count(True)
    replies = len(fates) - timeouts
    run.reply_ttl = result.count("ttl", MAX_TTL) if replies and "ttl" in result else None
    sent, received = result.count("sent", default=replies + timeouts), result.count("rcvd", default=replies)
    if duplicates:
        found.note(_LATE if timeouts else notes.DUPLICATES, _ends(run))
    if errors:
        found.note(notes.LOCAL_ERROR, _ends(run))
        if not (sent := min(sent, received + timeouts)):
            return
    found.add_counts(run, sent, received, probes=in_order(bytes(fates), run.time, round_trips=times))


def _traceroute(result: Record, entries: _Entries, shared: ToolRun, found: RunLog) -> Route | None:
    run = TraceRun(shared.line, shared.target, shared.target_name, source=shared.source, time=shared.time)
    run.size, run.flow = shared.size, shared.flow
    failed, target, at_target = False, canonical(run.target or ""), None
    for entry in entries:
        answers = _answers(entry.result or ())
        if entry.error is not None or answers is None:
            failed = True
            continue
        if (ttl := _ttl(entry.hop)) is None:
            raise result.wrong("hop", f"a whole number from 0 to {MAX_TTL}")
        if ttl == MAX_TTL and run.last_ttl < MAX_TTL - 1:  # a last try after five silent hops, not a distance
            if not answers.hop.responders:
                continue
            ttl, run.skips = run.last_ttl + 1, True
        run.add(ttl, answers.hop)
        run.refused |= answers.refused
        if at_target is None and target in answers.senders:
            at_target = answers
    if failed:
        found.note(notes.LOCAL_ERROR, _ends(run))
        return found.add_route(run) if run.by_ttl else None
    counted = result.text("proto") in ("ICMP", "TCP")  # hosts ration their replies to UDP, as routers do
    return found.add_route(run, _counts_at_target(at_target, target) if at_target and counted else None)


@lru_cache(maxsize=2**10)
def _ttl(value: _Value) -> int | None:
    try:
        ttl = float("" if value is None else value)
    except (ValueError, OverflowError):
        return None
    return int(ttl) if ttl in range(MAX_TTL + 1) else None


@lru_cache(maxsize=2**15)
def _answers(replies: tuple[_Reply, ...]) -> _Answers | None:
    """What the replies at one TTL show. None if the source failed to send every probe."""
    if replies and all(reply.error is not None for reply in replies):
        return None
    # A late reply may stand under the wrong hop.
    timely = [reply for reply in replies if reply.sender is not None and reply.late is None]
    lost = sum(reply.x is not None for reply in replies)
    responders = tuple(dict.fromkeys(filter(None, map(_sender, timely))))
    probes = [reply for reply in replies if reply.late is None and reply.dup is None]
    return _Answers(
        hop=shared_hop(responders, lost + sum(reply.dup is None for reply in timely), lost),
        refused=any(reply.err is not None for reply in timely),
        senders=tuple(_sender(probe) or "*" for probe in probes),
        clean=all(probe.err is None and probe.error is None for probe in probes),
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
