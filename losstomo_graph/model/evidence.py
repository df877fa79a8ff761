"""What measuring tools saw, with all that they knew of it. Losses are fractions, and round trips are in ms.

No record is changed once it is made. The common ones are not frozen, which would triple the time to make one.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from losstomo_graph.errors import InputError

if TYPE_CHECKING:  # reading a table needs no numpy
    from losstomo_graph.support.arrays import Flags, Floats, Ints

Flow = Literal["icmp", "udp", "tcp"]
"""As a rule, balancers send all ICMP echoes between two hosts one way. UDP and TCP probes vary in port."""

FEWEST_ROUNDS = 4
"""Timed runs on a path. With fewer, it does not show what is usual for it."""


@dataclass(slots=True, eq=False)
class Probes:
    """Each probe's fate, in the order of sending."""

    lost: "Flags"
    time: "Floats | None" = None  # of the sending, in seconds since 1970; None where only the order is known
    round_trip: "Floats | None" = None  # of each reply; NaN for a probe that was lost

    def __getitem__(self, chosen: "Ints | Flags") -> "Probes":
        time, round_trip = (None if each is None else each[chosen] for each in (self.time, self.round_trip))
        return Probes(self.lost[chosen], time, round_trip)


class RoundTrips(NamedTuple):
    """The round-trip times of some replies, as far as the tool sums them up."""

    mean: float
    best: float | None = None
    worst: float | None = None
    deviation: float | None = None

    @classmethod
    def of(cls, times: Sequence[float]) -> "RoundTrips | None":
        return cls(sum(times) / len(times), min(times), max(times)) if times else None


@dataclass(slots=True, unsafe_hash=True)
class Counts:
    sent: int
    lost: int
    probes: Probes | None = field(default=None, compare=False)  # `sent` of them, where the tool lists each
    round_trips: RoundTrips | None = field(default=None, compare=False)  # where `probes` does not have them

    @classmethod
    def total(cls, parts: "Iterable[Counts]") -> "Counts":
        sent, lost = zip(*((part.sent, part.lost) for part in parts), strict=True)
        return cls(sum(sent), sum(lost))


@dataclass(frozen=True, slots=True)
class Rate:
    """An exact loss."""

    loss: float


@dataclass(frozen=True, slots=True)
class Interval:
    low: float
    high: float


Evidence = Counts | Rate | Interval
_COLUMNS = ("sent", "lost", "loss", "low", "high")


class Hop(NamedTuple):
    """One TTL. Nobody answers at a silent hop, and several routers do under load balancing."""

    responders: tuple[str, ...] = ()
    sent: int = 0  # probes with this TTL; 0 where the output does not count them
    lost: int = 0


dataclass(init=False, repr=False, eq=False)(Hop)  # so that `replace` and `asdict` take it, as they do a Route


@dataclass(slots=True, unsafe_hash=True)
class Route:
    """One trace. Routers and ends are addresses where the file gives them, and names otherwise."""

    source: str | None
    target: str
    hops: tuple[Hop, ...]  # one per TTL, from 1
    reached: bool
    time: float | None = None  # seconds since 1970, UTC
    file: str | None = None
    line: int | None = None
    names: tuple[tuple[str, str], ...] = ()  # (address, name), for hops and target
    source_name: str | None = None  # the host name, where `source` is an address
    skips: bool = False  # the last hop answered a probe of far higher TTL, so its distance is unknown
    refused: bool = False  # a router answered with an "unreachable" notice
    guessed: bool = False  # the output names no target, so the last hop stands for it
    counts: tuple[int, int] | None = None  # sent and lost, of those of its probes that are as good as pings
    flow: Flow | None = None  # None where the output does not say
    sustained: bool = False  # every hop was probed over and over, as by mtr, so its counts measure loss
    size: int | None = None  # as in Observation
    reply_ttl: int | None = None  # left in the target's reply
    # A table of hops sums up the round trips at each TTL. A trace lists its replies: a TTL, then its ms.
    # Those of a lone trace are never used, so they may stay text, with spaces between them.
    round_trips: tuple[RoundTrips | None, ...] = field(default=(), compare=False)
    replies: Sequence[float] | str = field(default=(), compare=False)


def _column(name: str) -> property:
    return property(lambda observation: getattr(observation.evidence, name, None))


@dataclass(slots=True, unsafe_hash=True)
class Observation:
    """What one run of a tool, or one row of a table, saw at a path's end."""

    receiver: str
    server: str | None = None
    path: tuple[str, ...] | None = None  # where the file itself lists the routers, both ends included
    evidence: Evidence | None = None
    round_trip: bool = False
    time: float | None = None  # of the run's start
    file: str | None = None
    line: int | None = None
    receiver_name: str | None = None  # the name that was asked for, where `receiver` is an address
    server_name: str | None = None
    from_trace: bool = False  # the probes had a limited TTL, as mtr's have
    size: int | None = None  # of a probe, in bytes; tools differ in which headers they count
    flow: Flow | None = None
    reply_ttl: int | None = None  # the commonest TTL left in the replies
    at_target: Counts | None = None  # of a middle hop's count: what the same traces saw at the end of `path`
    port: int | None = None  # of TCP probes
    may_be_router: bool = False  # the receiver is a report's last row, with signs that it is not the target

    # The evidence as a table's columns. Those of the other kinds are None.
    sent, lost, loss, low, high = map(_column, _COLUMNS)

    @property
    def counts(self) -> Counts | None:
        return self.evidence if isinstance(self.evidence, Counts) else None


def _taking_columns(init: Callable[..., None]) -> Callable[..., None]:
    """Let the constructor take the columns too, so that `replace(observation, lost=0)` works."""

    @wraps(init)
    def with_columns(self: Observation, *fields: Any, **named: Any) -> None:
        columns = named and {name: named.pop(name) for name in _COLUMNS if name in named}
        init(self, *fields, **named)
        if columns:
            self.evidence = evidence_of(**columns_of(self.evidence) | columns)

    return with_columns


Observation.__init__ = _taking_columns(Observation.__init__)  # type: ignore[method-assign]


def split_in_time(observation: Observation, part_of: "Callable[[Floats], Ints]") -> dict[int, Observation]:
    """The run's probes by the part of time that each was sent in, or the whole run by its start."""
    import numpy as np

    probes = observation.counts and observation.counts.probes
    if not probes or probes.time is None:
        return {int(part_of(np.array([observation.time]))[0]): observation}
    parts = part_of(probes.time)
    if parts.min() == parts.max():
        return {int(parts[0]): observation}
    order = np.argsort(parts, kind="stable")
    found = {}
    for some in np.split(order, np.flatnonzero(np.diff(parts[order])) + 1):
        part = probes[some]
        counts = Counts(len(some), int(part.lost.sum()), part)
        found[int(parts[some[0]])] = replace(observation, evidence=counts, time=float(probes.time[some[0]]))
    return found


def error_at(observation: Observation, problem: str, remedy: str) -> InputError:
    return InputError(problem, remedy, file=observation.file, line=observation.line)


def evidence_of(
    sent: int | None = None,
    lost: int | None = None,
    loss: float | None = None,
    low: float | None = None,
    high: float | None = None,
) -> Evidence | None:
    """The evidence in the columns of a table. No probes sent is no evidence.

    >>> evidence_of(sent=0, lost=0, loss=0.1)
    Rate(loss=0.1)
    """
    if sent:
        return Counts(sent, lost or 0)
    if low is not None and high is not None:
        return Interval(low, high)
    return None if loss is None else Rate(loss)


def is_dead(evidence: Evidence | None) -> bool:
    """Whether nothing arrived."""
    if isinstance(evidence, Counts):
        return evidence.lost == evidence.sent
    return evidence is not None and (evidence.loss if isinstance(evidence, Rate) else evidence.low) == 1


def columns_of(evidence: Evidence | None) -> dict[str, Any]:
    """The reverse of `evidence_of`, with None in the columns of the other kinds."""
    return {name: getattr(evidence, name, None) for name in _COLUMNS}


ATLAS_PROBE = "probe "  # how the key of a RIPE Atlas source starts
_UNNAMED = "unnamed target behind "


def unnamed_target(hops: Sequence[Hop]) -> str:
    """What to call a target that never answered, in output that does not name it."""
    return _UNNAMED + next((hop.responders[0] for hop in reversed(hops) if hop.responders), "the source")


def is_unnamed(target: str) -> bool:
    return target.startswith(_UNNAMED)
