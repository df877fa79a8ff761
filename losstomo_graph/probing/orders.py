"""What a round asks for, in terms that no tool dictates. A rate is in probes a second."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

from losstomo_graph.model.reading import Reading

SLOW = 1.0  # replies a second that nearly every host and router gives: the pace of ping and mtr
LARGE = 1350  # bytes of data: near a full frame, yet whole through the usual tunnels
LATE_REPLY_SECONDS = 3


@dataclass(frozen=True)
class TraceRoutes:
    targets: tuple[str, ...]
    rate: float
    other_flows: bool = False  # vary from probe to probe what varies from ping to ping


@dataclass(frozen=True)
class Ping:
    targets: tuple[str, ...]
    count: int  # to each
    pace: float  # pings a second to each
    size: int | None = None  # bytes of data; by default the tool's own
    port: int | None = None  # if they are no pings, but TCP SYNs to this port


@dataclass(frozen=True)
class CountHops:
    """Probes toward a target that run out at each hop from `first` to `last`, so that the routers answer."""

    target: str
    first: int
    last: int
    count: int  # at each hop
    rate: float
    size: int | None = None
    whole: bool = True  # the last hop is the target


Order = TraceRoutes | Ping | CountHops


class Prober(Protocol):
    """Carries out orders, on a real network or a simulated one."""

    @property
    def cost(self) -> int:
        """The probes that one ping takes."""

    @property
    def fastest(self) -> float:
        """The most pings a second to one target."""

    @property
    def stopped(self) -> bool:
        """Whether the user has asked for an end."""

    def now(self) -> float:
        """Seconds, on a clock that is never set."""

    def send(self, orders: Sequence[Order], deadline: float) -> list[Reading]:
        """All at once. What was measured is returned, even if the deadline or the user cuts it short."""

    def discard(self, reading: Reading) -> None:
        """Take it out of what is kept."""

    def set_aside(self, readings: Sequence[Reading], hosts: Collection[str]) -> list[Reading]:
        """Take the pings to these hosts out of what is kept of the readings, and return the rest."""
