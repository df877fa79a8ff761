"""`mtr --csv`. The column named by a single space holds the number lost.

Mtr_Version,Start_Time,Status,Host,Hop,Ip,Loss%,Snt, ,Last,Avg,Best,Wrst,StDev,
MTR.0.95,1714564800,OK,192.0.2.9,1,192.0.2.1,25.00,8,2,0.03,0.03,0.03,0.03,0.00
"""

import csv
import re

from losstomo_graph.importers.mtr_run import MESSAGE, MtrRun, add_run, note_message
from losstomo_graph.importers.runs import Lines, RunLog

_LINE = re.compile(r'\s*"?(?:(Mtr_Version)|MTR\.[\w.+-]*)"?[ ]*([,;\t|])', re.I)
_NUMBER = re.compile(r"\d{1,15}(?:[.,]\d{0,20})?%?")
_NEEDED = ("start_time", "host", "hop", "ip")
_FIGURES = {"loss%": "Loss%", "snt": "Snt", "rcv": "Rcv", "drop": "Drop"}


def is_mark(line: str) -> bool:
    return bool(_LINE.match(line))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every run, and return the lines that belong to none."""
    rest: Lines = []
    runs: list[MtrRun] = []
    columns: list[str] = []
    previous = None
    for number, line in lines:
        if start := _LINE.match(line):
            cells = _cells(line, start[2])
            if start[1]:
                columns, previous = _columns(cells), None
                continue
            row = dict(zip(columns, cells, strict=False))
            if len(cells) < len(columns) or not all(map(row.get, _NEEDED)):
                raise found.source.error(
                    "This row does not fit mtr's header, or the header is missing.",
                    "Save the whole output of `mtr --csv`, version 0.87 or later.",
                    number,
                )
            ttl = int(_number(row["hop"], number, found))
            this = row["start_time"], row["host"]
            if this != previous or ttl < max(runs[-1].responders):
                time = float(row["start_time"]) if row["start_time"].isdecimal() else None
                runs.append(MtrRun(number, row["host"], time=time))
            previous = this
            figures = {name: _number(row[key], number, found) for key, name in _FIGURES.items() if key in row}
            runs[-1].host(ttl, row["ip"])
            runs[-1].figures(ttl, figures, decimals=2)
        elif message := MESSAGE.match(line):
            note_message(message[1], found)
        else:
            rest.append((number, line))
    for run in runs:
        add_run(run, found)
    return rest


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return []


def _columns(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return [cell.lower() or "drop" for cell in cells]


def _number(cell: str, line: int, found: RunLog) -> float:
    if not _NUMBER.fullmatch(cell):
        raise found.source.error(f"{cell[:40]!r} is not a number.", "Mend the cell.", line)
    return float(cell.rstrip("%").replace(",", "."))
