"""A map's routers and links as properties."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from neo4j.spatial import WGS84Point

from losstomo_graph.model.map import Circuit, Link, Router, weights_of
from losstomo_graph.store.queries import Row
from losstomo_graph.store.records import MapRecord

_PLAIN_FIELDS = [field.name for field in fields(Router) if field.name not in ("addresses", "networks")]
_LINE_LENGTH = 11  # characters that fit across a router
_LINE = re.compile(rf"\S{{1,{_LINE_LENGTH}}}(?!\S)|\S{{1,{_LINE_LENGTH - 1}}}[-.:_]|\S+")
_HOST_NAME = re.compile(r"([\w-]+)\.[\w.-]+\.[A-Za-z]+\.?")


def router_row(router: Router, on: MapRecord) -> Row:
    """A router's properties, exactly as Neo4j gives them back."""
    row = {name: value for name in _PLAIN_FIELDS if (value := getattr(router, name)) is not None}
    if router.addresses:
        row["addresses"] = list(router.addresses)
    if router.networks:
        row["networks"], row["network_costs"], row["network_areas"] = map(
            list, zip(*router.networks, strict=True)
        )
    row["build"], row["map"] = on.build, on.name
    row.update(for_display(row))
    return row


def for_display(router: Row) -> Row:
    """What the Browser and spatial queries need of a router: a short caption, and its place as a point."""
    shown: Row = {"caption": _caption(router)}
    latitude, longitude = router.get("latitude"), router.get("longitude")
    if latitude is not None and longitude is not None and abs(latitude) <= 90 and abs(longitude) <= 180:
        shown["location"] = WGS84Point((longitude, latitude))
    return shown


def _caption(router: Row) -> str:
    """A router's key or name, or a host name's first part, with spaces where the Browser may wrap it.

    >>> [_caption({"key": key}) for key in ("gbr3-p50.sffca.ip.att.net", "203.0.113.254", "San Luis Obispo")]
    ['gbr3-p50', '203.0.113. 254', 'San Luis Obispo']
    """
    if router.get("kind") == "silent":
        return "*"
    text: str = router.get("name") or router["key"]
    text = found[1] if (found := _HOST_NAME.fullmatch(text)) else text
    return " ".join(_LINE.findall(text)) if len(text) > _LINE_LENGTH else text


def link_rows(links: Iterable[Link], ids: Mapping[str, str]) -> list[tuple[Any, ...]]:
    return [(ids[link.a], ids[link.b], *link_values(link)) for link in links]


def link_values(link: Link) -> tuple[Any, ...]:
    """The weights and latency of a link. If it has circuits, a list for each of their fields follows."""
    if not link.circuits:
        return *weights_of(link), link.latency
    # A property's list holds no null.
    columns = (
        None if None in column or not any(column) else list(column)
        for column in zip(*link.circuits, strict=True)
    )
    return *weights_of(link), link.latency, [each.interface for each in link.circuits], *list(columns)[1:]


def circuits_of(columns: list[Any] | None) -> tuple[Circuit, ...]:
    """The reverse of those lists."""
    if not columns:
        return ()
    count = len(columns[0])
    filled = (column or [empty] * count for column, empty in zip(columns, Circuit("", ""), strict=True))
    return tuple(map(Circuit, *filled))
