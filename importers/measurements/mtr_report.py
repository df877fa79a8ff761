"""mtr's report, wide or not, and a copy of its live display.

Start: 2024-05-01T12:00:00+0000
HOST: web              Loss%   Snt   Last   Avg  Best  Wrst StDev
  1.|-- 192.0.2.1       0.0%   100    0.1   0.1   0.1   0.3   0.0
  2.|-- ???            100.0   100    0.0   0.0   0.0   0.0   0.0
  3.|-- 192.0.2.9       4.0%   100    1.1   1.2   1.0   2.3   0.1
"""

import re
from datetime import UTC, datetime
from itertools import pairwise, takewhile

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
_CHATTER = re.compile(r"\s*+(?:[\s|+-]*+\[MPLS: |My traceroute|Keys: |Packets\s+Pings|Scale: )")
_HOST = r"(?:AS\S++\s++)?+(?:\?{3}|[\w\[<*][^\s,]*+)(?: \(\S+\))?"
# What follows the number of a row, and not of an item in someone's list.
_COUNTED = re.compile(rf"{_HOST}\s++\d[\d.,]*+(?:%\s*+$|%?\s++\d)|.*(?:\s++\d[\d.,]*+%?){{4}}")
_UNCOUNTED = re.compile(rf"(?:AS\S++\s++)?+(?:\?{{3}}|\([a-zA-Z ]++\))$|(?=\S*\w[.:]\w){_HOST}$")
_CHART_TITLE = re.compile(r"\s*+Last ++\d++ pings$")
_CHART = re.compile(rf"({_HOST})\s++([.?>\da-z]++)$")
_BARE_CHART = re.compile(r"[.?>]{20}$")
_CUT_LENGTH = 25  # three more where `-z` or `-y` takes the place of `|--`
_CUT_NAMES = "mtr may have cut long names short, which can make two routers look alike (use -w or -n)"


def is_mark(line: str) -> bool:
    row = _ROW.match(line)
    return bool(
        _columns(line) or (row and _is_plainly_a_row(row)) or MESSAGE.match(line) or _CHART_TITLE.match(line)
    )


def _is_plainly_a_row(row: re.Match[str]) -> bool:
    return bool(row[2] or _DEFAULT_FIGURES.search(row[3]) or _BARE_CHART.search(row[3]))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every report, and yield the lines that belong to none."""
    runs: list[HopTable] = []
    columns: list[str] = []
    narrow, charted, latest_row = False, False, ""
    in_table = False  # the line before was a header or a row

    def opening_run() -> HopTable:
        if not runs or runs[-1].by_ttl:
            runs.append(HopTable(number, bare=True))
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
            run, columns, in_table, charted = opening_run(), header, True, False
            run.bare = False
            narrow = line.lstrip().find(columns[0]) == _CUT_LENGTH + 9
            if (words := line.split())[0] == "HOST:" and words[1] not in _COLUMNS:
                run.source = words[1]
        elif _CHART_TITLE.match(line):
            opening_run().bare = False
            in_table = charted = True
        elif (row := _ROW.match(line)) and _is_row(row, was_in_table, charted):
            ttl, in_table = int(row[1]), True
            if was_in_table and line == latest_row:
                continue
            latest_row = line
            if not runs or ttl <= max(runs[-1].by_ttl, default=-1):
                if was_in_table and not ttl == min(runs[-1].by_ttl) < runs[-1].last_ttl:
                    remedy = "Save each report again, by itself."
                    raise found.source.error("This row is out of order in its report.", remedy, number)
                runs.append(HopTable(number, bare=True))
            if (charted or _BARE_CHART.search(line)) and (chart := _CHART.match(row[3])):
                _read_chart(runs[-1], ttl, *chart.groups())
                continue
            host = _read_row(runs[-1], ttl, row[3], columns, number, found)
            if narrow and len(host) == _CUT_LENGTH + (0 if row[2] else 3):
                found.note(_CUT_NAMES, " ".join(host.split()))
        elif was_in_table and runs and runs[-1].by_ttl and (extra := _EXTRA.match(line)):
            runs[-1].host(runs[-1].last_ttl, extra[1])
            in_table = True
        elif (
            was_in_table and runs and runs[-1].by_ttl and line[:4].isspace() and _DEFAULT_FIGURES.search(line)
        ):
            _add_further_host(runs[-1], line.strip(), columns, number, found)
            in_table = True
        elif _CHATTER.match(line):
            in_table = was_in_table
        elif not note_message(line, found):
            yield number, line
    for before, run in pairwise(runs):
        run.bare |= min(run.by_ttl, default=0) == before.last_ttl + 1 > 1  # a stray header cut one in two
    for run in runs:
        add_table(run, found)


def _is_row(row: re.Match[str], in_table: bool, charted: bool) -> bool:
    """Whether a numbered line is mtr's. One without figures is so only in a table, or if it is silent."""
    if _is_plainly_a_row(row) or _COUNTED.match(row[3]):
        return in_table or bool(row[2]) or "%" in row[3] or "???" in row[3] or _is_plainly_a_row(row)
    if charted and (chart := _CHART.match(row[3])) and not chart[2].isalpha():
        return True
    return bool(_UNCOUNTED.match(row[3])) and (in_table or "???" in row[3])


def _read_chart(run: HopTable, ttl: int, host: str, marks: str) -> None:
    """Record a row of the strip chart, which has a mark for each probe. `?` is one with no reply.

    The order is not kept: an outage that all later rows share is placed by their totals.
    """
    if marks.endswith("?") and not marks.endswith("??"):
        marks = marks[:-1]  # it is still on its way
    run.host(ttl, host)
    run.set_counts(ttl, len(marks), marks.count("?"))


def _add_further_host(run: HopTable, text: str, columns: list[str], number: int, found: RunLog) -> None:
    """NextTrace gives each router at a hop a row with counts of its own."""
    ttl = run.last_ttl
    before = run.by_ttl[ttl]
    _read_row(run, ttl, text, columns, number, found)
    run.count(ttl, before.sent, before.lost)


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
