"""Single values as people and spreadsheets write them. The caller adds file and line to a CellError."""

import math
import re
import sys
from collections import Counter
from datetime import UTC, datetime

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import quoted

NO_VALUE = frozenset({"", "-", "NA", "N/A", "n/a", "null", "NULL"})

_NUMBER = re.compile(r"([-+]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+))(?:[eE]([-+]?[0-9]{1,3}))?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,'\u2019 \xa0\u202f])[0-9]{3}(?:\1[0-9]{3})*")
_GUARDED = ("'=", "'+", "'-", "'@")


class CellError(Exception):
    """A problem and its remedy."""

    def at(self, source: Source, line: int | None) -> InputError:
        problem, remedy = self.args
        return source.error(problem, remedy, line)


def unguarded(cell: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return cell[1:] if cell.startswith(_GUARDED) else cell


def number(cell: str, what: str, power_of_ten: int = 0) -> float:
    """A finite number with a decimal point or comma. Scaling the text keeps 5.2% equal to 0.052."""
    match = _NUMBER.fullmatch(cell)
    if match:
        value = float(f"{match[1].replace(',', '.')}e{int(match[2] or 0) + power_of_ten}")
        if math.isfinite(value):
            return value + 0.0  # no negative zero
    raise CellError(f"The {what} {quoted(cell)} is not a number.", "Write a plain, finite number.")


def loss(cell: str, what: str, *, percent: bool) -> float:
    bare = cell.removesuffix("%").rstrip()
    percent = percent or bare != cell
    value = number(bare, what, -2 if percent else 0)
    if not 0 <= value <= 1:
        raise CellError(
            f"The {what} {quoted(cell)} is outside {'0 to 100%' if percent else '0 to 1'}.",
            "Write a fraction such as 0.05, or a percentage with % in the cell or the header.",
        )
    return value


def weight(cell: str) -> float:
    value = number(cell, "weight")
    if value <= 0:
        raise CellError(f"The weight {quoted(cell)} is not above 0.", "Give every link a positive weight.")
    return value


def latency(cell: str) -> float:
    value = number(cell.removesuffix("ms").rstrip(), "latency")
    if value < 0:
        raise CellError(f"The latency {quoted(cell)} is negative.", "Give it in milliseconds, from 0 up.")
    return value


def position(latitude: str, longitude: str) -> tuple[float, float]:
    north, east = number(latitude, "latitude"), number(longitude, "longitude")
    if abs(north) > 90 or abs(east) > 180:
        raise CellError(
            f"Latitude {north:g} and longitude {east:g} are no place on Earth.",
            "Give them in degrees, and check that they are not swapped.",
        )
    return north, east


def thousands_mark(cell: str) -> str | None:
    """The mark that may split this number into thousands, as in 1,000 or 1 000 000."""
    match = _GROUPED.fullmatch(cell)
    return match[1] if match else None


def ambiguous_number(cell: str) -> CellError:
    return CellError(
        f"In {quoted(cell)}, the mark may stand before thousands or before decimals.",
        "Write numbers without a thousands separator, and with fewer or more than three decimals.",
    )


def count(cell: str, what: str) -> int:
    """A whole number. 1.000 is read as a thousand, so the caller must check that the table means that."""
    mark = thousands_mark(cell)
    value = number(cell.replace(mark, "") if mark else cell, what)
    if not (0 <= value <= limits.MAX_PROBES and value.is_integer()):
        raise CellError(
            f"The {what} {quoted(cell)} is not a whole number from 0 to {limits.MAX_PROBES:.0e}.",
            "Give a number of packets. A share of packets belongs in a column named loss.",
        )
    return int(value)


def yes_or_no(cell: str, what: str) -> bool:
    word = cell.lower()
    if word in ("true", "yes", "y", "1"):
        return True
    if word in ("false", "no", "n", "0"):
        return False
    raise CellError(f"The {what} value {quoted(cell)} is neither true nor false.", "Write true or false.")


def moment(cell: str) -> tuple[float, bool]:
    """Seconds since 1970, and whether UTC had to be assumed."""
    remedy = "Write ISO 8601, such as 2025-03-01T12:00:00Z, or seconds since 1970."
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell):
        raise CellError(f"The time {quoted(cell)} may be a date or a number of seconds.", remedy)
    if _NUMBER.fullmatch(cell) and not thousands_mark(cell):
        # Milli-, micro- and nanoseconds are told by size: only one unit gives a date from 2001 to 2200.
        for power in (0, -3, -6, -9):
            seconds = number(cell, "time", power)
            if (1e9 if power else 0) <= seconds < limits.MAX_TIME:
                return seconds, False
    else:
        text = re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", cell.upper())
        try:
            time = datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$", "Z", text))
        except ValueError:
            pass
        else:
            return time.replace(tzinfo=time.tzinfo or UTC).timestamp(), time.tzinfo is None
    raise CellError(f"The time {quoted(cell)} is not in a form that has only one reading.", remedy)


def path_separator(source: Source) -> str:
    """`>`, unless the file draws every one as an arrow."""
    return "->" if source.head.count("->") == source.head.count(">") > 0 else ">"


def path(cell: str, separator: str) -> tuple[str, ...]:
    """The routers that the cell lists, which must be two or more, and all different."""
    parts = unguarded(cell).split(separator, limits.MAX_PATH_ROUTERS)
    if len(parts) > limits.MAX_PATH_ROUTERS:
        raise CellError(
            f"The path is longer than the limit of {limits.MAX_PATH_ROUTERS:,} routers.",
            "Check that the file has kept its line ends.",
        )
    spaced = " " in cell or not cell.isprintable()
    routers = tuple(map(sys.intern, map(str.strip, parts) if spaced else parts))
    distinct = set(routers)
    if "" in distinct or len(routers) < 2:
        fault = "a router with no name" if "" in distinct else "only one router"
        raise CellError(
            f"The path {quoted(cell)} has {fault}.",
            f"Join two routers or more with '{separator}', from the server to the receiver.",
        )
    if len(distinct) < len(routers):
        again = next(router for router, times in Counter(routers).items() if times > 1)
        raise CellError(
            f"The path loops: it passes {quoted(again)} twice.",
            "Remove the loop, or give different routers different names.",
        )
    return routers
