"""traceroute from Linux, BSD, macOS, BusyBox and Cisco, and tracepath.

traceroute to example.net (192.0.2.9), 30 hops max, 60 byte packets
 1  gateway (192.0.2.1)  0.4 ms  0.3 ms *
 2  * * *
 3  192.0.2.5  1.2 ms 192.0.2.6  1.4 ms
    192.0.2.7  1.3 ms
"""

import re
from functools import lru_cache
from typing import NamedTuple

from losstomo_graph.importers.measurements.runs import Lines, RunLog, TraceRun, shared_hop, size_of
from losstomo_graph.importers.text.shapes import by_shape
from losstomo_graph.model.evidence import Hop
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import canonical, first_address, is_address, is_masked
from losstomo_graph.support.memo import Memo

_HEADER = re.compile(
    r"\s*(?:(?P<tcp>tcp)?traceroute(?P<version>[0-9]?) (?:from (?P<origin>\S+) )?to"
    r"|Tracing the (?:route|path) to) "
    r"(?P<name>[^\s,(]++)\s*+(?:\((?P<address>[^\s()]++)\))?(?: from (?P<source>[^\s,]++))?"
    r"(?:, \d++ hops max, (?P<size>\d++) byte)?"
)
_VERSIONS = (None, "", "6")  # `by_shape` takes all digits alike, so the pattern cannot tell
_FAILED_LOOKUP = re.compile(
    r"\s*(?:Cannot handle \"host\" cmdline arg `|traceroute6?: (?:unknown host |bad address ')"
    r"|(?:\S*/)?tracepath6?: (?=\S+: (?:Name or service|Temporary failure|No address)))([^\s':]+)"
)
_LOCAL_ERROR = re.compile(
    r"\s*+(?:traceroute6?: )?(?:(?:connect|send|sendto): |can't connect |\d++:\s++send failed)"
)
_CHATTER = re.compile(r"\s*(?:traceroute6?: |MPLS Label|Too many hops|Resume: pmtu|VRF info)")
_TRACEPATH_START = re.compile(r"\s*+\d{1,3}\??:\s.*\[LOCALHOST\]")
_ROW = re.compile(r"\s*+(?:(\d{1,3})(\??:)?\s)?(.*)")
_TOKEN = re.compile(
    r"""(?P<time>\d++(?:[.,]\d++)?\s?(?:ms|msec)\b)
      | (?P<silence>\*|no\ reply|\?(?!\S))
      | (?P<notice>![A-Z<\d]\S*)
      | (?P<reached>reached\b)
      | \((?P<address>[^()]*+)\)
      | (?P<aside>\[[^][]*+\]|<[^<>]*+>|!|\^C|'-\d+'|F=\d+|(?:asymm|pmtu)\s++\d+|-(?!\S))
      | (?P<host>[^\s(]++)""",
    re.VERBOSE,
)
_TIME = r"  ([0-9]++\.[0-9]++) ms"
_USUAL_ROW = re.compile(  # one router that answered all three probes
    rf"( ?[0-9]{{1,3}}+  [A-Za-z0-9][\w.:-]*+(?: \([0-9a-f.:]++\))?){_TIME * 3}$", re.ASCII
)
_TIMES = re.compile(r" [0-9]++\.[0-9]++ ms(?!\S)")
_ROUND_TRIP = re.compile(r"(?<!\S)([0-9]{1,9}+(?:[.,][0-9]++)?)\s?(?:ms|msec)(?![\w.-])")


class _HopLine(NamedTuple):
    ttl: int | None  # None where the line continues a hop
    colon: bool  # as tracepath puts after the TTL
    hop: Hop
    hosts: tuple[tuple[str, str], ...]  # (address or name, name)
    names: tuple[tuple[str, str], ...]  # those of `hosts` that have both
    kinds: frozenset[str | None]  # the groups of `_TOKEN` that it has


def is_mark(line: str) -> bool:
    if ((header := _HEADER.match(line)) and header["version"] in _VERSIONS) or _FAILED_LOOKUP.match(line):
        return True
    if _LOCAL_ERROR.match(line):
        return line.lstrip().startswith(("traceroute", "1:"))
    row = _row(line)
    return row is not None and row.ttl is not None and "time" in row.kinds


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every trace, and yield the lines that belong to none."""
    run, last, tracepath = None, 0, False
    header_of, usual_row, usual_rows = _HEADER_OF, _USUAL_ROW_OF, _USUAL_ROWS
    for number, line in lines:
        # Without their times, the rows of many traces are the same, and are parsed once.
        if (usual := usual_row(line)) and (known := usual_rows[usual[0]]):
            ttl, at, hop, host, name = known
            if run and ttl > last and not tracepath:
                run.by_ttl[last := ttl] = hop
                run.replies += at, usual[1], at, usual[2], at, usual[3]
                if name:
                    run.names[host] = name
                    if name == run.target:
                        run.target = host
                continue
        if (header := header_of(line)) and header[1] in _VERSIONS:
            _finish(run, tracepath, found)
            run, last, tracepath = _opened(number, header), 0, False
            continue
        row = _row(_TIMES.sub(" 0ms", line))
        opens_tracepath = "[LOCALHOST]" in line and _TRACEPATH_START.match(line)
        # tracepath prints a late reply under its own TTL; elsewhere a lower TTL opens a new trace.
        restarts = row and row.ttl is not None and (run is None or (row.ttl < last and not row.colon))
        if restarts or (opens_tracepath and (run is None or last)):
            _finish(run, tracepath, found)
            run, last, tracepath = TraceRun(number, flow=None), 0, row.colon if row else True
        if run and row and (row.ttl is not None or (last and row.hosts)):
            last = last if row.ttl is None else row.ttl
            # tracepath prints one line for several tries.
            run.add(last, shared_hop(row.hop.responders) if tracepath or row.colon else row.hop)
            run.timed(last, _ROUND_TRIP.findall(line.replace(",", ".")))
            if row.names:
                run.names.update(row.names)
            for responder, called in row.hosts:
                if called == run.target or "reached" in row.kinds:  # a header may give only the name
                    run.target = responder
            run.refused |= "notice" in row.kinds
        elif failure := _FAILED_LOOKUP.match(line):
            found.note(notes.FAILED_LOOKUP, failure[1])
        elif _LOCAL_ERROR.match(line):
            found.note(notes.LOCAL_ERROR, first_address(line) or (run and run.target) or found.place(number))
        elif not (opens_tracepath or _CHATTER.match(line)):
            yield number, line
    _finish(run, tracepath, found)


def _opened(number: int, header: tuple[str, ...]) -> TraceRun:
    tcp, _, origin, name, address, source, size = header
    run = TraceRun(number, address or name.rstrip("."), name, source or origin or None)
    run.flow, run.size, run.usual = "tcp" if tcp else None, size_of(size), True
    return run


def _usual_row(start: str) -> tuple[int, str, Hop, str, str | None] | None:
    """From the start of a row that fits `_USUAL_ROW`: the TTL, its text, the hop, address and any name."""
    ttl, name, *bracketed = start.split()
    host = bracketed[0][1:-1] if bracketed else name
    if name == host and host.replace(".", "").isdigit():  # if it is no address, it is taken for a name
        return int(ttl), ttl, Hop((host,), 3), host, None
    if not is_address(host):
        return None
    host = canonical(host)
    return int(ttl), ttl, Hop((host,), 3), host, None if canonical(name) == host else name


_HEADER_OF, _USUAL_ROW_OF, _USUAL_ROWS = by_shape(_HEADER), by_shape(_USUAL_ROW), Memo(_usual_row)


@lru_cache(maxsize=2**14)
def _row(line: str) -> _HopLine | None:
    parts = _ROW.match(line)
    assert parts
    hosts: list[tuple[str, str]] = []
    kinds, host, name = [], None, ""
    for token in _TOKEN.finditer(parts[3]):
        kinds.append(kind := token.lastgroup)
        if kind == "host":
            if host and not (is_address(host) or is_masked(host)):
                return None
            host = name = token[0]
        elif kind == "address" and (is_address(token["address"]) or is_masked(token["address"])):
            host, name = token["address"], name if host else token["address"]  # the name may be empty
        elif kind == "address" and host and re.fullmatch(r"[\w.-]+", token["address"]):
            name = token["address"]  # GNU's puts the name last
        elif kind in ("time", "notice") and host:
            hosts.append((canonical(host), name))
            host = None
        elif kind == "time" and not hosts:
            return None
    lost = kinds.count("silence")
    if (host and not (is_address(host) or is_masked(host))) or not (hosts or lost):
        return None
    hop = shared_hop(tuple(dict(hosts)), lost + max(kinds.count("time"), len(hosts)), lost)
    names = [(host, name) for host, name in hosts if name != "???" and canonical(name) != host]
    ttl, colon = int(parts[1]) if parts[1] else None, bool(parts[2])
    return _HopLine(ttl, colon, hop, tuple(hosts), tuple(names), frozenset(kinds))


def _finish(run: TraceRun | None, tracepath: bool, found: RunLog) -> None:
    if run and tracepath:  # it marks the target itself
        found.add_route(run)
    elif run:
        found.add_trace(run)
