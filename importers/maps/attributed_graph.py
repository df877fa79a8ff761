"""What GML, GraphML and node-link JSON share: nodes and edges with named attributes."""

import html
import ipaddress
import re
from collections.abc import Mapping
from contextlib import suppress

from losstomo_graph.importers.maps.map_builder import MapBuilder
from losstomo_graph.importers.text import cells
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import quoted
from losstomo_graph.model.map import Link, Router
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import plural

Attributes = Mapping[str, object]  # by lower-case name

_ENTITY = re.compile(r"&#?\w{1,10};")
_HALF_CHARACTER = re.compile("[\ud800-\udfff]")  # JSON can spell these, but nothing can store them
_TRUE, _FALSE = ("1", "true"), ("0", "false")


class AttributedGraph:
    def __init__(self, format: str, source: Source) -> None:
        self._source = source
        self._builder = MapBuilder(format, source.name)
        self._off_earth = 0

    def add_node(self, key: object, attributes: Attributes, line: int | None) -> None:
        name = _first(attributes, "name", "label", "shared_name")
        router = Router(
            self._key(key, "A node has no id.", line),
            name=None if name == "None" else name,  # how the Topology Zoo spells "no name"
            place=_first(attributes, "place", "location", "city", "country"),
            addresses=_addresses(attributes),
        )
        if backbone := _first(attributes, "backbone"):
            router.backbone = backbone.lower() in _TRUE
        if asn := re.fullmatch(r"(?:AS)?(\d{1,10})", _first(attributes, "asn") or ""):
            router.asn = int(asn[1])
        if (_first(attributes, "hyperedge") or "").lower() in _TRUE:
            router.kind = "junction"
        elif (_first(attributes, "internal") or "").lower() in _FALSE:
            router.kind = "external"
        latitude, longitude = _first(attributes, "latitude", "lat"), _first(attributes, "longitude", "lon")
        if latitude and longitude:
            try:
                router.latitude, router.longitude = cells.position(latitude, longitude)
            except cells.CellError:
                self._off_earth += 1
        self._builder.add_router(router, line)

    def add_edge(self, a: object, b: object, attributes: Attributes, line: int | None) -> None:
        link = Link(
            self._key(a, "An edge has no source.", line), self._key(b, "An edge has no target.", line)
        )
        try:
            if weight := _first(attributes, "weight", "cost", "metric"):
                link.weight = cells.weight(weight)
            if latency := _first(attributes, "latency"):
                link.latency = cells.latency(latency)
        except cells.CellError as error:
            problem, remedy = error.args
            ends = f"It is on the link from {quoted(link.a)} to {quoted(link.b)}."
            raise self._source.error(f"{problem} {ends}", remedy, line) from None
        self._builder.add_link(link)

    def finish(self, attributes: Attributes, directed: bool) -> Reading:
        reading = self._builder.finish(directed=directed)
        if self._off_earth:
            reading.warnings.append(
                f"Left out {plural(self._off_earth, 'position')} that no place on Earth has."
            )
        layer = _first(attributes, "layer")
        if layer and layer != "IP":
            reading.warnings.append(f"The map's layer is {quoted(layer)}, so its links may not be IP links.")
        return reading

    def _key(self, value: object, problem: str, line: int | None) -> str:
        key = _text(value)
        if not key:
            raise self._source.error(problem, "Give every node an id, and every edge both its ends.", line)
        return key


def unescaped(text: str) -> str:
    """Spell out entities such as `&amp;`, and leave a bare ampersand alone."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def _first(attributes: Attributes, *names: str) -> str | None:
    for name in names:
        if name in attributes and (text := _text(attributes[name])):
            return text
    return None


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # pandas turns the id 7 into 7.0
    return "" if value is None else _HALF_CHARACTER.sub("\ufffd", str(value).strip())


def _addresses(attributes: Attributes) -> tuple[str, ...]:
    value = attributes.get("addresses") or attributes.get("ip") or attributes.get("address")
    if not value:
        return ()
    found: dict[str, None] = {}
    for word in re.findall(r"[\w.:]+", str(value)):
        with suppress(ValueError):  # `address` may well be a street
            found[str(ipaddress.ip_address(word))] = None
    return tuple(found)
