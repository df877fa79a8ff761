"""Numbers, routers and links as people read them."""

import re
import shlex
from collections.abc import Iterable, Mapping

from losstomo_graph.survey import Hops, Label

# Control characters steer terminals, and the direction marks reorder what stands around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LONGEST_CHAIN = 12


def printable(text: str) -> str:
    """The text on one line, with each control character spelled out."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def argument(text: str) -> str:
    """For a command that the user may copy into a shell."""
    return shlex.quote(printable(text))


def percent(fraction: float | None) -> str:
    """Never rounds a loss to 0% or to 100%."""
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


class Names:
    """Printable names for routers and links. Names are not unique, so the key is always shown."""

    def __init__(self, labels: Mapping[str, Label]) -> None:
        self._labels = labels

    def short(self, key: str) -> str:
        label = self._labels.get(key)
        return printable(label.name or "silent hop") if label and label.silent else printable(key)

    def detail(self, key: str) -> str:
        """The router's name and place, where they are known."""
        label = self._labels.get(key)
        if label is None or label.silent:
            return ""
        return printable(", ".join(part for part in (label.name, label.place) if part and part != key))

    def router(self, key: str) -> str:
        detail = self.detail(key)
        return f"{self.short(key)} ({detail})" if detail else self.short(key)

    def link(self, hops: Hops) -> str:
        if len(hops) == 1:
            return f"at {self.short(hops[0])}"
        if len(hops) > _LONGEST_CHAIN:
            return f"{self.link(hops[:3])} > ({len(hops) - 6:,} more) > {self.link(hops[-3:])}"
        return " > ".join(map(self.short, hops))

    def group(self, stretches: Iterable[Hops]) -> str:
        return " or ".join(map(self.link, stretches))
