"""Windows pathping, in any language. It traces the route, and then pings every router on it.

Tracing route to example.net [192.0.2.9]
over a maximum of 30 hops:
  0  pc [192.0.2.35]
  1  192.0.2.9

Hop  RTT    Lost/Sent = Pct  Lost/Sent = Pct  Address
  0                                           pc [192.0.2.35]
                                4/ 100 =  4%   |
  1    4ms     4/ 100 =  4%     0/ 100 =  0%  192.0.2.9
"""

import re

from losstomo_graph.importers.measurements.hop_table import HopTable, add_table
from losstomo_graph.importers.measurements.runs import Lines, RunLog
from losstomo_graph.importers.measurements.tracert import HEADER_LINES, take_header
from losstomo_graph.support.addresses import bracketed_host

_SHARE = r"(\d{1,15})/\s*+(\d{1,15})\s*+=\s*+\d{1,3}%\s*+"
_COUNTED = re.compile(rf"\s*+(\d{{1,3}})\s++(?:-++|\d++\s?[^\s\d]++)\s++{_SHARE}{_SHARE}(\S.*)")
_LINK = re.compile(rf"\s*+{_SHARE}\|$")
_TRACED = re.compile(r"\s*+(\d{1,3})\s++(?:\*\s++)*+(\S++(?: \[\S+\])?|\*)$")
_NOTICE = re.compile(r"\s*+(\d{1,3})\s++(?:\*\s++)*+(\S++(?: \[\S+\])?)\s++\D{6,}$")
_TITLES = 3  # the lines between the route and the counts
_NO_COUNTS = "pathping had not yet printed its counts, for"


def is_mark(line: str) -> bool:
    return bool(_COUNTED.match(line) or _LINK.match(line))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every run, and yield the lines that belong to none."""
    runs: list[HopTable] = []
    above: list[tuple[int, str]] = []  # the lines since the last of pathping's
    stage = None  # of the run that is open: "route" or "counts"
    for number, line in lines:
        traced, counted = _TRACED.match(line), _COUNTED.match(line)
        origin, name = bracketed_host(traced[2]) if traced and int(traced[1]) == 0 else (None, None)
        if origin and stage == "route" and runs[-1].source == origin and not _names_a_host(above):
            stage, above = "counts", []
        elif origin or (counted and (stage is None or (stage == "counts" and _repeats(runs[-1], counted)))):
            runs.append(HopTable(number, source=origin, source_name=name, bare=not origin))
            take_header(runs[-1], above)
            stage = "route" if origin and runs[-1].target else "counts"
        elif stage == "route" and not above and (row := traced or _NOTICE.match(line)):
            runs[-1].hop(int(row[1]), *bracketed_host(row[2]))
            runs[-1].refused |= not traced
        elif not (counted or _LINK.match(line)):
            above.append((number, line))
            if len(above) > max(HEADER_LINES, _TITLES):
                stage = None
                yield above.pop(0)
            continue
        if counted:
            stage = "counts"
            _add_counts(runs[-1], counted)
        yield from above
        above = []
    yield from above
    for run in runs:
        if any(hop.sent for hop in run.by_ttl.values()):
            add_table(run, found)
        else:
            found.add_route(run)
            found.note_run(_NO_COUNTS, run)


def _names_a_host(lines: list[tuple[int, str]]) -> bool:
    return any(bracketed_host(line)[0] for _, line in lines)


def _repeats(run: HopTable, counted: re.Match[str]) -> bool:
    return (hop := run.by_ttl.get(int(counted[1]))) is not None and hop.sent > 0


def _add_counts(run: HopTable, counted: re.Match[str]) -> None:
    """Record a row. A silent hop is listed as 0.0.0.0 with all lost, though nothing could be sent to it."""
    ttl, (address, name) = int(counted[1]), bracketed_host(counted[6])
    run.hop(ttl)
    if address and address not in ("0.0.0.0", "::"):
        run.hop(ttl, address, name)
        run.set_counts(ttl, sent=int(counted[3]), lost=int(counted[2]))
        if mean := re.match(r"\s*+\d++\s++(\d{1,9})", counted[0]):
            run.figures(ttl, {"Avg": float(mean[1])}, decimals=0)
