"""The lines of a tool's output, read as often as needed without being held."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain
from operator import itemgetter

from losstomo_graph.importers.text.pasted import as_printed
from losstomo_graph.importers.text.shapes import samples, shapes
from losstomo_graph.importers.text.source import Source

_MARK_LENGTH = 500
_MOST_HELD = 500_000


class Shapes:
    """The first line of each shape, as its tool printed it. The files of a long log share most shapes."""

    def __init__(self) -> None:
        self._printed: dict[bytes, str] = {}
        self._pasted: set[bytes] = set()

    def forget(self) -> None:
        """Start afresh, so that what one input holds has no bearing on the next."""
        self._printed, self._pasted = {}, set()

    def samples(self, text: str) -> tuple[set[str], bool]:
        """The start of a line of each shape, and whether any holds more than the tool printed."""
        if len(self._printed) > _MOST_HELD:
            self.forget()
        printed, pasted, alike = self._printed, self._pasted, set(listed := shapes(text))
        if fresh := [shape for shape in alike if shape not in printed]:
            lines = dict(zip(listed, text.split("\n"), strict=True))
            for shape in fresh:
                printed[shape] = line_start(line := as_printed(lines[shape]))
                if line != lines[shape].rstrip():
                    pasted.add(shape)
        return set(map(printed.__getitem__, alike)), not pasted.isdisjoint(alike)


SHAPES = Shapes()


class ToolLines:
    """The numbered lines that are not empty and that no parser has taken yet.

    `samples` has the start of one line of each shape. Lines that are too many to hold are read again.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._pasted: set[int] = set()  # the blocks that hold more than the tool printed
        self._numbers: array[int] | None = None  # None while no line is taken
        self._held: list[tuple[int, str]] | None = None
        self.samples: set[str] = set()
        for number, block in source.blocks(watched=False):
            printed, pasted = SHAPES.samples(block)
            self.samples |= printed
            if pasted:
                self._pasted.add(number)

    def __iter__(self) -> Iterator[tuple[int, str]]:
        if self._held is not None:
            return iter(self._held)
        lines = chain.from_iterable(
            enumerate(map(as_printed if number in self._pasted else str.rstrip, block.split("\n")), number)
            for number, block in self._source.blocks()
        )
        if self._numbers is None:
            return filter(itemgetter(1), lines)
        return (next(line for line in lines if line[0] == number) for number in self._numbers)

    def keep(self, rest: Iterable[tuple[int, str]]) -> None:
        """Go on with only these of the lines."""
        held: list[tuple[int, str]] = []
        numbers = array("q")
        left: dict[bytes, str] = {}

        def flush() -> None:
            numbers.extend(map(itemgetter(0), held))
            left.update(samples("\n".join(map(itemgetter(1), held))) if held else ())

        for line in rest:
            if len(held) == _MOST_HELD:
                flush()
                held.clear()
            held.append(line)
        flush()
        self._numbers, self._held = numbers, held if len(held) == len(numbers) else None
        self.samples = set(map(line_start, left.values()))


def line_start(line: str) -> str:
    """Enough of a line to tell whose it is, ending on a whole word."""
    if len(line) <= _MARK_LENGTH:
        return line
    return (line[:_MARK_LENGTH].rpartition(" ")[0] or line[:_MARK_LENGTH]).rstrip()
