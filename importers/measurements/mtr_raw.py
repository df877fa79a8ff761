"""`mtr --raw`: one event a line, with hops counted from 0.

x 0 33000            probe 33000 was sent to hop 0
h 0 192.0.2.1        who answers there
d 0 gateway          and its name
p 0 412 33000        the reply, after 412 microseconds
"""

import re
from dataclasses import dataclass, field

from losstomo_graph.importers.measurements.hop_table import HopTable, add_table, note_message
from losstomo_graph.importers.measurements.runs import Lines, RunLog
from losstomo_graph.model.evidence import RoundTrips

_EVENT = re.compile(r"\s*([xhdpmt]) (\d{1,3}) (\S+)(?: (\d+))?[ \d]*+\s*$")
_FIRST_PROBE, _LAST_PROBE = "33000", "65535"


@dataclass
class _RawTable(HopTable):
    waiting: dict[str, tuple[int, int]] = field(default_factory=dict)  # by probe: TTL, and place in `probes`
    times: dict[int, list[float]] = field(default_factory=dict)  # by TTL
    last_probe: str = ""
    last_probe_ttl: int = 0  # where the final round stopped


def is_mark(line: str) -> bool:
    return bool(re.match(r"\s*(?:x \d{1,3} \d{5}|h \d{1,3} [\da-f]*[.:][\da-f.:]+)\s*$", line))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every run, and yield the lines that belong to none."""
    runs: list[_RawTable] = []
    for number, line in lines:
        if event := _EVENT.match(line):
            kind, position, value, probe = event.groups("")
            if not runs or (kind == "x" and value == _FIRST_PROBE and runs[-1].last_probe != _LAST_PROBE):
                runs.append(_RawTable(number))
            _apply(runs[-1], kind, int(position) + 1, value, probe)
        elif not note_message(line, found):
            yield number, line
    for run in runs:
        _finish(run)
        add_table(run, found)


def _apply(run: _RawTable, kind: str, ttl: int, value: str, probe: str) -> None:
    if kind == "x":
        probes = run.probes.setdefault(ttl, bytearray())
        run.waiting[value] = ttl, len(probes)
        probes.append(True)
        run.last_probe, run.last_probe_ttl = value, ttl
    elif kind == "p" and probe in run.waiting:
        ttl, place = run.waiting.pop(probe)
        run.probes[ttl][place] = False
        if value.isdecimal():
            run.times.setdefault(ttl, []).append(float(value[:15]) / 1000)
    elif kind == "h":
        run.hop(ttl, value)
    elif kind == "d" and (responders := run.responders(ttl)):
        run.hop(ttl, responders[-1], value)


def _finish(run: _RawTable) -> None:
    """Settle the last row and count the probes. mtr probes into the silence until the target answers."""
    last = run.last_ttl
    if run.last_probe_ttl > last:
        run.hop(last + 1)
    while last > 1 and run.responders(last) and set(run.responders(last)) == set(run.responders(last - 1)):
        if run.last_probe_ttl >= last and len(run.probes.get(last, ())) > 1:
            break
        del run.by_ttl[last]  # the first round overshot the target
        last -= 1
    for ttl, probes in run.probes.items():
        if ttl <= run.last_ttl:
            run.count(ttl, len(probes), sum(probes))
            if times := RoundTrips.of(run.times.get(ttl, ())):
                run.hop_round_trips[ttl] = times
