"""The experiments as tables for the terminal."""

from collections.abc import Iterator
from itertools import groupby

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from losstomo_graph.reproduce.run import Outcome, Reproduction
from losstomo_graph.support.wording import printable


def tables(found: Reproduction) -> Iterator[RenderableType]:
    for links, counts in groupby(found.counts, lambda count: count.links):
        yield Text(f"Sets of K lossy links on the {links}-link tree", "bold")
        table = _table(right=["K", "Sets", "Only sparsest", "UpSparse right", "SCFS right"])
        for count in counts:
            numbers = count.k, count.sets, count.unique, count.upsparse, count.scfs
            table.add_row(*(f"{number:,}" for number in numbers))
        yield table
    for result in found.results.values():
        yield Text(result.title, "bold")
        yield _score_table(result)
    yield Text("e0 is recall, and e2 the relative l2 error of the link losses.")
    yield Text(printable(f"Wrote {', '.join(file.name for file in found.files)} in {found.files[0].parent}"))


def _score_table(result: Outcome) -> Table:
    table = _table(right=[f"K={k}" for k in sorted({row.k for row in result.rows})], left=" ")
    for (method, probes), group in groupby(result.rows, lambda row: (row.method, row.probes)):
        curve = list(group)
        table.add_row(Text(f"{method}, {probes:,} probes", "italic"))
        for measure in ("e0", "precision", "e2"):
            values = [getattr(score, measure) for score in curve]
            table.add_row(f"  {measure}", *("-" if value is None else f"{value:.2f}" for value in values))
    return table


def _table(right: list[str], left: str = "") -> Table:
    table = Table(box=box.SIMPLE_HEAD, padding=0 if left else (0, 1))
    if left:
        table.add_column(left)
    for header in right:
        table.add_column(header, justify="right", no_wrap=True)
    return table
