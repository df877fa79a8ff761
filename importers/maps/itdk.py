"""CAIDA's Internet Topology Data Kit. The four kinds of line come in a file each, or joined in one.

node N1:  ADDRESS ADDRESS ...
link L1:  N1[:ADDRESS] N2[:ADDRESS] [N3 ...]
node.AS N1 ASN METHOD
node.geo N1:  continent, country, region, city, latitude, longitude, ...   (separated by tabs)
"""

import re
from collections import Counter
from collections.abc import Container
from functools import lru_cache
from itertools import combinations

from losstomo_graph.importers.maps.map_builder import MapBuilder
from losstomo_graph.importers.text import cells, limits
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.record_lines import LineGrammar, cut_off_warnings
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import quoted
from losstomo_graph.model.map import Link
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import plural

_ADDRESS = r"(?:\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}|[\da-fA-F]{0,4}:[\da-fA-F:.]++)"
LINES = LineGrammar(
    re.compile(
        rf"node\s++(N\d++):(?P<node>(?:\s++{_ADDRESS})*+)"
        rf"|link\s++(L\d++):(?P<link>(?:\s++N\d++(?::{_ADDRESS})?)++)"
        r"|node\.AS\s++(N\d++):?\s++(?P<asn>-?\d{1,10})(?:\s++\S++)?"
        r"|node\.geo\s++(N\d++):(?P<geo>.*)"
    ),
    opening=re.compile(r"node\S*\s+N\d|link\s+L\d"),
    example="link L1:  N1:192.0.2.1 N2",
)
# Silent hops get made-up addresses: 224.0.0.0/3, ff00::/8, and 0.0.0.0/8 in releases up to 2013.
_STAND_IN = re.compile(r"(?:^|\s)(?:(?:0|22[4-9]|2[3-5]\d)\.|[fF]{2}\w\w:)")


class ItdkReader:
    """Has a method for each kind of line. Of a link's routers, it takes only those to `keep`, if given."""

    def __init__(self, name: str, keep: Container[str] | None = None) -> None:
        self.builder, self._keep = MapBuilder(ITDK.name, name), keep
        self.seen: Counter[str] = Counter()
        self._link_addresses: dict[str, list[str]] = {}

    def add(self, record: re.Match[str], source: Source, line: int) -> None:
        kind, group = record.lastgroup, record.lastindex
        assert kind and group
        self.seen[kind] += 1
        try:
            getattr(self, kind)(record[group - 1], record[group])
        except cells.CellError as error:
            raise error.at(source, line) from None

    def node(self, key: str, text: str) -> None:
        router, addresses = self.builder.router(key), text.split()
        if _STAND_IN.search(text):
            real = [address for address in addresses if not _STAND_IN.match(address)]
            self.seen["stand-in"] += len(addresses) - len(real)
            addresses = real
            router.kind = None if real else "silent"
        router.addresses += tuple(addresses)

    def link(self, key: str, text: str) -> None:
        builder, ends = self.builder, []
        for end in text.split():
            node, _, address = end.partition(":")
            if self._keep is not None and node not in self._keep:
                continue
            node = builder.router(node).key
            ends.append(node)
            if address and not _STAND_IN.match(address):
                self._link_addresses.setdefault(node, []).append(address)
        if len(ends) > 2:
            ends = list(dict.fromkeys(ends))
        if len(ends) < 2:
            self.seen["one end"] += self._keep is None
        elif len(ends) <= limits.MAX_CLIQUE_ROUTERS:
            for a, b in combinations(ends, 2):
                builder.add_link(Link(a, b))
        else:
            self.seen["star"] += 1
            builder.router(key).kind = "junction"
            for end in ends:
                builder.add_link(Link(key, end))

    def asn(self, key: str, text: str) -> None:
        number = int(text)
        self.builder.router(key).asn = number if number > 0 else None

    def geo(self, key: str, text: str) -> None:
        router = self.builder.router(key)
        router.place, router.latitude, router.longitude = _location(text)

    def finish(self) -> Reading:
        for key, addresses in self._link_addresses.items():
            self.builder.routers[key].add_addresses(addresses)
        reading = self.builder.finish(directed=False)
        reading.details_only = not (self.seen["node"] or self.seen["link"])
        if count := self.seen["stand-in"]:
            reading.warnings.append(f"Left out {plural(count, 'stand-in')} for the address of a silent hop.")
        if count := self.seen["one end"]:
            reading.warnings.append(f"Left out {plural(count, 'link')} with only one router.")
        if count := self.seen["star"]:
            reading.warnings.append(
                f"Made a star around a junction of {plural(count, 'link')} "
                f"among more than {limits.MAX_CLIQUE_ROUTERS} routers."
            )
        return reading


@lru_cache(maxsize=2**16)
def _location(text: str) -> tuple[str | None, float | None, float | None]:
    # A space may stand before the continent, as well as the first tab or in its place.
    fields = [cell.strip("* ") for cell in text.lstrip(" ").removeprefix("\t").split("\t")]
    if len(fields) < 2:
        raise cells.CellError(
            f"The place {quoted(text)} is cut off, or has lost its tabs.", "Copy the file again, as it is."
        )
    _, country, _, city, latitude, longitude = (fields + [""] * 4)[:6]
    place = ", ".join(filter(None, (city, country))) or None
    return (place, *cells.position(latitude, longitude)) if latitude and longitude else (place, None, None)


def _read(source: Source) -> Reading:
    _, first = next(LINES.records(source), (0, None))
    if first and first["link"]:
        source.require_at_most(limits.MAX_LINKS, "links", "link L")
    elif first:
        source.require_at_most(limits.MAX_ROUTERS, "routers", first[0].split()[0])

    reader = ItdkReader(source.name)
    for line, record in LINES.records(source):
        reader.add(record, source, line)
    reading = reader.finish()
    reading.warnings += cut_off_warnings(source)
    return reading


ITDK = Format("itdk", LINES.detect, _read)
