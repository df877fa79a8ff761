"""What a link-state database says, in terms that OSPF and IS-IS share."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.reading import Reading

SEGMENT = "segment "  # how the key of a broadcast segment starts

_PAGER = re.compile(r" ?--More-- ?|<--- More --->|---\(more(?: \d+%)?\)---")
_RUBBED_OUT = re.compile(r"(?:^|[^\b\n])[\b]", re.MULTILINE)


class Adjacency(NamedTuple):
    neighbour: str  # a router, or a segment
    cost: float
    interface: str = ""
    far_interface: str = ""


@dataclass(slots=True)
class Advert:
    """One LSA of OSPF, or one LSP of IS-IS. Several may describe the same node."""

    area: str
    node: str  # a router's key, or a broadcast segment's
    part: str  # which of the node's adverts it is
    sequence: int
    file: str
    line: int
    segment: bool = False
    adjacencies: list[Adjacency] = field(default_factory=list)
    networks: list[tuple[str, float]] = field(default_factory=list)  # each prefix with its cost
    addresses: list[str] = field(default_factory=list)
    overloaded: bool = False
    border: bool = False  # it says that it leads to other areas
    withdrawn: bool = False  # aged out or purged

    def error(self, problem: str, remedy: str) -> InputError:
        return InputError(problem, remedy, file=self.file, line=self.line)


@dataclass
class Dump(Reading):
    """One file's adverts. They become routers and links together with those of the other files."""

    adverts: list[Advert] = field(default_factory=list)
    abridged: bool = False  # someone took parts out on purpose


def screen_lines(source: Source) -> Iterator[tuple[int, str]]:
    """The lines of a terminal's log as they stood on the screen, trimmed, and without a pager's marks."""
    for first, text in source.blocks():
        text = _PAGER.sub("", text) if "ore" in text else text
        while "\b" in text:
            text = _RUBBED_OUT.sub("", text)
        yield from enumerate(map(str.strip, text.split("\n")), first)
