"""Hop tables whose every row fits one pattern: WinMTR's text and HTML, and MikroTik's traceroute.

|                       Host              -   %  | Sent | Recv | Best | Avrg | Wrst | Last |
|                               192.0.2.1 -    0 |   22 |   22 |    0 |    0 |    3 |    1 |
|                   No response from host -  100 |    9 |    0 |    0 |    0 |    0 |    0 |

 # ADDRESS                          LOSS SENT    LAST     AVG    BEST   WORST STD-DEV STATUS
 1 192.0.2.1                          0%  200   0.6ms     0.7     0.6     0.8     0.1
 2                                  100%  200 timeout
"""

import re
from dataclasses import dataclass
from itertools import zip_longest

from losstomo_graph.importers.measurements.hop_table import TIME_COLUMNS, HopTable, add_table
from losstomo_graph.importers.measurements.router_ping import mikrotik_command
from losstomo_graph.importers.measurements.runs import Lines, RunLog


@dataclass(frozen=True)
class RowDialect:
    tool: str
    header: str
    row: str  # with the groups host, sent, and received or percent; perhaps also ttl, status and times
    row_start: str  # which tells a broken row from other text
    frame: str
    repaints: bool = False  # it prints its table again after each round

    def is_mark(self, line: str) -> bool:
        return bool(re.match(self.header, line) or (not self.repaints and re.match(self.row, line)))

    def parse(self, lines: Lines, found: RunLog) -> Lines:
        """Read every table, and yield the lines that belong to none."""
        commands: list[list[HopTable]] = [[]]
        target, in_table = None, False
        for number, line in lines:
            runs = commands[-1]
            if re.match(self.header, line):
                runs.append(HopTable(number, target))
                in_table = True
            elif (in_table or not self.repaints) and (row := re.match(self.row, line)):
                if not in_table:
                    runs.append(HopTable(number, target, bare=True))
                in_table = True
                _add_row(runs[-1], row.groupdict())
            elif re.match(self.frame, line):
                if "__" in line and not self.repaints:  # WinMTR's bottom edge
                    in_table = False
            elif in_table and re.match(self.row_start, line):
                raise found.source.error(
                    f"This row of {self.tool}'s table is broken.", "Copy or export it again.", number
                )
            else:
                if self.repaints and (command := mikrotik_command(line)):
                    target, in_table = command[1] if command[0] == "traceroute" else None, False
                    commands.append([])
                yield number, line
        for runs in commands:
            for run, following in zip_longest(runs, runs[1:]):
                if not (self.repaints and following and _is_repainted(run, following)):
                    add_table(run, found)


def _add_row(run: HopTable, cells: dict[str, str | None]) -> None:
    host, sent = (cells["host"] or "").strip(), int(cells["sent"] or 0)
    if not (host or sent):  # the next hop, not yet probed
        return
    ttl = run.last_ttl + 1
    if number := cells.get("ttl"):
        ttl = int(number) + 1 if 0 in run.by_ttl else int(number)
    sentence = " " in host and "(" not in host
    run.host(ttl, "???" if sentence else host)
    run.refused |= "unreachable" in (host if sentence else cells.get("status") or "")
    times = {name: float(figure) for name in TIME_COLUMNS if (figure := cells.get(name))}
    run.figures(ttl, times, 0)
    if percent := cells.get("percent"):
        decimals = 0 if percent.endswith("..") else 1  # a narrow column cuts them off
        run.figures(ttl, {"Snt": sent, "Loss%": float(percent.rstrip(".%"))}, decimals)
    else:
        run.set_counts(ttl, sent, sent - int(cells["received"] or 0))


def _is_repainted(earlier: HopTable, later: HopTable) -> bool:
    """Whether the later table is the same run's, and so counts the earlier one's probes too."""
    grown = all(
        hop.sent <= later.by_ttl[ttl].sent for ttl, hop in earlier.by_ttl.items() if ttl in later.by_ttl
    )
    last = earlier.last_responder()
    on_the_way = last is None or any(last in hop.responders for hop in later.by_ttl.values())
    return grown and (earlier.target is not None or on_the_way)


_MS = r"(?P<{}>\d{{1,9}}+(?:\.\d{{1,9}})?)"
_WINMTR_TIMES = [_MS.format(name) for name in ("Best", "Avg", "Wrst")]
WINMTR = RowDialect(
    "WinMTR",
    header=r"\s*+\|\s*+Host\s++-\s++%%?\s*+\|\s*+Sent\s*+\|\s*+Recv",
    row=r"\s*+\|(?P<host>[^|]{0,400}?)\s-\s{0,9}\d{1,3}\s*+\|\s*+(?P<sent>\d{1,15})\s*+\|"
    r"\s*+(?P<received>\d{1,15})\s*+\|"
    + "(?:{})?".format("".join(rf"\s*+{ms}\s*+\|" for ms in _WINMTR_TIMES)),
    row_start=r"\s*+\|",
    frame=r"\s*+(?:\|[-_|]++|.{0,80}WinMTR.*)\s*$",
)
_CELL = r"\s*+<td[^<>]*+>\s*+{}\s*+</td>"
WINMTR_HTML = RowDialect(
    "WinMTR",
    header=r"(?i).*?<tr[^<>]*+>" + "".join(map(_CELL.format, ("Host", "%%?", "Sent", "Recv"))),
    row=r"(?i)\s*+<tr[^<>]*+>"
    + "".join(
        map(_CELL.format, (r"(?P<host>[^<>]*+)", r"\d++", r"(?P<sent>\d{1,15})", r"(?P<received>\d{1,15})"))
    )
    + "(?:{})?".format("".join(map(_CELL.format, _WINMTR_TIMES))),
    row_start=r"(?i)\s*+<t[rd]",
    frame=r"(?i)\s*+</?(?:html|head|title|body|center|h\d|p|table|meta|style|!doctype)\b",
)
MIKROTIK = RowDialect(
    "MikroTik",
    header=r"\s*+#?\s*+ADDRESS\s++LOSS\s++SENT\b",
    row=r"\s*+(?:(?P<ttl>\d{1,3})\s++)?(?:(?P<host>[^\s%]++)\s++)??(?P<percent>\d{1,3}(?:\.\.|(?:\.\d{1,6})?%))"
    r"\s++(?P<sent>\d{1,15})(?=\s)(?:\s++\S++"
    + "".join(rf"\s++{_MS.format(name)}" for name in TIME_COLUMNS)
    + ")?(?P<status>.*)",
    row_start=r"\s*+\d{1,3}\s.*%",
    frame=r"\s*+(?:Columns: ADDRESS|-- \[Q quit)",
    repaints=True,
)
