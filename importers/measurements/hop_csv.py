"""Hop tables as CSV, read by their header: mtr's and Trippy's.

In mtr's, the column named by a single space holds the number lost.

Mtr_Version,Start_Time,Status,Host,Hop,Ip,Loss%,Snt, ,Last,Avg,Best,Wrst,StDev,
MTR.0.95,1714564800,OK,192.0.2.9,1,192.0.2.1,25.00,8,2,0.03,0.03,0.03,0.03,0.00

Target,TargetIp,Hop,IPs,Addrs,Loss%,Snt,Recv,Last,Avg,Best,Wrst,StdDev
example.net,192.0.2.9,1,192.0.2.1:192.0.2.2,a.example:b.example,25.00,8,6,0.3,0.30,0.3,0.3,0.00
"""

import csv
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from losstomo_graph.importers.measurements.hop_table import (
    LOOKUP_FAILURE,
    HopTable,
    add_table,
    add_trippys_host,
    note_message,
)
from losstomo_graph.importers.measurements.runs import Lines, RunLog
from losstomo_graph.importers.text import cells
from losstomo_graph.support.addresses import is_address

_Row = dict[str, str]  # by mtr's titles, in lower case
_Rows = list[tuple[int, _Row]]  # with their lines

_DELIMITERS = ",;\t|"
_VERSION = re.compile(
    r"""(?:^|(?P<after>[,;\t|]))\ *+"?(?:(?P<title>Mtr[_ ]Version)|MTR\.(?:\d|UNKNOWN)[\w.+-]*+)"?\ *+
        (?(after)(?:[,;\t|]|$)|[,;\t|])""",
    re.IGNORECASE | re.VERBOSE,
)
_TRIPPY_HEADER = re.compile(r"(?=.*\bIPs\b)(?=.*\bSnt\b).*\bTarget[_ ]?Ip\b", re.IGNORECASE)
_IPV6_START = re.compile(
    r":(?=(?:[23][\da-f]{3}|f[cd][\da-f]{2}|fe80):)"
)  # of global, private or local space
_LONGEST_HOSTS = 200
_NUMBER = re.compile(r"\d{1,15}(?:[.,]\d{0,20})?(?:[eE][-+]?\d\d?)? ?%?")
_FIGURES = {"loss%": "Loss%", "snt": "Snt", "rcv": "Rcv", "drop": "Drop"}
_TIMES = {"avg": "Avg", "best": "Best", "wrst": "Wrst", "stdev": "StDev", "stddev": "StDev"}
_COUNTS = ("snt", "rcv", "drop", "", "start_time")
_SOURCES = ("source", "src", "server", "hostname")  # what scripts add, to join several hosts' output


@dataclass(frozen=True)
class CsvDialect:
    is_mark: Callable[[str], bool]
    is_header: Callable[[str], bool]
    is_row: Callable[[str, str], bool]  # of a line and the delimiter
    renamed: Mapping[str, str]  # to mtr's titles
    needed: tuple[str, ...]
    add_hosts: Callable[[HopTable, int, _Row], None]
    command: str

    def parse(self, lines: Lines, found: RunLog) -> Lines:
        """Read every run, and yield the lines that belong to none."""
        tables: list[_Rows] = []  # one under each header
        columns: list[str] = []
        delimiter = ""
        for number, line in lines:
            if self.is_header(line):
                delimiter = max(_DELIMITERS, key=line.count)
                columns = [self.renamed.get(title, title) for title in _titles(_cells(line, delimiter))]
                tables.append([])
            elif self.is_row(line, delimiter):
                values = _cells(line, delimiter or ",")
                row = dict(zip(columns, values, strict=False))
                if len(values) < len(columns) or not all(map(row.get, self.needed)):
                    raise found.source.error(
                        "This row does not fit its header, or the header is missing.",
                        f"Save the whole output of {self.command}.",
                        number,
                    )
                tables[-1].append((number, row))
            elif not note_message(line, found):
                yield number, line
        _join_thousands([row for rows in tables for row in rows], found)
        for run in [run for rows in tables for run in self._runs(rows, found)]:
            add_table(run, found)

    def _runs(self, rows: _Rows, found: RunLog) -> list[HopTable]:
        runs: list[HopTable] = []
        open_runs: dict[tuple[str | None, str, str], tuple[HopTable, set[tuple[int, str]]]] = {}
        for number, row in rows:
            source, start = next(filter(None, map(row.get, _SOURCES)), None), row.get("start_time", "")
            key, ttl = (source, start, row["host"]), int(_number(row["hop"], number, found))
            if key not in open_runs or (ttl, row["ip"]) in open_runs[key][1]:
                time = _start_time(start, number, found)
                runs.append(HopTable(number, row["host"], row.get("host_name"), source=source, time=time))
                open_runs[key] = runs[-1], set()
            run, rows_seen = open_runs[key]
            rows_seen.add((ttl, row["ip"]))
            self.add_hosts(run, ttl, row)
            run.figures(ttl, _figures(row, number, found), decimals=2)
        return runs


def _start_time(cell: str, line: int, found: RunLog) -> float | None:
    """A run's start. mtr writes seconds since 1970, but scripts and spreadsheets rewrite them."""
    try:
        return found.time_of(cell.replace(",", ".")) if cell else None
    except cells.CellError:
        found.note("A start time cannot be read, so its run has none", found.place(line))
        return None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return []


def _titles(header: list[str]) -> list[str]:
    while header and not header[-1]:
        header.pop()
    return [re.sub(r" (?=%)", "", cell.lower()).replace(" ", "_") for cell in header]


def _join_thousands(rows: _Rows, found: RunLog) -> None:
    """Rewrite a count of 2,000 or 2.000 as 2000. A spreadsheet may write 2 so too, so a row must tell."""
    grouped = [
        (number, row, column, mark)
        for number, row in rows
        for column in _COUNTS
        if (mark := cells.thousands_mark(row.get(column, "")))
    ]
    decimal = {cells.thousands_mark(row["hop"]) for _, row in rows} if grouped else set()
    thousands = {mark for _, row, column, mark in grouped if _splits_thousands(row, column, mark)}
    for number, row, column, mark in grouped:
        if mark in thousands - decimal:
            row[column] = row[column].replace(mark, "")
        elif mark not in decimal:
            raise cells.ambiguous_number(row[column]).at(found.source, number)


def _splits_thousands(row: _Row, column: str, mark: str) -> bool:
    whole, _, rest = row[column].partition(mark)
    if mark not in ".," or rest != "000":
        return True
    other = "," if mark == "." else "."
    if any(re.fullmatch(rf"\d+[{other}]\d\d?%?", cell) for cell in row.values()):
        return True
    parts = (row.get(part, "") for part in ("rcv", "drop", ""))
    return column == "snt" and any(
        part.isdecimal() and len(part) < 16 and int(part) > int(whole) for part in parts
    )


def _figures(row: _Row, line: int, found: RunLog) -> dict[str, float]:
    figures = {name: _number(row[key], line, found) for key, name in _FIGURES.items() if key in row}
    timed = (key for key in _TIMES if _NUMBER.fullmatch(row.get(key, "")))  # Trippy writes ??? for none
    figures |= {_TIMES[key]: _number(row[key], line, found) for key in timed}
    # Other programs leave columns untitled too, so this one only sharpens a rounded loss that it fits.
    if row.get("", "").isdecimal() and figures.get("Snt") and "Loss%" in figures:
        lost = _number(row[""], line, found)
        if abs(100 * lost / figures["Snt"] - figures["Loss%"]) < 0.011:
            figures.setdefault("Drop", lost)
    return figures


def _number(cell: str, line: int, found: RunLog) -> float:
    if not _NUMBER.fullmatch(cell):
        raise found.source.error(f"{cell[:40]!r} is not a number.", "Mend the cell.", line)
    return float(cell.rstrip("%").replace(",", "."))


def _add_trippys_hosts(run: HopTable, ttl: int, row: _Row) -> None:
    run.hop(ttl)
    addresses, names = _colon_joined(row["ip"]), LOOKUP_FAILURE.sub("", row.get("addrs", "")).split(":")
    if addresses is None:
        run.unreadable.append(row["ip"])
    for place, address in enumerate(addresses or ()):
        add_trippys_host(run, ttl, address, names[place] if len(names) == len(addresses or ()) else None)


def _colon_joined(text: str) -> list[str] | None:
    """Split the addresses that Trippy joins with colons, or give None where that can be done in several ways.

    >>> _colon_joined("2001:db8::1:2a00:1450::2"), _colon_joined("2001:db8::2a00:2a00::2")
    (['2001:db8::1', '2a00:1450::2'], ['2001:db8::2a00', '2a00::2'])
    """
    if text in ("???", "[hidden]"):
        return []
    if is_address(text) or "." in text:
        return [text] if is_address(text) else text.split(":")
    ways = list(islice(_splits(text[:_LONGEST_HOSTS]), 2))
    return ways[0] if len(ways) == 1 and len(text) <= _LONGEST_HOSTS else None


def _splits(text: str) -> Iterator[list[str]]:
    if is_address(text):
        yield [text]
    for cut in _IPV6_START.finditer(text, 1, 45):
        if is_address(text[: cut.start()]):
            yield from ([text[: cut.start()], *rest] for rest in _splits(text[cut.end() :]))


MTR = CsvDialect(
    is_mark=lambda line: bool(_VERSION.search(line)),
    is_header=lambda line: bool((version := _VERSION.search(line)) and version["title"]),
    is_row=lambda line, _: bool(_VERSION.search(line)),
    renamed={},
    needed=("start_time", "host", "hop", "ip"),
    add_hosts=lambda run, ttl, row: run.host(ttl, row["ip"], row.get("asn")),
    command="`mtr --csv`, version 0.87 or later",
)
TRIPPY = CsvDialect(
    is_mark=lambda line: bool(_TRIPPY_HEADER.match(line)),
    is_header=lambda line: bool(_TRIPPY_HEADER.match(line)),
    is_row=lambda line, delimiter: bool(delimiter) and any(map(is_address, _cells(line, delimiter))),
    renamed={"target": "host_name", "targetip": "host", "target_ip": "host", "ips": "ip", "recv": "rcv"},
    needed=("host", "hop", "ip", "snt", "rcv"),
    add_hosts=_add_trippys_hosts,
    command="`trip -m csv`",
)
