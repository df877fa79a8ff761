"""A map as a table of links. The header, the weight and the latency are optional.

source,target,weight
r1,r2,10
"""

import re
from collections.abc import Callable
from itertools import product
from operator import itemgetter

from losstomo_graph.importers.maps.map_builder import MapBuilder
from losstomo_graph.importers.maps.router_count import require_few_routers
from losstomo_graph.importers.text import cells
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.json_stream import JSON_START
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.table import DELIMITERS, Table, find_table, split_row, top_lines
from losstomo_graph.model.map import Circuit, Link, Router
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.addresses import canonical, is_address

_NUMBERED = ("node", "node_", "router", "router_")  # as in node1 and router_b
_STARTS = ["source", "from", "src", "u", "a"] + [noun + end for noun in _NUMBERED for end in "1a"]
_ENDS = ["target", "destination", "dest", "dst", "to", "v", "b"]
_ENDS += [noun + end for noun in _NUMBERED for end in "2b"]
_MEASURES = {"weight": "weight", "cost": "weight", "metric": "weight"}
_MEASURES |= {"latency": "latency", "latency_ms": "latency", "delay": "latency", "delay_ms": "latency"}
# Inventories title a column with a side and a thing, in either order: local_hostname, Device B, Left Port.
_SIDES = {
    "a": ("local", "source", "src", "from", "left", "a", "side_a", "1"),
    "b": (
        "remote",
        "neighbor",
        "neighbour",
        "peer",
        "target",
        "destination",
        "dst",
        "to",
        "right",
        "b",
        "side_b",
        "z",
        "2",
    ),
}
_THINGS = {
    "": ("device", "hostname", "host", "sysname", "node", "router", "switch", "device_name", "system_name"),
    " port": ("port", "interface", "ifname", "intf", "port_name", "termination", "ip", "address"),
}
_NAMES = {
    title: end + part
    for end, sides in _SIDES.items()
    for part, things in _THINGS.items()
    for side, thing in product(sides, things)
    for title in (f"{side}_{thing}", f"{thing}_{side}", thing + side)
}
_NAMES |= dict.fromkeys(("hostname", "device"), "a") | dict.fromkeys(("neighbor", "neighbour"), "b")
_NAMES |= dict.fromkeys(("ifname", "port", "interface"), "a port") | {"reverse_weight": "reverse_weight"}
_PLAIN_NAMES = dict.fromkeys(_STARTS, "a") | dict.fromkeys(_ENDS, "b") | _MEASURES
_PORTS = {title: name for title, name in _NAMES.items() if name not in _SIDES}


def _detect(source: Source) -> bool:
    if _titled_table(source):
        return True
    # Two words a line could be anything, so the lines must join up and the user must have named the file.
    table = None if source.in_folder or JSON_START.match(source.head.lstrip()) else _bare_table(source)
    if table is None:
        return False
    rows = _top_rows(source, table.delimiter)
    starts, ends = {row[0] for row in rows}, {row[1] for row in rows}
    return len(starts | ends) < 2 * len(rows) and not any(">" in key for key in starts)


def is_link_table(source: Source) -> bool:
    """Whether the header names the two ends of a link, and counts no probes."""
    table = _titled_table(source)
    return table is not None and not any("sent" in title.lower() for title in table.header)


def _read(source: Source) -> Reading:
    table = _titled_table(source) or _bare_table(source)
    if table is None:
        raise source.error("The table has no header with two routers.", "Start it with 'source,target'.")
    ends = itemgetter(table.columns["a"], table.columns["b"])
    require_few_routers(source, (key for _, row in table.rows() for key in ends(row)))
    builder = MapBuilder(EDGE_LIST.name, source.name)
    has_ports = not table.columns.keys().isdisjoint(("a port", "b port"))
    for line, row in table.rows():
        try:
            a, b = (cells.unguarded(row[table.columns[end]]) for end in "ab")
            if not (a and b):
                raise cells.CellError("The link lacks a router.", "Name both of its ends.")
            weight = _measure(table, row, "weight", cells.weight)
            latency = _measure(table, row, "latency", cells.latency)
            back = _measure(table, row, "reverse_weight", cells.weight)
        except cells.CellError as error:
            raise error.at(source, line) from None
        link = Link(builder.router(a).key, builder.router(b).key, weight, latency, back)
        if has_ports:
            link.circuits = (
                Circuit(*_ports(table, row, builder.routers[a], builder.routers[b]), weight, back),
            )
        builder.add_link(link)
    reading = builder.finish()
    reading.warnings += table.warnings()
    if not table.header_line:
        reading.warnings.append(f"Found no header, so every row was read as {', '.join(table.header)}.")
    return reading


def _ports(table: Table, row: list[str], *routers: Router) -> tuple[str, str]:
    """The interfaces of a row's two routers. One that is an address becomes its router's."""
    near, far = (
        cells.unguarded(row[table.columns[name]]) if name in table.columns else ""
        for name in ("a port", "b port")
    )
    for router, port in zip(routers, (near, far), strict=True):
        if is_address(address := port.partition("/")[0]):
            router.add_addresses([canonical(address)])
    return near, far


def _measure(table: Table, row: list[str], name: str, parse: Callable[[str], float]) -> float | None:
    cell = row[table.columns[name]] if name in table.columns else ""
    if cell in cells.NO_VALUE:
        return None
    mark = cells.thousands_mark(cell)
    if mark and (mark not in ".," or cell.count(mark) > 1 or mark == table.delimiter):
        return parse(cell.replace(mark, ""))
    # Where commas separate cells, a point is a decimal point. Elsewhere 1.000 has two readings.
    if mark == "," or (mark == "." and table.delimiter == ";"):
        raise cells.ambiguous_number(cell)
    return parse(cell)


def _titled_table(source: Source) -> Table | None:
    """The table under the widest set of titles that gives each column a meaning of its own."""
    tables = (find_table(source, names) for names in (_PLAIN_NAMES | _NAMES, _PLAIN_NAMES | _PORTS))
    whole = (each for each in tables if each and {"a", "b"} <= set(each.columns) and not _repeats(each))
    table = next(whole, None) or find_table(source, _PLAIN_NAMES)
    if table is None or not {"a", "b"} <= set(table.columns):
        return None
    ends = {table.header[table.columns[end]].lower() for end in "ab"}
    if ends <= set("abuv") and not table.columns.keys() & _MEASURES.values():
        # Routers are called a and b too: then a weight stands beside them, or they come up again.
        mentions = sum(cell.lower() in ends for row in _top_rows(source, table.delimiter) for cell in row)
        if mentions > 2 or any(map(_is_numeric, table.header)):
            return None
    return table


def _repeats(table: Table) -> bool:
    return len(table.columns) < len(table.names) - table.names.count(None)


def _bare_table(source: Source) -> Table | None:
    for delimiter in DELIMITERS:
        rows = _top_rows(source, delimiter)
        if rows and all(len(row) == 2 for row in rows):
            return Table(source, delimiter, header_line=0, header=["source", "target"], names=["a", "b"])
        if rows and all(len(row) == 3 and _is_numeric(row[2]) for row in rows):
            header = ["source", "target", "weight"]
            return Table(source, delimiter, header_line=0, header=header, names=["a", "b", "weight"])
    return None


def _top_rows(source: Source, delimiter: str) -> list[list[str]]:
    return [split_row(text, delimiter) for _, text in top_lines(source) if not text.startswith("#")]


def _is_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", cell))


EDGE_LIST = Format("edge-list", _detect, _read)
