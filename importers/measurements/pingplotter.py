"""PingPlotter's export of samples, and the summary that it copies as text.

Host Information
1,gateway.lan,192.0.2.1
2,,-
3,example.net,192.0.2.9
Sample Information
2025-11-26 17:36:26Z,1.21,*,24.35

A sample is a round trip in ms, `*` for a lost probe, or `N/A` where that router was not probed.

Hop Sent Err  PL% Min Max Avg  Host Name / [IP]
 1   200   0  0.0   0   5   1  gateway.lan [192.0.2.1]
"""

import re
from math import inf, nan

from losstomo_graph.importers.measurements.hop_table import HopTable, add_table
from losstomo_graph.importers.measurements.runs import Lines, RunLog, ToolRun, TraceRun
from losstomo_graph.importers.text import cells
from losstomo_graph.model.evidence import Probes
from losstomo_graph.support.addresses import bracketed_host, is_address

_SECTION = re.compile(r"\W*+(Host|Sample) Information\W*+$")
_HOST = re.compile(r'"?\d{1,3}"?[,;]')
_SAMPLE = re.compile(r'"?\d{1,4}[-/.]\d\d?[-/.]\d')
_ROUND_TRIP = re.compile(r"\d{1,9}(?:\.\d{1,9})?(?:[eE][+-]?\d\d?)?")
_LOST, _NOT_SENT = ("*", "ERR"), ("N/A", "")
_TITLES = {
    "Sent": "Snt",
    "Count": "Snt",
    "Err": "Drop",
    "PL%": "Loss%",
    "Min": "Best",
    "Max": "Wrst",
    "Avg": "Avg",
}
_HEADER = re.compile(r"\s*+Hop((?:[\s,]++(?!Host)[A-Z][a-z]{2,5}+%?+|[\s,]++PL%){2,12}+)[\s,]++Host ?Name")
_TARGET = re.compile(r"\s*+(Target Name|IP|Date/Time): *+(.*)")
_ROW = re.compile(r"\s*+(\d{1,3})[\s,]++(?=[\d.]++%?[\s,])")
_FIGURE = re.compile(r"\d{1,15}(?:\.\d{1,6})?%?")


def is_mark(line: str) -> bool:
    return bool(_SECTION.match(line) or (_HEADER.match(line) and "PL%" in line))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every export and summary, and yield the lines that belong to none."""
    return _summaries(_exports(lines, found), found)


def _exports(lines: Lines, found: RunLog) -> Lines:
    exports: list[tuple[TraceRun, list[list[float]]]] = []
    section, rows = None, set()  # a row that comes twice is one sample
    for number, line in lines:
        if heading := _SECTION.match(line):
            section = heading[1]
            if section == "Host" or not exports:
                exports.append((TraceRun(number), []))
        elif section == "Host" and _HOST.match(line) and len(row := _cells(line, 3)) == 3:
            ttl, name, address = row
            exports[-1][0].hop(int(ttl), address if is_address(address) else None, name)
        elif section == "Sample" and _SAMPLE.match(line):
            if line in rows:
                continue
            rows.add(line)
            try:
                exports[-1][1].append(_sample(line, len(exports[-1][0].by_ttl), found))
            except cells.CellError as error:
                raise error.at(found.source, number) from None
        else:
            yield number, line
    for run, samples in exports:
        _add_export(run, samples, found)


def _cells(line: str, wanted: int) -> list[str]:
    """A row's cells, less the empty ones past those wanted. A locale with decimal commas has semicolons."""
    separator = ";" if ";" in line else ","
    found = [cell.strip('" ').replace(",", ".") for cell in line.split(separator)]
    return found if any(found[wanted:]) else found[:wanted]


def _sample(line: str, hops: int, found: RunLog) -> list[float]:
    """A row's time, and then each hop's round trip: infinite if it was lost, and NaN if none was sent."""
    stamp, *values = _cells(line, hops + 1)
    if len(values) != hops or not all(
        _ROUND_TRIP.fullmatch(each) or each in _LOST + _NOT_SENT for each in values
    ):
        raise cells.CellError(
            f"The row is not a time and {hops} samples, one for each hop.", "Export it again."
        )
    time = found.time_of(stamp)
    return [time, *(inf if each in _LOST else nan if each in _NOT_SENT else float(each) for each in values)]


def _add_export(run: TraceRun, samples: list[list[float]], found: RunLog) -> None:
    """Keep the route, and each router's samples as pings to it."""
    import numpy as np  # which reading a table does not need

    columns, run.target = list(run.by_ttl), run.last_responder()
    if not (found.add_route(run) and samples):
        return
    times, *by_hop = np.array(sorted(samples, key=lambda row: row[0])).T
    for ttl, values in zip(columns, by_hop, strict=True):
        if run.responders(ttl) and (sent := ~np.isnan(values)).any():
            lost = np.isinf(values[sent])
            probes = Probes(lost, times[sent], np.where(lost, nan, values[sent]))
            found.add_counts(
                ToolRun(run.line, run.responders(ttl)[0]), len(lost), int((~lost).sum()), probes=probes
            )


def _summaries(lines: Lines, found: RunLog) -> Lines:
    runs: list[HopTable] = []
    titles: list[str] = []
    target: dict[str, str] = {}
    for number, line in lines:
        if field := _TARGET.match(line):
            target[field[1]] = field[2]
        elif header := _HEADER.match(line):
            address = target.get("IP", "")
            runs.append(HopTable(number, address if is_address(address) else None, target.get("Target Name")))
            titles, target = header[1].replace(",", " ").split(), {}
        elif runs and (row := _ROW.match(line)) and int(row[1]) > runs[-1].last_ttl:
            words = re.split(r"\s*+[,\t]\s*+|\s++", line[row.end() :], maxsplit=len(titles))
            if len(words) <= len(titles) or not all(
                _FIGURE.fullmatch(each) or each in ("*", "-", "") for each in words[:-1]
            ):
                raise found.source.error(
                    "This row of PingPlotter's table is broken.", "Copy it again.", number
                )
            pairs = zip(titles, words, strict=False)
            figures = {
                _TITLES[title]: float(word.rstrip("%"))
                for title, word in pairs
                if title in _TITLES and word[:1].isdigit()
            }
            runs[-1].hop(int(row[1]), *bracketed_host(words[-1]))
            runs[-1].figures(int(row[1]), figures, decimals=1)
        else:
            yield number, line
    for run in runs:
        add_table(run, found)
