"""What a map is made of."""

from dataclasses import dataclass


@dataclass(slots=True)
class Router:
    """Every field that is not None or empty is stored as a property of the same name."""

    key: str
    name: str | None = None
    place: str | None = None
    backbone: bool | None = None
    addresses: tuple[str, ...] = ()
    latitude: float | None = None
    longitude: float | None = None
    asn: int | None = None
    kind: str | None = None  # set where it is no ordinary router: "junction", "external", "silent"


@dataclass(slots=True)
class Link:
    """One undirected pair of different routers, by key."""

    a: str
    b: str
    weight: float | None = None
    latency: float | None = None  # milliseconds
