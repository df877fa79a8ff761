"""Names that a reader would take for one."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain


def lookalikes(paths: Sequence[Sequence[str]]) -> list[list[str]]:
    """The groups of names on these paths that differ only in case, Unicode form or invisible characters.

    >>> lookalikes([("Core1", "core2"), ("core1", "core2")])
    [['Core1', 'core1']]
    """
    if (text := "".join(map("".join, paths))).isascii() and text == text.lower():
        return []
    names = list(set(chain.from_iterable(paths)))
    folded = [name.lower() if name.isascii() else _folded(name) for name in names]
    if len(set(folded)) == len(folded):
        return []
    groups = defaultdict(list)
    for key, name in zip(folded, names, strict=True):
        groups[key].append(name)
    return sorted(sorted(group) for group in groups.values() if len(group) > 1)


def _folded(name: str) -> str:
    visible = "".join(each for each in name if unicodedata.category(each) != "Cf")
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold())
