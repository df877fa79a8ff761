"""ping on routers that print a mark or a row for each probe, and a summary: Cisco and MikroTik.

Sending 5, 100-byte ICMP Echos to 192.0.2.9, timeout is 2 seconds:
!!.U!
Success rate is 60 percent (3/5), round-trip min/avg/max = 1/2/10 ms

  SEQ HOST                                     SIZE TTL TIME  STATUS
    0 192.0.2.9                                  56  64 157ms
    1 192.0.2.9                                               timeout
    sent=2 received=1 packet-loss=50% min-rtt=157ms avg-rtt=157ms max-rtt=157ms
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from losstomo_graph.importers.measurements.ping import round_trips_in
from losstomo_graph.importers.measurements.probe_log import in_order
from losstomo_graph.importers.measurements.runs import Lines, RunLog, ToolRun, size_of
from losstomo_graph.model.evidence import RoundTrips
from losstomo_graph.support import notes

_COMMAND = re.compile(r"(?:\[[^]]*+\] ?(?:/\S*+ ?)?>|(?=/))\s*+(.*)")
_TOOL = re.compile(r"/?(?:tool[ /])?(ping|traceroute)\s(.*)")
_ARGUMENT = re.compile(r"(?<!\S)(?:address=)?([^\s=]++)(?!\S)")
_IN_MS = {"s": 1000, "ms": 1, "us": 0.001}
_UNFINISHED = "Ping runs without their closing summary were skipped"


@dataclass
class _RouterRun(ToolRun):
    lost: bytearray = field(default_factory=bytearray)
    reply_ttls: Counter[int] = field(default_factory=Counter)
    counts: tuple[int, int] | None = None  # sent and received, of the latest summary


def mikrotik_command(line: str) -> tuple[str, str | None] | None:
    """The tool and its target, if the line is a command to RouterOS.

    >>> mikrotik_command("[admin@r1] > /tool traceroute count=9 192.0.2.9")
    ('traceroute', '192.0.2.9')
    """
    if not (command := _COMMAND.match(line)):
        return None
    if not (tool := _TOOL.match(command[1])):
        return "", None
    target = _ARGUMENT.search(tool[2])
    return tool[1], target[1].strip('"') if target else None


@dataclass(frozen=True)
class PingDialect:
    header: re.Pattern[str]  # perhaps with the groups target and size
    summary: re.Pattern[str]  # with the groups sent and received
    read_probes: Callable[[_RouterRun, str], bool]  # says whether the line lists probes
    continues: Callable[
        [_RouterRun, str], bool
    ]  # whether this line after a header goes on with the run before

    def is_mark(self, line: str) -> bool:
        return bool(self.header.match(line) or self.summary.match(line))

    def parse(self, lines: Lines, found: RunLog) -> Lines:
        """Read every run, and yield the lines that belong to none."""
        runs: list[_RouterRun] = []
        run, opening = None, False
        for number, line in lines:
            if opening and len(runs) > 1 and self.continues(runs[-2], line):
                runs.pop()
                run = runs[-1]
            opening = False
            if header := self.header.match(line):
                stated = header.groupdict()
                run, opening = (
                    _RouterRun(number, stated.get("target"), size=size_of(stated.get("size"))),
                    True,
                )
                runs.append(run)
            elif summary := self.summary.match(line):
                if run is None:
                    runs.append(_RouterRun(number))
                runs[-1].counts, run = (int(summary["sent"]), int(summary["received"])), None
                runs[-1].round_trips = round_trips_in(line) or _routeros_round_trips(line)
            elif not (run and self.read_probes(run, line)):
                yield number, line
        for run in runs:
            _add(run, found)


def _add(run: _RouterRun, found: RunLog) -> None:
    if run.counts is None:
        found.note_run(_UNFINISHED, run)
        return
    if run.refused and run.target:
        found.note(notes.NOTICES, run.target)
    run.reply_ttl = max(run.reply_ttls, key=run.reply_ttls.__getitem__, default=None)
    found.add_counts(run, *run.counts, probes=in_order(bytes(run.lost[: run.counts[0]])))


def _read_marks(run: _RouterRun, line: str) -> bool:
    if source := re.match(r"\s*+Packet sent with a source address of ([^\s%]+)", line):
        run.source = source[1]
    elif marks := re.fullmatch(r"\s*+([!.UQMNAPHXCRBTI?&@\u2026]++)", line):
        run.lost.extend(mark != "!" for mark in marks[1].replace("\u2026", "..."))
        run.refused |= "U" in line
    else:
        return False
    return True


_ROW = re.compile(
    r"\s*+(?P<number>\d{1,9})\s++(?:(?P<host>[^\s.:]*+[.:]\S*+)\s++)?"
    r"(?:(?P<size>\d{1,5})\s++(?P<ttl>\d{1,3})\s++\d\S*+\s*+|(?=timeout|no route|packet too))(?P<status>.*)"
)


def _read_row(run: _RouterRun, line: str) -> bool:
    """Record the line if it is a row of MikroTik's. In a notice's row, the host is whoever sent it."""
    if not (row := _ROW.match(line)):
        return False
    answered = bool(row["ttl"]) and row["status"] in ("", "echo reply")
    run.lost.append(not answered)
    if answered or row["status"] == "timeout":
        run.target = run.target or row["host"]
    else:
        run.refused = True
    if answered:
        run.size = int(row["size"])
        run.reply_ttls[int(row["ttl"])] += 1
    return True


def _routeros_round_trips(line: str) -> RoundTrips | None:
    """The times in RouterOS's summary.

    >>> _routeros_round_trips("min-rtt=250us avg-rtt=1ms500us max-rtt=2s4ms")
    RoundTrips(mean=1.5, best=0.25, worst=2004.0, deviation=None)
    """
    times = {
        name: sum(float(count) * _IN_MS[unit] for count, unit in re.findall(r"(\d{1,9})([mu]?s)", text))
        for name, text in re.findall(r"(min|avg|max)-rtt=(\w++)", line)
    }
    return RoundTrips(times["avg"], times.get("min"), times.get("max")) if "avg" in times else None


def _goes_on(run: _RouterRun, line: str) -> bool:
    """Whether the row continues `run`. RouterOS sums up and repeats its header after every twenty probes."""
    row = _ROW.match(line)
    return bool(row and run.counts and int(row["number"]) >= run.counts[0] > 0)


CISCO = PingDialect(
    re.compile(r"\s*+Sending \d++, (?:(?P<size>\d++)|\S+?)-byte ICMP Echos to (?P<target>[^\s,]++)"),
    re.compile(r"\s*+Success rate is \d++ percent \((?P<received>\d{1,15})/(?P<sent>\d{1,15})\)"),
    _read_marks,
    continues=lambda run, line: False,
)
MIKROTIK = PingDialect(
    re.compile(r"\s*+SEQ\s++HOST\s++SIZE\s++TTL\s++TIME"),
    re.compile(r"\s*+sent=(?P<sent>\d{1,15}) received=(?P<received>\d{1,15}) packet-loss="),
    _read_row,
    _goes_on,
)
