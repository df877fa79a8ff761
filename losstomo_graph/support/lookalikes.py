"""Names that a reader would take for one."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain

_DNS_NAME = re.compile(r"[\w-]+(?:\.[\w-]+)*\.[^\W\d_][\w-]*\.?")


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


def name_key(name: str) -> str:
    """What all spellings of one name share: its Unicode normal form, in lower case if it is a DNS name.

    >>> name_key("Core1.Example.NET"), name_key("Core1")
    ('core1.example.net', 'Core1')
    """
    name = unicodedata.normalize("NFC", name)
    return name.lower() if _DNS_NAME.fullmatch(name) else name


def _folded(name: str) -> str:
    visible = "".join(each for each in name if unicodedata.category(each) != "Cf")
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", visible).casefold())
