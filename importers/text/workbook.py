"""The sheets of an xlsx workbook as CSV, so that every reader of tables takes them."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from openpyxl import load_workbook

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text.source import Source

_MOST_ROWS = 2**20  # as in Excel


def sheets(data: bytes, source: Source) -> Iterator[tuple[str, Iterator[bytes]]]:
    """The title and the lines of each visible sheet. Formulas give the values that were saved with them."""
    with _refusing(source):
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _lines(sheet, source)


def _lines(sheet: Any, source: Source) -> Iterator[bytes]:
    with _refusing(source), sheet._get_source() as xml:
        # Counting the rows' tags takes a hundredth of the time that reading them would.
        stored = sum(chunk.count(b"<row") for chunk in iter(lambda: xml.read(2**20), b""))
    if stored > _MOST_ROWS + 1:  # one may be the tag rowBreaks
        raise _too_long(source)
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows, width = sheet.iter_rows(), 0
    for _ in range(_MOST_ROWS + 1):
        with _refusing(source):
            if (row := next(rows, None)) is None:
                return
            cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:  # an empty cell is stored if it has a format, however far out it lies
            cells.pop()
        width = max(width, len(cells))
        line = io.StringIO()
        csv.writer(line).writerow(cells + [""] * (width - len(cells)) if any(cells) else [])
        yield line.getvalue().encode(errors="replace")
    raise _too_long(source)


def _too_long(source: Source) -> InputError:
    return source.error(f"A sheet has more than {_MOST_ROWS:,} rows.", "Save it as CSV.")


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        layout = cell.number_format or ""
        if "%" in layout and '"%' not in layout and "\\%" not in layout:  # 5% is stored as 0.05
            return f"{Decimal(repr(value)) * 100:f}%"
        # A fourth decimal shows that the point does not split thousands.
        text = str(int(value) if value % 1 == 0 else value)
        return text + "0" if len(text.partition(".")[2]) == 3 and "e" not in text else text
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).splitlines())


@contextmanager
def _refusing(source: Source) -> Iterator[None]:
    """Refuse the workbook on any error of openpyxl's, and silence its warnings about unread features."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception:
        raise source.error("The workbook is damaged.", "Save it again, or as CSV.") from None
