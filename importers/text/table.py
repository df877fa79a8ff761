"""Delimited text under a header, as spreadsheets and people save it."""

import csv
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from io import StringIO
from itertools import chain
from typing import TYPE_CHECKING

from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.pasted import PROMPT
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import examples, quoted
from losstomo_graph.support.wording import plural

if TYPE_CHECKING:
    from _csv import Reader

SPACES = " "
DELIMITERS = (",", ";", "\t", "|", SPACES)

_PERCENT = re.compile(r"%|(?<![a-z])(pct|percent|percentage)(?![a-z])")


@dataclass
class Table:
    source: Source
    delimiter: str
    header_line: int  # 0 where there is no header
    header: list[str]
    names: list[str | None]  # per column, the name by which the reader knows it
    columns: dict[str, int] = field(init=False)

    def __post_init__(self) -> None:
        self.columns = {name: place for place, name in enumerate(self.names) if name}

    @property
    def unknown_columns(self) -> list[str]:
        return [cell for cell, name in zip(self.header, self.names, strict=True) if cell and not name]

    def warnings(self) -> list[str]:
        unknown = self.unknown_columns
        return [f"Ignored {plural(len(unknown), 'column')}: {examples(unknown)}."] if unknown else []

    def is_percent(self, name: str) -> bool:
        return name in self.columns and bool(_PERCENT.search(self.header[self.columns[name]].lower()))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield (line, trimmed cells). Empty rows, comments and repeats of the header are passed over."""
        self._refuse_repeated_columns()
        self.source.require_at_most(limits.MAX_ROWS, "rows", "\n")
        width, first_title, empty = len(self.header), self.header[0].lower(), True
        for line, raw in self._raw_rows():
            row = list(map(str.strip, raw))
            if not any(row) or (row[0].startswith("#") and _is_comment(row)):
                continue
            if row[0].lower() == first_title and self._is_header(row):
                continue
            if len(row) != width or not self.header[-1]:
                if not any(row[1:]) and PROMPT.match(row[0]):
                    continue
                self._check_width(row, line)
            empty = False
            yield line, row
        if empty:
            raise self.source.error("The table has no rows.", "Add rows below the header.", self.header_line)

    def _lines(self) -> Iterator[list[str]]:
        """Yield the lines below the header, many at a time and with their ends."""
        for first, text in self.source.blocks():
            above = max(self.header_line + 1 - first, 0)
            lines = StringIO(text + "\n", "\n").readlines()[above:]
            broken = [place for place, line in enumerate(lines) if "\0" in line] if "\0" in text else []
            yield lines[: min(broken, default=None)]
            if broken:
                line = first + above + broken[0]
                raise self.source.error("The line holds zero bytes.", "Export or copy the file again.", line)

    def _raw_rows(self) -> Iterator[tuple[int, list[str]]]:
        reader = _reader(chain.from_iterable(self._lines()), self.delimiter)
        line = self.header_line + 1
        try:
            for row in reader:
                yield line, row
                line = self.header_line + reader.line_num + 1
        except csv.Error:
            raise self.source.error(
                "A quoted cell is cut off, or has text after its closing quote.",
                'Close the quote, and write a quote inside a cell as "".',
                line,
            ) from None

    def _is_header(self, row: list[str]) -> bool:
        return self.header_line > 0 and [*map(str.lower, row)] == [*map(str.lower, self.header)]

    def _check_width(self, row: list[str], line: int) -> None:
        titled = max(place for place, cell in enumerate(self.header, 1) if cell)
        # A decimal comma can push half a number into a column that nobody reads.
        spilled = len(row) > len(self.header) and self.delimiter == "," and self.unknown_columns
        if len(row) <= max(self.columns.values()):
            remedy = "If the file is cut off, copy it again. Otherwise add the cells, even if empty."
        elif any(row[titled:]) or spilled:
            remedy = "Put quotes around cells that hold the separator, such as numbers with a decimal comma."
        else:
            return
        problem = f"The row has {plural(len(row), 'cell')}, but the table has {plural(titled, 'column')}."
        raise self.source.error(problem, remedy, line)

    def _refuse_repeated_columns(self) -> None:
        for place, name in enumerate(self.names):
            if name and self.columns[name] != place:
                both = f"{quoted(self.header[place])} and {quoted(self.header[self.columns[name]])}"
                raise self.source.error(
                    f"The columns {both} mean the same.", "Remove or rename one.", self.header_line
                )


def find_table(source: Source, names: Mapping[str, str]) -> Table | None:
    """Take for the header the first of the top lines that holds the most of `names`.

    `names` maps each spelling of a column, in lower case and with underscores, to the reader's name for it.
    """
    best = None
    for line, text in top_lines(source):
        for delimiter in DELIMITERS:
            header = split_row(text.lstrip("# ") if delimiter != "\t" else text, delimiter)
            known = [names.get(_spelling(cell)) for cell in header]
            if delimiter == SPACES and not all(known):
                continue  # a sentence
            if text.startswith("#") and len(known) - known.count(None) < 2:
                continue  # a comment
            table = Table(source, delimiter, line, header, known)
            if len(table.columns) > (len(best.columns) if best else 0):
                best = table
    return best


def top_lines(source: Source) -> list[tuple[int, str]]:
    """The first lines that hold anything, with room for a title and for comments."""
    lines, titles = [], 0
    for line, text in enumerate(source.head.split("\n"), 1):
        if text.strip(",;\t| "):
            lines.append((line, text))
            titles += not text.startswith("#")
        if titles > limits.MAX_TITLE_LINES:
            break
    return lines


def split_row(text: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader(iter([text]), delimiter))]
    except csv.Error:
        return []


def _reader(lines: Iterator[str], delimiter: str) -> "Reader":
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_LENGTH))
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def _spelling(title: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", _PERCENT.sub("", title.lower())))


def _is_comment(row: list[str]) -> bool:
    """Whether the row's first # opens a comment and not a name: a space follows it, or no other cell does."""
    return row[0][1:2] in ("", " ", "#") or not any(row[1:])
