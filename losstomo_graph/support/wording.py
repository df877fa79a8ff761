"""Numbers and lists as people read them."""

import re
import shlex
from collections.abc import Iterable

# Control characters steer terminals, and the direction marks reorder what stands around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text on one line, with each control character spelled out."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def argument(text: str) -> str:
    """The text quoted for a command that the user may copy into a shell."""
    return shlex.quote(printable(text))


def percent(fraction: float | None) -> str:
    """The fraction as a percentage, never rounded to 0% or to 100%."""
    if fraction is None:
        return "unknown"
    value = 100 * fraction
    if value in (0, 100):
        return f"{value:.0f}%"
    if value < 0.001:
        return "<0.001%"
    if value > 99.9:
        return ">99.9%"
    return f"{value:.{3 if value < 0.0995 else 2 if value < 9.995 else 1}f}%"


def milliseconds(value: float) -> str:
    return f"{value:,.0f} ms"


def chance(probability: float) -> str:
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def plural(count: int, noun: str, nouns: str = "") -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def listed(items: Iterable[str], most: int = 5, last: str = "and") -> str:
    """`a, b and c`, or `a, b, c, d, e and 7 more`."""
    words = list(items)
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)
