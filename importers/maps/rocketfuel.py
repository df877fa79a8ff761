"""Rocketfuel maps (`.cch`).

    UID @PLACE [+] [bb] (DEGREE) [&EXTERNALS] -> <UID>... {-EUID}... =NAME[!] rN      a router
    -EUID =ADDRESS rN                                                                 an external stub

DEGREE and EXTERNALS are stale in trimmed maps, so they are not read.
"""

import re
from functools import lru_cache, partial

from losstomo_graph.importers.maps.map_builder import MapBuilder, self_loop_warnings
from losstomo_graph.importers.maps.rocketfuel_aliases import ALIASES, IPV4, read_aliases
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.record_lines import LineGrammar
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import examples
from losstomo_graph.model.map import Link, Router
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import plural

_UID = r"(?:[1-9][0-9]{0,17}+|0)"
_MAP = LineGrammar(
    re.compile(
        rf"({_UID})\s++@(\S*+)\s++(?:\+\s++)?(bb\s*+)?\(\d++\)\s*+(?:&\d++\s*+)?->"
        rf"((?:\s*+(?:<{_UID}>|\{{-?\d++\}}))*+)\s*+"
        rf"=(?:({IPV4})!?|(\S*+))\s++r(\d++)"
        r"|-\d++\s++=\S*+\s++r\d++"
    ),
    opening=re.compile(r"\d+\s+@|-\d+\s+="),
    example="1 @Paris + bb (1) -> <2> =core1.example.net r0",
)
_ONLY_DIGITS = bytes(byte if byte in b"0123456789" else ord(" ") for byte in range(256))
_MISSING_IF_CUT_OFF = 10  # fewer missing routers may be slips in a map that was edited by hand


@lru_cache(maxsize=2**16)
def place_name(text: str) -> str | None:
    """The place with spaces, or None for an ambiguous one (`T`) or an unknown one (`?`)."""
    return None if text in ("", "T", "?") else text.replace("+", " ")


def _read_map(source: Source) -> Reading:
    source.require_at_most(limits.MAX_ROUTERS, "routers", "->")
    builder = MapBuilder(ROCKETFUEL.name, source.name)
    neighbours, stubs, core_only = [], 0, True
    for line, record in _MAP.records(source):
        uid, place, backbone, listed, address, name, radius = record.groups()
        if uid is None:
            stubs += 1
            continue
        name = address or name.removesuffix("!")
        name = None if name in ("", "(null)") else name
        addresses = (address,) if address else ()
        builder.add_router(Router(uid, name, place_name(place), bool(backbone), addresses), line)
        neighbours.append(listed)
        core_only = core_only and radius == "0"

    reading = builder.finish(directed=False)
    del builder
    missing = _add_links(reading, neighbours)
    if missing:
        _report_missing(source, reading, missing, core_only)
    if stubs:
        reading.warnings.append(f"Left out {plural(stubs, 'external stub')}, which lie in other networks.")
    return reading


def _add_links(reading: Reading, neighbours: list[str]) -> list[int]:
    """Set the links, and return the references to missing routers. Arrays keep this fast for a million."""
    import numpy as np

    keys = np.array([router.key for router in reading.routers], dtype=object)
    uids, size = keys.astype(np.int64), len(keys)
    here = np.repeat(np.arange(size), [listed.count("<") for listed in neighbours])
    numbers = re.sub(r"\{[^}]*\}", "", "".join(neighbours)).encode().translate(_ONLY_DIGITS)
    neighbours.clear()
    listed = np.fromstring(numbers, dtype=np.int64, sep=" ")[: len(here)]

    order = np.argsort(uids)
    there = order[np.searchsorted(uids[order], listed).clip(max=size - 1)]
    defined = uids[there] == listed
    here, there = here[defined], there[defined]
    forward, backward = (here * size + there)[here < there], (there * size + here)[there < here]
    # Asking for counts makes numpy sort, which is far quicker here than its hashing.
    sides = [np.unique(side, return_counts=True)[0] for side in (forward, backward)]
    pairs, ends_listing = np.unique(np.concatenate(sides), return_counts=True)
    reading.links = list(map(Link, keys[pairs // size], keys[pairs % size]))

    if one_sided := int(np.sum(ends_listing == 1)):
        reading.warnings.append(f"Kept {plural(one_sided, 'link')} that only one end lists.")
    reading.warnings += self_loop_warnings(int(np.sum(here == there)))
    missing: list[int] = listed[~defined].tolist()
    return missing


def _report_missing(source: Source, reading: Reading, missing: list[int], core_only: bool) -> None:
    """Warn of missing routers, or refuse the map if many lie past its last one, as after a cut at a line end.

    The published 6461.r0.cch is cut off in this way, so r0 maps get a warning and not a refusal.
    """
    absent = dict.fromkeys(map(str, missing))
    last = reading.routers[-1].key
    past_the_end = min(missing) > int(last)
    if past_the_end and len(absent) >= _MISSING_IF_CUT_OFF and not core_only:
        raise source.error(
            f"The map is cut off: it ends at router {last}, but refers to {len(absent):,} later ones.",
            "Download or copy it again.",
        )
    reading.warnings.append(
        f"Left out {plural(len(missing), 'link')} to routers that the file does not define "
        f"({examples(absent)}). The map is incomplete{', and may be cut off' if past_the_end else ''}."
    )


ROCKETFUEL = Format("rocketfuel", _MAP.detect, _read_map)
ROCKETFUEL_ALIASES = Format(ROCKETFUEL.name, ALIASES.detect, partial(read_aliases, format=ROCKETFUEL.name))
