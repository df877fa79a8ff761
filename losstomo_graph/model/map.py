"""What a map is made of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

OVERLOADED = "overloaded"
"""The kind of a router that carries no transit: packets only start or end at it, or in its networks."""

LEVEL_1, LEVEL_2 = "level 1", "level 2"
"""The areas of IS-IS. One of level 1 has its area address after these words."""

BACKBONES = ("0.0.0.0", LEVEL_2)
"""The area that joins the others, in OSPF and in IS-IS."""


class Network(NamedTuple):
    """A prefix that a router delivers to directly."""

    prefix: str
    cost: float
    area: str


class Circuit(NamedTuple):
    """One cable or adjacency of a link. An interface is its name, address or subnet, and empty if unknown."""

    interface: str  # at the link's `a`
    far_interface: str
    weight: float | None = None
    reverse_weight: float | None = None
    area: str = ""

    def reversed(self) -> "Circuit":
        return Circuit(self.far_interface, self.interface, self.reverse_weight, self.weight, self.area)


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
    kind: str | None = (
        None  # set where it is no ordinary router: "junction", "external", "silent", OVERLOADED
    )
    networks: tuple[Network, ...] = ()

    def add_details(self, other: "Router") -> None:
        """Fill what is unknown here from another record of the same router."""
        self.name = self.name or other.name
        self.place = self.place or other.place
        self.kind = self.kind or other.kind
        self.asn = self.asn or other.asn
        if self.backbone is None:
            self.backbone = other.backbone
        if self.latitude is None:
            self.latitude, self.longitude = other.latitude, other.longitude
        self.networks = self.networks or other.networks
        if other.addresses:
            self.add_addresses(other.addresses)

    def add_addresses(self, addresses: Iterable[str]) -> None:
        self.addresses = tuple(dict.fromkeys((*self.addresses, *addresses)))


@dataclass(slots=True)
class Link:
    """One pair of different routers, by key. It carries packets both ways."""

    a: str
    b: str
    weight: float | None = None  # the cost from a to b
    latency: float | None = None  # milliseconds
    reverse_weight: float | None = None  # the cost from b to a, where that differs
    circuits: tuple[Circuit, ...] = ()  # where the map names interfaces or areas


def link_of(a: str, b: str, circuits: Sequence[Circuit]) -> Link:
    """The link that these circuits make up. Each way, it costs what the cheapest of them does."""
    there = min((each.weight for each in circuits if each.weight is not None), default=None)
    back = min((each.reverse_weight for each in circuits if each.reverse_weight is not None), default=None)
    return Link(a, b, there, reverse_weight=None if back == there else back, circuits=tuple(circuits))


def weights_of(link: Link) -> tuple[float | None, float | None]:
    """The cost in each direction."""
    return link.weight, link.reverse_weight or link.weight
