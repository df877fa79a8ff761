"""Rocketfuel's interface addresses (`.al`), one row per interface.

    UID ADDRESS NAME

The uids should be those of the `.cch` map, but in the published 7018.al and 1239.al most are not.
A map names each router after one of its interfaces, so the two files are joined on that.
"""

import re

from losstomo_graph.importers.map_builder import MapBuilder
from losstomo_graph.importers.map_records import Router
from losstomo_graph.importers.reading import Reading
from losstomo_graph.importers.record_lines import LineGrammar, cut_off_warnings
from losstomo_graph.importers.source import Source
from losstomo_graph.importers.wording import counted

IPV4 = r"\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}"
ALIASES = LineGrammar(
    re.compile(rf"(\d++)\s++({IPV4})\s++(?![\d.]+ms$|[*(])(\S++)"),  # and no hop of a traceroute
    opening=re.compile(r"\d+\s+\d+\."),
    example="1 192.0.2.1 core1.example.net",
)


def read_aliases(source: Source, format: str) -> Reading:
    builder = MapBuilder(format, source.name)
    interfaces: dict[str, dict[str, str]] = {}
    for _, record in ALIASES.records(source):
        uid, address, name = record.groups()
        interfaces.setdefault(builder.router(uid).key, {})[address] = name
    reading = builder.finish()
    for router in reading.routers:
        router.addresses = tuple(interfaces[router.key])
        reading.interface_names[router.key] = tuple(interfaces[router.key].values())
    reading.details_only = True
    reading.warnings += cut_off_warnings(source)
    return reading


def match_aliases(routers: list[Router], aliases: Reading) -> dict[str, str]:
    """For each router of the map that the `.al` file holds, its uid there. Doubts go to the warnings."""
    owners: dict[str, str | None] = {}  # None where several routers share a name
    for router in aliases.routers:
        for name in router.addresses + aliases.interface_names[router.key]:
            owners[name] = router.key if owners.get(name, router.key) == router.key else None
    by_name = {router.key: uid for router in routers if (uid := owners.get(router.name or ""))}
    by_number = {router.key: router.key for router in routers if router.key in aliases.interface_names}

    if renumbered := sum(key != uid for key, uid in by_name.items()):
        if len(by_name) < len(by_number) / 2:
            return {}  # another network's file, which shares a few border routers
        aliases.warnings.append(
            f"It numbers {counted(renumbered, 'router')} differently from the map, "
            "so routers were matched by name and address, not by number."
        )
        return by_name
    if len(by_name) < len(by_number) / 2:
        if len(by_number) < len(aliases.routers):
            return {}
        aliases.warnings.append(
            "Its routers were matched by number alone, since few names agree with the map."
        )
    return by_number
