"""Tables of what was seen at the ends of paths.

    path,sent,lost             server,receiver,loss %
    web>r1>alice,1000,52       web,alice,5.2

A row gives `sent` with `lost` or `received`, or `low` and `high`, or an exact `loss`, or nothing.
"""

import re
from dataclasses import replace
from operator import itemgetter

from losstomo_graph.importers.text import cells
from losstomo_graph.importers.text.cells import NO_VALUE, CellError
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.table import Table, find_table
from losstomo_graph.importers.text.wording import examples, quoted
from losstomo_graph.model.evidence import Counts, Evidence, Interval, Observation, Rate, RoundTrips
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.memo import Memo
from losstomo_graph.support.notes import ASSUMED_UTC
from losstomo_graph.support.wording import plural

_CELLS = ("path", "server", "receiver", "time", "round_trip")
_FIGURES = ("sent", "lost", "received", "loss", "low", "high")
_TIMES = ("avg_rtt", "min_rtt", "max_rtt")
_NAMES = {name: name for name in (*_CELLS, *_FIGURES, *_TIMES)} | {
    "average_response_ms": "avg_rtt",
    "minimum_response_ms": "min_rtt",
    "maximum_response_ms": "max_rtt",
    "packets_sent": "sent",
    "packets_transmitted": "sent",
    "transmitted": "sent",
    "packets_lost": "lost",
    "packets_received": "received",
    "packet_loss": "loss",
    "loss_rate": "loss",
    "timestamp": "time",
    "roundtrip": "round_trip",
}
# What other programs call the ends, best first. Telegraf's `host` is the server, since it has a `url`.
_OTHER_RECEIVERS = ("target", "destination", "dst", "dest", "url", "to", "host", "hostname")
_OTHER_SERVERS = ("source", "src", "from", "host", "hostname")
_OF_LINKS = ("weight", "cost", "metric")
_TOTAL = re.compile(
    r"(?:(?:.* )?(?:sub)?totals?|sum|average|overall|total g\w+|gesamt(?:ergebnis)?|summe|totale|totaal):?",
    re.IGNORECASE,
)
_HEADER_REMEDY = (
    "Name one column path or receiver, and give sent and lost, sent and received, loss, or low and high."
)


def _table(source: Source) -> Table | None:
    """Find the header. Other programs' titles for the ends count only beside losses, as maps use them too."""
    others = (*_OTHER_RECEIVERS, *_OTHER_SERVERS, *_OF_LINKS)
    table = find_table(source, _NAMES | {title: title for title in others})
    if table is None:
        return None
    titles, ends = set(table.columns), {}
    measured = "sent" in titles or (titles & {"loss", "low"} and titles.isdisjoint(_OF_LINKS))
    if measured and titles.isdisjoint(("path", "receiver")):
        for end, spellings in (("receiver", _OTHER_RECEIVERS), ("server", _OTHER_SERVERS)):
            if end not in titles and (title := next(filter(titles.__contains__, spellings), None)):
                ends[title] = end
                titles.remove(title)
    if not ends:
        return find_table(source, _NAMES)
    return replace(table, names=[ends.get(name) if name in others else name for name in table.names])


def _detect(source: Source) -> bool:
    table = _table(source)
    names = set(table.columns) if table else set()
    return bool(names & {"path", "receiver"}) or (bool(names & {"sent", "server"}) and len(names) > 1)


def _read(source: Source) -> Reading:
    table = _table(source)
    if table is None:
        raise source.error("The table has no header.", _HEADER_REMEDY)
    if problem := _header_problem(table):
        raise source.error(problem, _HEADER_REMEDY, table.header_line)

    rows = _RowReader(table)
    observations, totals = [], []
    labels = [table.columns[name] for name in ("path", "receiver", "server") if name in table.columns]
    labels += [0] * (
        0 not in labels and table.names[0] in (None, "time")
    )  # a total is named in the first column
    for line, row in table.rows():
        for at in labels:
            if ">" not in row[at] and _TOTAL.fullmatch(row[at]):
                totals.append(row[at])
                break
        else:
            try:
                observations.append(rows.observation(row, line))
            except CellError as error:
                raise error.at(source, line) from None
    rows.refuse_ambiguous_counts()

    warnings = table.warnings()
    if totals and not observations:
        raise source.error("The table has only rows of totals.", "Give a row for each path or receiver.")
    if totals:
        warnings.append(f"Skipped {plural(len(totals), 'row')} of totals: {examples(totals)}.")
    if rows.assumed_utc:
        warnings.append(f"{ASSUMED_UTC}.")
    if rows.starred:
        warnings.append("Every '*' in a path was read as one and the same router. Give each its own name.")
    return Reading(OBSERVATION_TABLE.name, source.name, observations=observations, warnings=warnings)


def _header_problem(table: Table) -> str | None:
    names = set(table.columns)
    if not names & {"path", "receiver"}:
        return "The header has no path or receiver column."
    for name in ("sent", "lost", "received"):
        if table.is_percent(name):
            return f"The column {quoted(table.header[table.columns[name]])} must count packets."
    if ("sent" in names) != bool(names & {"lost", "received"}):
        return "The header has only half of a count: sent goes with lost or received."
    if ("low" in names) != ("high" in names):
        return "The header has only one end of an interval: low goes with high."
    if table.unknown_columns and not names & {"sent", "loss", "low"}:
        return f"The header has no column of counts or losses, only {examples(table.unknown_columns)}."
    return None


class _RowReader:
    def __init__(self, table: Table) -> None:
        self.assumed_utc = self.starred = False
        self._table = table
        self._file = table.source.name
        self._cells, self._figures = (
            itemgetter(*(table.columns.get(name, -1) for name in names)) for names in (_CELLS, _FIGURES)
        )
        self._times = [table.columns.get(name, -1) for name in _TIMES] if _TIMES[0] in table.columns else []
        self._evidence: dict[tuple[str, ...], Evidence | None] = {}  # many rows have the same figures
        self._percent = {name: table.is_percent(name) for name in ("loss", "low", "high")}
        self._separator = cells.path_separator(table.source)
        self._from_ping = {"url", "packets_transmitted"} <= set(table.header)  # Telegraf's
        self._moments = Memo(cells.moment)
        # 1.000 is a thousand only if something in the table shows that its mark splits thousands.
        self._ambiguous: dict[str, tuple[int, str]] = {}  # by mark, the first line and cell
        self._thousands_marks = {","} if table.delimiter == "," else set()

    def observation(self, row: list[str], line: int) -> Observation:
        row.append("")  # what place -1, an absent column, holds
        path, server, receiver, time, round_trip = self._cells(row)
        routers = cells.path(path, self._separator) if path else None
        if routers and "*" in path:
            self.starred |= "*" in routers
        if server or receiver or not routers:
            server, receiver = _ends(routers, cells.unguarded(server), cells.unguarded(receiver))
        else:
            server, receiver = routers[0], routers[-1]
        figures = self._figures(row)
        if (evidence := self._evidence.get(figures)) is None:
            sent, lost, received, loss, low, high = figures
            evidence = self._counts(sent, lost, received, line) or self._losses(loss, low, high)
            self._evidence[figures] = evidence
        if self._times and isinstance(evidence, Counts) and row[self._times[0]] not in NO_VALUE:
            others = (None if row[at] in NO_VALUE else cells.latency(row[at]) for at in self._times[1:])
            evidence = replace(evidence, round_trips=RoundTrips(cells.latency(row[self._times[0]]), *others))
        both_ways = self._from_ping if round_trip in NO_VALUE else cells.yes_or_no(round_trip, "round_trip")
        moment = None
        if time not in NO_VALUE:
            moment, assumed_utc = self._moments[time]
            self.assumed_utc |= assumed_utc
        return Observation(receiver, server or None, routers, evidence, both_ways, moment, self._file, line)

    def refuse_ambiguous_counts(self) -> None:
        for mark, (line, cell) in self._ambiguous.items():
            if mark not in self._thousands_marks:
                raise cells.ambiguous_number(cell).at(self._table.source, line)

    def _counts(self, sent: str, lost: str, received: str, line: int) -> Counts | None:
        total = self._count(sent, "sent count", line)
        gone = self._count(lost, "lost count", line)
        arrived = self._count(received, "received count", line)
        name, cell, part = ("received", received, arrived) if gone is None else ("lost", lost, gone)
        if not total and not part and not arrived:
            return None
        if total is None or part is None:
            raise CellError("The row has only half of a count.", "Fill in both cells, or leave both empty.")
        if part > total:
            raise CellError(
                f"More packets are {name} ({cell}) than sent ({sent}).",
                "Check the order of the columns, and count no duplicates.",
            )
        if gone is not None and arrived is not None and gone + arrived != total:
            raise CellError(
                f"Lost ({lost}) and received ({received}) do not add up to sent ({sent}).",
                "Mend the row, or remove one of the two columns.",
            )
        if (
            self._ambiguous
            and (mark := cells.thousands_mark(sent))
            and cell.isdigit()
            and part > total / 1000
        ):
            self._thousands_marks.add(mark)
        return Counts(total, total - part if gone is None else gone)

    def _count(self, cell: str, what: str, line: int) -> int | None:
        if cell.isdecimal() and len(cell) < 15:
            return int(cell)
        if cell in NO_VALUE:
            return None
        if (mark := cells.thousands_mark(cell)) in (".", ","):
            self._ambiguous.setdefault(mark, (line, cell))
            if cell.count(mark) > 1:
                self._thousands_marks.add(mark)
        return cells.count(cell, what)

    def _losses(self, loss: str, low: str, high: str) -> Rate | Interval | None:
        exact, lowest, highest = self._loss(loss, "loss"), self._loss(low, "low"), self._loss(high, "high")
        if lowest is None and highest is None:
            return None if exact is None else Rate(exact)
        if lowest is None or highest is None:
            raise CellError("The row has only one end of an interval.", "Fill in both low and high.")
        if lowest > highest:
            raise CellError(f"Low ({low}) is above high ({high}).", "Check the order of the columns.")
        if exact is not None and not lowest <= exact <= highest:
            raise CellError(f"The loss {loss} is outside its interval, {low} to {high}.", "Mend the row.")
        return Interval(lowest, highest)

    def _loss(self, cell: str, name: str) -> float | None:
        if cell in NO_VALUE:
            return None
        return cells.loss(cell, "loss" if name == "loss" else f"{name} loss", percent=self._percent[name])


def _ends(path: tuple[str, ...] | None, server: str, receiver: str) -> tuple[str, str]:
    if path is None:
        if not receiver:
            raise CellError("The row names no path or receiver.", "Fill it in, or remove the row.")
        return server, receiver
    if server not in ("", path[0]) or receiver not in ("", path[-1]):
        raise CellError(
            f"The path runs from {quoted(path[0])} to {quoted(path[-1])}, but the row names another end.",
            "Make the path start at the server and end at the receiver, or remove those columns.",
        )
    return path[0], path[-1]


OBSERVATION_TABLE = Format("table", _detect, _read)
