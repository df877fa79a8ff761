"""`mtr --json`, the layout with `hops` in place of `report.hubs`, and Trippy's JSON.

{"report": {"mtr": {"src": "web", "dst": "192.0.2.9"},
            "hubs": [{"count": 1, "host": "192.0.2.9", "Loss%": 4.0, "Snt": 100}]}}
{"info": {"target": {"ip": "192.0.2.9"}},
 "hops": [{"ttl": 1, "hosts": [{"ip": "192.0.2.9"}], "sent": 100, "recv": 96}]}
"""

from contextlib import suppress

from losstomo_graph.importers.measurements.hop_table import (
    TIME_COLUMNS,
    HopTable,
    add_table,
    add_trippys_host,
    note_message,
)
from losstomo_graph.importers.measurements.runs import RunLog, size_of
from losstomo_graph.importers.text.cells import CellError, moment
from losstomo_graph.importers.text.json_record import Record, has_keys, json_records
from losstomo_graph.importers.text.limits import MAX_TTL
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.reading import Reading
from losstomo_graph.support import notes

_HUB_COLUMNS = {column: column for column in ("Loss%", "Snt", "Drop", "Rcv", *TIME_COLUMNS)}
_TIMES = {"avg": "Avg", "best": "Best", "worst": "Wrst", "stddev": "StDev", "standarddeviation": "StDev"}
_HOP_COLUMNS = {"losspercent": "Loss%", "sent": "Snt", "drop": "Drop", "received": "Rcv"} | _TIMES


def detect(source: Source) -> bool:
    return has_keys(source, "report", "hubs") or has_keys(source, "hops", "ipaddr", "losspercent")


def detect_trippy(source: Source) -> bool:
    return has_keys(source, "target", "hops", "hosts", "loss_pct")


def read(name: str, source: Source) -> Reading:
    found = RunLog(source)

    def read_text(number: int, line: str) -> None:
        if not note_message(line, found):
            found.skip_line(number, line)

    for record in json_records(source, read_text):
        if "report" in record:
            add_table(_report(record.record("report")), found)
        elif "hops" in record and "info" in record:
            add_table(_trippy(record), found)
        elif "hops" in record:
            add_table(_hops(record), found)
        else:
            found.note(notes.SKIPPED_LINES, found.place(record.line))
    return found.reading(name)


def _report(report: Record) -> HopTable:
    ends = report.record("mtr")
    run = HopTable(report.line, ends.text("dst"), source=ends.text("src"), size=size_of(ends.text("psize")))
    for hub in report.records("hubs"):
        ttl = hub.count("count", MAX_TTL)
        run.host(ttl, hub.text("host") or "???", hub.text("ASN"))
        run.figures(ttl, _figures(hub, _HUB_COLUMNS), decimals=3)
    return run


def _hops(report: Record) -> HopTable:
    run = HopTable(report.line, report.text("dst"), source=report.text("src"))
    for hop in report.records("hops"):
        ttl, address, name = hop.count("hop", MAX_TTL), hop.text("ipaddr"), hop.text("host")
        run.hop(ttl, None if address == "???" else address, None if name == "unresolved" else name)
        run.figures(ttl, _figures(hop, _HOP_COLUMNS), decimals=1)
    return run


def _trippy(report: Record) -> HopTable:
    target = report.record("info").record("target")
    run = HopTable(report.line, target.text("ip"), target.text("hostname"))
    with suppress(CellError):
        run.time = moment(report.record("info").text("start_timestamp") or "")[0]
    for hop in report.records("hops"):
        run.hop(ttl := hop.count("ttl", MAX_TTL))
        for host in hop.records("hosts"):
            add_trippys_host(run, ttl, host.text("ip"), host.text("hostname"))
        run.figures(ttl, _figures(hop, _TIMES), decimals=0)
        run.set_counts(ttl, hop.count("sent"), hop.count("sent") - hop.count("recv"))
    return run


def _figures(row: Record, columns: dict[str, str]) -> dict[str, float]:
    return {name: value for key, name in columns.items() if (value := row.number(key)) is not None}
