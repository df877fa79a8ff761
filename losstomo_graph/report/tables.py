"""CSV that spreadsheets open safely, and that losstomo reads back."""

import csv
import io
from collections.abc import Iterable, Sequence

from losstomo_graph.model.map import Circuit, Link, weights_of
from losstomo_graph.model.path_index import PathIndex
from losstomo_graph.model.survey import Hops, MeasuredPath
from losstomo_graph.support.wording import printable

_FORMULA_STARTS = ("=", "+", "-", "@")


def guarded(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def hops_text(stretches: Iterable[Hops]) -> str:
    """
    >>> hops_text([("a", "b"), ("c", "d")])
    'a>b|c>d'
    """
    return printable("|".join(">".join(hops) for hops in stretches))


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """None is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue()


def observation_table(paths: Sequence[MeasuredPath], reach: PathIndex, tied: bool = False) -> str:
    """The paths' counts or losses as CSV, each named as briefly as tells it from the trees' others.

    Where routes are `tied`, a last column gives the one that the probes took.
    """
    if any(len(reach.between(path.hops[0], path.hops[-1])) > 1 for path in paths):
        header, names = ["path"], [[">".join(path.hops)] for path in paths]
    elif len(reach.servers) > 1:
        header, names = ["server", "receiver"], [[path.hops[0], path.hops[-1]] for path in paths]
    else:
        header, names = ["receiver"], [[path.hops[-1]] for path in paths]
    columns = ["sent", "lost"] if paths[0].counts else ["loss"]
    route = (
        ["path"]
        if tied and header != ["path"] and not any(">" in key for path in paths for key in path.hops)
        else []
    )
    rows = (
        [
            *name,
            *(getattr(path.evidence, column) for column in columns),
            *(">".join(path.hops) for _ in route),
        ]
        for name, path in zip(names, paths, strict=True)
    )
    return csv_text([*header, *columns, *route], rows)


def edge_list_text(links: Sequence[Link]) -> str:
    """A map's links as CSV that `import` reads, with a row for each direction of each circuit."""
    header = ("source", "target", "weight", "latency", "source_interface", "target_interface")
    width = len(header) if any(link.circuits for link in links) else 4
    rows = (
        (*ends, way.weight, link.latency, way.interface, way.far_interface)[:width]
        for link in links
        for circuit in link.circuits or [Circuit("", "", *weights_of(link))]
        for ends, way in (((link.a, link.b), circuit), ((link.b, link.a), circuit.reversed()))
    )
    return csv_text(header[:width], sorted(rows, key=lambda row: row[:2]))


def router_list_text(keys: Iterable[str]) -> str:
    """One router a line. Quotes keep a key with `#` from being read as a comment."""
    lines = (
        '"{}"'.format(key.replace('"', '""')) if set(key) & set('#"') else key for key in map(guarded, keys)
    )
    return "\n".join(["receiver", *lines, ""])
