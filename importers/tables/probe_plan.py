"""The probes to send next, as `losstomo plan` writes them.

path,probes,target,reason
web>r1>alice,4000,192.0.2.7,it may be lossy
"""

from typing import NamedTuple

from losstomo_graph.importers.text import cells
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.table import find_table

_NAMES = {name: name for name in ("path", "probes", "target", "reason")}


class PlannedPath(NamedTuple):
    hops: tuple[str, ...]
    probes: int
    target: str  # the address or name to probe; empty where none is known
    line: int


def read_probe_plan(source: Source) -> list[PlannedPath]:
    source.require_text()
    table = find_table(source, _NAMES)
    if table is None or not {"path", "probes"} <= table.columns.keys():
        raise source.error(
            "This is no plan: it has no header with path and probes.", "Give what 'plan' wrote."
        )
    separator, columns = cells.path_separator(source), table.columns
    planned = []
    for line, row in table.rows():
        try:
            hops = cells.path(row[columns["path"]], separator)
            probes = cells.count(row[columns["probes"]], "probes")
        except cells.CellError as error:
            raise error.at(source, line) from None
        if probes:
            target = row[columns["target"]] if "target" in columns else ""
            planned.append(PlannedPath(hops, probes, target, line))
    if not planned:
        raise source.error("The plan asks for no probes.", "There is nothing to send.")
    return planned
