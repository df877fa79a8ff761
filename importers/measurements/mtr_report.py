"""mtr's report, wide or not, and a copy of its live display.

Start: 2024-05-01T12:00:00+0000
HOST: web              Loss%   Snt   Last   Avg  Best  Wrst StDev
  1.|-- 192.0.2.1       0.0%   100    0.1   0.1   0.1   0.3   0.0
  2.|-- ???            100.0   100    0.0   0.0   0.0   0.0   0.0
  3.|-- 192.0.2.9       4.0%   100    1.1   1.2   1.0   2.3   0.1
"""

import re
from datetime import UTC, datetime
from itertools import takewhile

from losstomo_graph.importers.measurements.hop_table import MESSAGE, HopTable, add_table, note_message
from losstomo_graph.importers.measurements.runs import Lines, RunLog

_DEFAULT_COLUMNS = ["Loss%", "Snt", "Last", "Avg", "Best", "Wrst", "StDev"]
_COLUMNS = {*_DEFAULT_COLUMNS, "Drop", "Rcv", "Gmean", "Jttr", "Javg", "Jmax", "Jint"}
_START = re.compile(r"\s*Start: (.*)")
_BANNER = re.compile(
    r"\s*(?P<source>\S++) \([\d.:a-f]++\)(?: -> (?P<name>\S++)(?: \((?P<address>[^\s)]++)\))?)?\s*+"
    r"(?P<time>\d{4}-\d\d-\d\dT\S+|[A-Z][a-z]{2} [A-Z][a-z]{2} .{11} \d{4})\s*$"
)
_ROW = re.compile(r"\s*+(\d{1,3})\.(\s?\|-{1,2})?\s++(\S.*)")
_EXTRA = re.compile(r"\s\s[\s|`-]*+((?:AS\S++\s++)?[\w:][\w.:%-]*+(?: \(\S+\))?)\s*$")
_FIGURE = re.compile(r"\d{1,15}(?:[.,]\d{0,6})?%?")
_DEFAULT_FIGURES = re.compile(r"\s\d{1,3}[.,]\d% ++\d++(?: ++\d++[.,]\d*+){5}")
_CHATTER = re.compile(r"\s*+(?:[\s|+-]*+\[MPLS: |My traceroute|Keys: |Packets\s+Pings)")
_CUT_LENGTH = 25  # three more where `-z` or `-y` takes the place of `|--`
_CUT_NAMES = "mtr may have cut long names short, which can make two routers look alike (use -w or -n)"


def is_mark(line: str) -> bool:
    row = _ROW.match(line)
    return bool(_columns(line) or (row and (row[2] or _DEFAULT_FIGURES.search(line))) or MESSAGE.match(line))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every report, and yield the lines that belong to none."""
    runs: list[HopTable] = []
    columns: list[str] = []
    narrow = False
    in_table = False  # the line before was a header or a row

    def opening_run() -> HopTable:
        if not runs or runs[-1].by_ttl:
            runs.append(HopTable(number))
        return runs[-1]

    for number, line in lines:
        was_in_table, in_table = in_table, False
        if start := _START.match(line):
            opening_run().time = _time(start[1])
        elif banner := _BANNER.match(line):
            run = opening_run()
            run.source, run.time = banner["source"], _time(banner["time"])
            run.target, run.target_name = banner["address"] or banner["name"], banner["name"]
        elif header := _columns(line):
            run, columns, in_table = opening_run(), header, True
            narrow = line.lstrip().find(columns[0]) == _CUT_LENGTH + 9
            if (words := line.split())[0] == "HOST:" and words[1] not in _COLUMNS:
                run.source = words[1]
        elif (row := _ROW.match(line)) and (was_in_table or row[2] or "%" in line or "???" in line):
            ttl, in_table = int(row[1]), True
            if not runs or ttl <= max(runs[-1].by_ttl, default=-1):
                runs.append(HopTable(number))
            host = _read_row(runs[-1], ttl, row[3], columns, number, found)
            if narrow and len(host) == _CUT_LENGTH + (0 if row[2] else 3):
                found.note(_CUT_NAMES, " ".join(host.split()))
        elif was_in_table and runs and runs[-1].by_ttl and (extra := _EXTRA.match(line)):
            runs[-1].host(runs[-1].last_ttl, extra[1])
            in_table = True
        elif _CHATTER.match(line):
            in_table = was_in_table
        elif not note_message(line, found):
            yield number, line
    for run in runs:
        add_table(run, found)


def _columns(line: str) -> list[str]:
    words = line.split()
    return [word for word in words if word in _COLUMNS] if words[:1] in (["HOST:"], ["Host"]) else []


def _read_row(run: HopTable, ttl: int, text: str, columns: list[str], number: int, found: RunLog) -> str:
    """Record a row's host and figures, and return the host. Somebody's note may follow the figures."""
    words, titles = list(re.finditer(r"\S+", text)), columns or _DEFAULT_COLUMNS
    start = next((at for at in range(1, len(words)) if _FIGURE.fullmatch(words[at][0])), None)
    if start is None:
        run.host(ttl, text)
        return text
    figures = list(takewhile(_FIGURE.fullmatch, (word[0] for word in words[start:])))
    if len(figures) != len(titles):
        layout = "mtr's header" if columns else "mtr's usual layout, and no header says which it has"
        raise found.source.error(
            f"This row does not have the {len(titles)} figures of {layout}.",
            "Save the report again, whole and with its lines unwrapped.",
            number,
        )
    values = [float(figure.rstrip("%").replace(",", ".")) for figure in figures]
    run.figures(ttl, dict(zip(titles, values, strict=True)), decimals=1)
    host = text[: words[start - 1].end()]
    run.host(ttl, host)
    return host


def _time(text: str) -> float | None:
    """Seconds since 1970. Old versions print local time without its zone, which is taken as UTC."""
    for layout in ("%Y-%m-%dT%H:%M:%S%z", "%a %b %d %H:%M:%S %Y"):
        try:
            time = datetime.strptime(text.strip(), layout)
        except ValueError:
            continue
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
    return None
