"""Windows tracert, in any language: only its shape is read, never its words.

Tracing route to example.net [192.0.2.9]
over a maximum of 30 hops:

  1    <1 ms    <1 ms    <1 ms  gateway [192.0.2.1]
  2     *        *        *     Request timed out.
  3  192.0.2.5  reports: Destination host unreachable.
"""

import re

from losstomo_graph.importers.measurements.runs import Lines, RunLog, TraceRun
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import bracketed_host

HEADER_LINES = 2
_CELL = r"(?:\*|<?\d{1,5}\s?[^\s\d.:*][^\s\d.:]{0,7})\s++"
_ROW = re.compile(rf"\s*+(\d{{1,3}})\s++((?:{_CELL}){{0,3}}+)(\S.*)")
_SENTENCE = re.compile(r"[^\d*^!][^\d*]{5,}")
_NOTICE = re.compile(r"(?:\S++ \[\S+\]|\S++)\s++[^\d*]{6,}")
_FAILED_LOOKUP = re.compile(r"\s*Unable to resolve target system name (\S+?)\.?\s*$")
_LOCAL_ERROR = re.compile(r"\s*+\d{1,3}\s++(?:General failure|Transmit error)")


def is_mark(line: str) -> bool:
    row = _ROW.match(line)
    return bool((row and _is_whole(row)) or _FAILED_LOOKUP.match(line) or _LOCAL_ERROR.match(line))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every trace, and yield the lines that belong to none."""
    runs: list[TraceRun] = []
    above: list[tuple[int, str]] = []
    for number, line in lines:
        row = _ROW.match(line)
        if not row or not (_is_whole(row) or _is_notice(row)):
            if failure := _FAILED_LOOKUP.match(line):
                found.note(notes.FAILED_LOOKUP, failure[1])
            elif _LOCAL_ERROR.match(line):
                take_header(failed := TraceRun(number), above)
                found.note_run(notes.LOCAL_ERROR, failed)
                yield from above
                above.clear()
            else:
                above.append((number, line))
                if len(above) > HEADER_LINES:
                    yield above.pop(0)
            continue
        ttl = int(row[1])
        if not runs or ttl <= runs[-1].last_ttl:
            runs.append(TraceRun(number))
            take_header(runs[-1], above)
        yield from above
        above.clear()
        runs[-1].hop(ttl, *bracketed_host(row[3]))
        runs[-1].count(ttl, sent=len(re.findall(_CELL, row[2])), lost=row[2].count("*"))
        runs[-1].timed(ttl, re.findall(r"\d++", row[2]))
        if not _is_whole(row):  # a notice, which answers one more probe
            runs[-1].count(ttl, sent=1, lost=0)
            runs[-1].refused = True
    for run in runs:
        found.add_trace(run)
    yield from above


def _is_whole(row: re.Match[str]) -> bool:
    """Whether the row has three cells, then a router or, after three stars, a sentence."""
    cells = re.findall(_CELL, row[2])
    if len(cells) < 3:
        return False
    if row[2].count("*") == 3:
        return bool(_SENTENCE.fullmatch(row[3]))
    return bracketed_host(row[3])[0] is not None and len(row[3].split()) <= 2


def _is_notice(row: re.Match[str]) -> bool:
    return bool(_NOTICE.fullmatch(row[3]) and bracketed_host(row[3])[0])


def take_header(run: TraceRun, above: list[tuple[int, str]]) -> None:
    """Read the run's target from the one or two lines above its first hop, and remove them from `above`."""
    for back in range(1, min(len(above), HEADER_LINES) + 1):
        start, text = above[-back]
        address, name = bracketed_host(text)
        if address:
            del above[-back:]
            run.line, run.target, run.target_name = start, address, name
            return
