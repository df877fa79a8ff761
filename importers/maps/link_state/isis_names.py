"""One key for each router of an IS-IS database, which calls it by its system id or by its host name.

An LSP's id holds at most 14 characters of the name. FRR names the LSPs so, but lists neighbours by system id.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from losstomo_graph.importers.maps.link_state.adverts import SEGMENT, Advert
from losstomo_graph.importers.text.wording import quoted

SYSTEM_ID = re.compile(r"[\dA-Fa-f]{4}\.[\dA-Fa-f]{4}\.[\dA-Fa-f]{4}")

_MUTUAL = 0.9  # the least share of adjacencies that both ends list, if the ids are matched rightly


def name_routers(adverts: Sequence[Advert], hostnames: Mapping[int, str], table: Mapping[str, str]) -> None:
    """Rename the nodes and neighbours of one level's adverts. `table` gives host names by system id."""
    owners, spellings = _owners(adverts, hostnames)
    keys = {**table, **spellings, **{owner: owner for owner in owners}}
    listed = {each.neighbour[:-3] for advert in adverts for each in advert.adjacencies}
    if hostnames and not table and listed - keys.keys() and all(map(SYSTEM_ID.fullmatch, listed)):
        keys |= _by_order(adverts, owners, sorted(listed))
    for advert, owner in zip(adverts, owners, strict=True):
        advert.node = _node(owner, advert.node)
        advert.adjacencies = [
            each._replace(neighbour=_node(keys.get(name := each.neighbour[:-3], name), each.neighbour))
            for each in advert.adjacencies
        ]


def _node(router: str, printed: str) -> str:
    return router if printed.endswith(".00") else f"{SEGMENT}{router}.{printed[-2:].lower()}"


def _owners(adverts: Sequence[Advert], hostnames: Mapping[int, str]) -> tuple[list[str], dict[str, str]]:
    """The router of each advert, and the router of each printed name that means only one."""
    owners, latest, firsts = [], {}, Counter[str]()
    named: set[str] = set()
    for advert in adverts:
        printed = advert.node[:-3]
        if advert.part == "00" and not advert.segment:
            latest[printed] = hostnames.get(advert.line, printed)
            firsts[printed] += 1
            if latest[printed] in named and not advert.withdrawn:
                raise advert.error(
                    f"Two routers are called {quoted(latest[printed])}.",
                    "Save the database with 'hostname dynamic' off, so that it shows system ids.",
                )
            named.update(() if advert.withdrawn else [latest[printed]])
        owners.append(latest.get(printed, printed))
    return owners, {printed: key for printed, key in latest.items() if firsts[printed] == 1}


def _by_order(adverts: Sequence[Advert], owners: Sequence[str], ids: Sequence[str]) -> dict[str, str]:
    """The router of each system id, by the rule that a database is printed in the order of the ids."""
    pairs = list(zip(adverts, owners, strict=True))
    routers = list(dict.fromkeys(owner for advert, owner in pairs if advert.adjacencies))
    keys = dict(zip(ids, routers, strict=False))
    steps = {
        (_node(owner, advert.node), _node(keys.get(each.neighbour[:-3], ""), each.neighbour))
        for advert, owner in pairs
        for each in advert.adjacencies
    }
    if len(ids) != len(routers) or sum(step[::-1] in steps for step in steps) < _MUTUAL * len(steps):
        raise adverts[0].error(
            "The LSPs go by host name and their neighbours by system id, and the two cannot be matched.",
            "Save the output of 'show isis hostname' in the same file.",
        )
    return keys
