"""NextTrace. Its header is like traceroute's, but each router has two lines.

traceroute to 192.0.2.9 (example.net), 30 hops max, 52 bytes payload, ICMP mode
1   192.0.2.1       AS64500  [EXAMPLE-NET]    Germany Hesse Frankfurt  example.net
    r1.example.net                            9.84 ms / 9.90 ms / * ms
2   *
"""

import re

from losstomo_graph.importers.measurements.runs import Lines, RunLog, TraceRun, flow_of, size_of
from losstomo_graph.support.addresses import is_address

_HEADER = re.compile(
    r"\s*+(?:traceroute to|(?P<source>\S++) ->) (?P<target>[^\s,]++)(?: \((?P<name>[^\s()]++)\))?, "
    r"\d++ hops max, (?P<size>\d++) bytes? (?:payload|packets)(?:, (?P<flow>\w++) mode)?"
)
_ROW = re.compile(r"\s*+(?:(\d{1,3})\s++)?(\S++)(?:$|\s++(?:AS\d|\*))")
_TIME = r"(?:\*|\d++\.\d++) ms"
_TIMES = re.compile(rf"\s++(?:(\S++)\s++)??({_TIME}(?: / {_TIME})*+)$")
_CHATTER = re.compile(r"\s*+(?:NextTrace |\[NextTrace API\]|IP Geo Data Provider|MapTrace URL|\[MPLS: )")


def is_mark(line: str) -> bool:
    times = " ms / " in line and _TIMES.match(line)
    return bool(times or line.startswith(("IP Geo Data Provider: ", "NextTrace v")))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every trace, and yield the lines that belong to none."""
    runs: list[TraceRun] = []
    header = None  # which may be traceroute's, until a row shows otherwise
    in_trace, last, address = False, 0, None
    for number, line in lines:
        row = _row(line, in_trace)
        if row and row[1]:
            if header or not in_trace or int(row[1]) <= last:
                runs.append(_opened(*header) if header else TraceRun(number, flow=None))
            header, in_trace, last = None, True, int(row[1])
        if header:
            yield header
            header = None
        if in_trace and row:
            address = None if row[2] == "*" else row[2]
            runs[-1].hop(last, address, asn=line[row.end(2) :].strip())
        elif in_trace and (times := _TIMES.match(line)):
            runs[-1].hop(last, address, times[1])
            runs[-1].count(last, times[2].count("ms"), times[2].count("*"))
            runs[-1].timed(last, re.findall(r"[\d.]++", times[2]))
        elif _HEADER.match(line):
            header, in_trace = (number, line), False
        elif not _CHATTER.match(line):
            yield number, line
    if header:
        yield header
    for run in runs:
        found.add_trace(run)


def _row(line: str, in_trace: bool) -> re.Match[str] | None:
    """Match a row of NextTrace. Those of traceroute have times, or one space less before a lone star."""
    row = _ROW.match(line)
    if row and row[2] == "*":
        return row if in_trace or re.fullmatch(r"\s*+\d {3}\*", line) else None
    return row if row and is_address(row[2]) and not re.search(r"\d ?ms|\*\s++\*$", line) else None


def _opened(number: int, line: str) -> TraceRun:
    header = _HEADER.match(line)
    assert header
    target, name = header["target"], header["name"]
    if name and is_address(name):
        target, name = name, target
    return TraceRun(number, target, name, size=size_of(header["size"]), flow=flow_of(header["flow"]))
