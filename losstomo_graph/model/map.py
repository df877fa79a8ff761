"""What a map is made of."""

from collections.abc import Iterable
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


def weights_of(link: Link) -> tuple[float | None, float | None]:
    """The cost in each direction."""
    return link.weight, link.reverse_weight or link.weight
