"""Lines that differ only in their digits, as most in a long log do, have one shape, and are examined once."""

import re
from collections.abc import Callable
from operator import itemgetter
from typing import Any

from losstomo_graph.support.memo import Memo

_DIGITS_ALIKE = bytes.maketrans(b"123456789", b"0" * 9)
_HEX_ALIKE = bytes.maketrans(b"123456789abcdef", b"0" * 15)


def shapes(text: str) -> list[bytes]:
    """Each line with all its digits, hexadecimal ones too, set to 0."""
    return text.encode().translate(_HEX_ALIKE).split(b"\n")


def samples(text: str) -> dict[bytes, str]:
    """A line of each shape."""
    return dict(zip(shapes(text), text.split("\n"), strict=True))


def by_shape(pattern: re.Pattern[str]) -> Callable[[str], Any]:
    """`pattern.match(line).group(1, 2, ...)`, in a third of the time. The pattern must take all digits alike.

    A group that takes no part is empty, and a line that does not match gives None.

    >>> groups = by_shape(re.compile(r"([0-9]+) (ms)?"))
    >>> groups("12 ms"), groups("34 ms"), groups("5 s"), groups("ms")
    (('12', 'ms'), ('34', 'ms'), ('5', ''), None)
    """

    def cutter(shape: bytes) -> Callable[[str], Any] | None:
        match = pattern.match(shape.decode())
        return match and itemgetter(*(slice(*span) for span in match.regs[1:]))

    cutters = Memo(cutter)

    def groups(line: str) -> Any:
        cut = cutters[line.encode().translate(_DIGITS_ALIKE)]
        return cut and cut(line)

    return groups
