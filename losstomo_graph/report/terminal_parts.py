"""The tables and drawings of a result. All text goes in as `Text`, so that no name is read as markup."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.padding import Padding
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from losstomo_graph.report.route import HopRow
from losstomo_graph.report.timeline import Timeline
from losstomo_graph.support.wording import printable

# For each shade: its mark, its mark where there is only ASCII, and its colour.
_MARKS = {
    "nodata": (" ", " ", ""),
    "clean": ("·", ".", "green"),
    "unsettled": ("?", "?", "yellow"),
    "slight": ("░", "-", "red"),
    "some": ("▒", "+", "red"),
    "heavy": ("▓", "*", "red"),
    "worst": ("█", "#", "red"),
}


def section(title: str, *body: RenderableType) -> Group:
    parts = (Text(part) if isinstance(part, str) else part for part in body if part)
    return Group(Text(), Text(title, "bold"), *(Padding(part, (0, 0, 0, 2), expand=False) for part in parts))


def and_more(items: Sequence[object], shown: int, where: str = "--json has all") -> str:
    """The line under a list that is cut short; empty if all of it is shown."""
    return f"... and {len(items) - shown:,} more; {where}." if len(items) > shown else ""


def listing(
    columns: Sequence[str], rows: Iterable[Sequence[int | str | None]], *, left: int, empty: str = ""
) -> RenderableType:
    """A table whose first `left` columns hold words, and the others figures. A column of None is left out."""
    cells = list(rows)
    kept = [place for place in range(len(columns)) if any(row[place] is not None for row in cells)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place in kept:
        words = place < left
        heading = _cell(columns[place])
        table.add_column(heading, justify="left" if words else "right", overflow="fold", no_wrap=not words)
    for row in cells:
        table.add_row(*(_cell(row[place]) for place in kept))
    return table if cells else Text(empty)


def _cell(value: int | str | None) -> Text:
    return Text(f"{value:,}" if isinstance(value, int) else printable(value or ""))


class ListEntry(NamedTuple):
    title: Text
    figures: Mapping[str, str]  # by the column's heading
    notes: Sequence[str]  # each starts a line


class _Rule:
    """A line across. Rich's own has no ASCII form unless it has a title."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield Rule(characters="-" if options.ascii_only else "─", style="dim")


def ranked_table(entries: Sequence[ListEntry], mark: str = "#") -> Group:
    """A numbered table. Each row is a grid, so that the notes under it can take the whole width."""
    cells = {heading: [entry.figures[heading] for entry in entries] for heading in entries[0].figures}
    widths = {heading: max(map(len, [heading, *some])) + 2 for heading, some in cells.items() if any(some)}
    margin = len(f"#{len(entries)} ")

    def row(rank: str, title: Text, figures: Sequence[str], style: str = "") -> Table:
        grid = Table.grid(expand=True)
        grid.add_column(width=margin)
        grid.add_column(ratio=1, overflow="fold")
        for place, width in enumerate(widths.values()):
            grid.add_column(width=width, justify="right", style=style or ("" if place else "bold red"))
        grid.add_row(rank, title, *map(Text, figures))
        return grid

    def rows() -> Iterator[RenderableType]:
        yield row("", Text("Where", "bold"), list(widths), "bold")
        yield _Rule()
        for rank, entry in enumerate(entries, 1):
            yield row(f"{mark}{rank}", entry.title, [entry.figures[heading] for heading in widths])
            yield from (Padding(Text(note), (0, 0, 0, margin)) for note in entry.notes if note)

    return Group(*rows())


def route_table(rows: Sequence[HopRow]) -> Table:
    table = Table(box=None, pad_edge=False, collapse_padding=True, padding=(0, 2, 0, 0))
    table.add_column("Hop", justify="right")
    table.add_column("Router", overflow="fold")
    for heading in ("Seen", "Lost/sent", "Believed"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column()
    for row in rows:
        cells = (str(row.number or ""), row.router, row.seen, row.counts, row.believed, row.note)
        table.add_row(*map(Text, cells), style="bold red" if row.rank else "")
    return table


@dataclass(frozen=True)
class TimelineView:
    timeline: Timeline

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        timeline, plain = self.timeline, options.ascii_only
        marks = {name: Text(bare if plain else mark, hue) for name, (mark, bare, hue) in _MARKS.items()}
        edge = "|" if plain else "│"
        margin = len(f"#{max(timeline.rows)} ")
        room = max(options.max_width - margin - 2, 1)
        # Parts of equal length get equal widths.
        columns = room - room % timeline.parts if timeline.parts <= room else room
        used = {"nodata", "clean"}
        yield Text(" " * margin + timeline.title, "bold")
        for rank in timeline.rows:
            shades = list(map(timeline.shade, timeline.pooled(rank, columns)))
            used.update(shades)
            yield Text.assemble(
                f"{timeline.mark}{rank}".ljust(margin), edge, *(marks[name] for name in shades), edge
            )
        start, end = timeline.ends
        yield Text(" " * margin + f"{start} ".ljust(columns + 2 - len(end)) + end, "dim")
        key = (
            Text(f"blank: {words}", "dim") if name == "nodata" else marks[name] + Text(f" {words}", "dim")
            for name, words in timeline.scale.shades.items()
            if name in used
        )
        yield Padding(Text("  ").join(key), (0, 0, 0, margin))
