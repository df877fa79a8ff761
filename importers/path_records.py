"""What measurements are made of."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Hop:
    """Who answered at one TTL: nobody if it is silent, several under load balancing."""

    responders: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Route:
    source: str | None
    target: str
    hops: tuple[Hop, ...]  # one per TTL, from 1
    reached: bool
    time: float | None = None  # seconds since 1970, UTC
    file: str | None = None
    line: int | None = None


@dataclass(frozen=True, slots=True)
class Observation:
    """What was seen at a path's end: counts, an exact loss or an interval. Losses are fractions."""

    receiver: str
    server: str | None = None
    path: tuple[str, ...] | None = None  # where the file itself lists the routers, both ends included
    sent: int | None = None
    lost: int | None = None
    loss: float | None = None
    low: float | None = None
    high: float | None = None
    round_trip: bool = False
    time: float | None = None
    file: str | None = None
    line: int | None = None
