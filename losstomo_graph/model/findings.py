"""What a result says of each link, path and branch. The JSON field names are a promise to scripts.

Losses are fractions. None means unknown, never zero.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, Self

from losstomo_graph.model.survey import Hops, Unseen, physical_links

Json = dict[str, Any]
Status = Literal["down", "lossy", "minor", "suspect", "clean", "unknown"]
Proof = Literal["proved clean", "proved lossy", "undecided"]
HotspotKind = Literal["link", "router", "unanswered"]
Direction = Literal["forward", "both"]

SURE = 0.9
"""The probability from which a finding is stated without a "may", announced, or acted on."""

LEAST_QUEUE = 5.0
"""In ms: a smaller delay is the jitter of hosts and routers."""

LEAST_DELAY = 20.0
"""In ms: the least that a place must add to be named for it. Managed queues aim for 5 to 15."""

_BEYOND_CHANCE = 3  # standard errors
_WHERE_KNOWN = ("low", "high", "probability", "detectable", "sent", "lost", "server")


@dataclass(slots=True)
class LinkFinding:
    """One logical link. Its loss lies somewhere on `hops` or `also`; one router means "at this router".

    `minor` is loss under the reporting limit, and `suspect` is a candidate that was not named.
    """

    hops: Hops
    status: Status
    loss: float | None
    receivers: int
    paths: int
    sent: int | None = None  # summed over the paths that cross it
    lost: int | None = None
    low: float | None = None
    high: float | None = None
    probability: float | None = None
    detectable: float | None = None
    least: float = 0.0  # the bounds that hold with no assumption of sparsity
    most: float = 1.0
    ambiguous: bool = False
    movable: bool = False  # an equally sparse answer within the intervals leaves it clean
    also: tuple[Hops, ...] = ()
    parent: int | None = None  # on a tree, the next link toward its root
    server: str | None = None  # set where each server's tree was solved alone
    two_way: bool = False  # it also stands for the other direction of its links

    @property
    def down(self) -> bool:
        return self.status == "down"

    @property
    def hotspot(self) -> bool:
        return self.status in ("down", "lossy")

    @property
    def stretches(self) -> tuple[Hops, ...]:
        return (self.hops, *self.also)

    @property
    def steps(self) -> list[Hops]:
        """Its physical links, or its one router."""
        return [step for hops in self.stretches for step in physical_links(hops)]

    @property
    def proof(self) -> Proof:
        return "proved lossy" if self.least > 0 else "proved clean" if self.most == 0 else "undecided"

    def to_json(self) -> Json:
        found: Json = {
            "hops": list(self.hops),
            "loss": self.loss,
            "down": self.down,
            "receivers": self.receivers,
            "ambiguous": self.ambiguous,
            "status": self.status,
            "paths": self.paths,
            "least": self.least,
            "most": self.most,
            "proof": self.proof,
            "movable": self.movable,
        }
        for name in _WHERE_KNOWN:
            if (value := getattr(self, name)) is not None:
                found[name] = value
        if self.also:
            found["also"] = [list(hops) for hops in self.also]
        return found


def iso_time(seconds: float) -> str:
    """A time in ISO 8601, in UTC.

    >>> iso_time(86_400.25)
    '1970-01-02T00:00:00.250+00:00'
    """
    return datetime.fromtimestamp(round(seconds, 3), UTC).isoformat(timespec="milliseconds")


@dataclass(frozen=True, slots=True)
class Spell:
    """A time in which a hotspot was down or lossy. Times are seconds since 1970."""

    start: float
    end: float
    loss: float  # during the spell
    down: bool

    def to_json(self) -> Json:
        times = {"start": iso_time(self.start), "end": iso_time(self.end)}
        return times | {"loss": self.loss, "down": self.down}


@dataclass(frozen=True, slots=True)
class DelaySpell:
    """A time in which a place had a queue."""

    start: float
    end: float
    added_delay_ms: float

    def to_json(self) -> Json:
        return {
            "start": iso_time(self.start),
            "end": iso_time(self.end),
            "added_delay_ms": self.added_delay_ms,
        }


class Interface(NamedTuple):
    """One end of a link."""

    router: str
    interface: str  # its name, address or subnet
    towards: str


@dataclass(slots=True, kw_only=True)
class Delay:
    """A place that adds queueing delay, and loses nothing to speak of. It is placed as a hotspot is."""

    hops: Hops
    also: tuple[Hops, ...] = ()
    added_delay_ms: float  # the mean over its spells, or over the run if it has none
    low: float
    high: float
    probability: float
    paths: int
    spells: tuple[DelaySpell, ...] = ()
    delay_timeline: tuple[float | None, ...] = ()  # the mean on its paths, in equal parts of `Result.period`
    interfaces: tuple[Interface, ...] = ()  # of its links, where the map knows them
    owners: tuple[str | None, ...] = ()  # whose network each of `hops` is in

    @property
    def stretches(self) -> tuple[Hops, ...]:
        return (self.hops, *self.also)

    @property
    def steps(self) -> list[Hops]:
        return [step for hops in self.stretches for step in physical_links(hops)]

    def to_json(self) -> Json:
        figures = {
            name: getattr(self, name) for name in ("added_delay_ms", "low", "high", "probability", "paths")
        }
        optional: Json = {
            "also": list(map(list, self.also)),
            "spells": [each.to_json() for each in self.spells],
        }
        optional["interfaces"] = [each._asdict() for each in self.interfaces]
        optional["owners"] = list(self.owners)
        return (
            {"hops": list(self.hops)} | figures | {name: value for name, value in optional.items() if value}
        )


class NextProbe(NamedTuple):
    """A measurement that is still to be made."""

    tool: Literal["trace", "ping"]
    source: str
    target: str


@dataclass(slots=True, kw_only=True)
class Hotspot(LinkFinding):
    """The smallest set of places that surely holds a loss: the stretch `hops`, and any in `also`.

    `probability` is the whole set's. `loss` is the mean over the run, spells and all.
    """

    kind: HotspotKind = "link"
    likeliest: Hops
    links: tuple[int, ...]  # the stretch, as indices into `Result.links`; the likeliest comes first
    spells: tuple[Spell, ...] = ()  # in order of time; none where the loss was steady, or has no times
    timeline: tuple[tuple[int, int], ...] = ()  # (sent, lost) in equal parts of `Result.period`
    may_be_host: bool = False  # it ends at a target, which may itself be dropping the probes
    may_be_return: bool = False  # it is a way back, or reply TTLs show that its paths have another
    above_size: int | None = None  # only probes of more bytes than this are lost
    protocol: str | None = None  # only probes of this protocol are lost
    same_as: tuple[Hops, ...] = ()  # other hotspots that are probably this one, seen by other addresses
    direction: Direction | None = None  # "forward" is the order of its hops; None if the data do not show it
    detour: Hops = ()  # where routing moves the traffic while it is down
    settled_by: NextProbe | None = None  # what would best tell its places apart
    added_delay_ms: float | None = None  # this and the timeline are as in `Delay`
    delay_timeline: tuple[float | None, ...] = ()
    interfaces: tuple[Interface, ...] = ()  # as in `Delay`; those of its likeliest link come first
    owners: tuple[str | None, ...] = ()  # as in `Delay`
    lost_size: int | None = None  # the least that loses, if its probes were all larger than others

    @property
    def queues(self) -> bool:
        return (self.added_delay_ms or 0) >= LEAST_QUEUE

    @classmethod
    def of(cls, link: LinkFinding, index: int) -> Self:
        """The hotspot that is just this logical link."""
        return cls(
            *(getattr(link, each.name) for each in fields(LinkFinding)),
            kind="link" if len(link.hops) > 1 else "router",
            likeliest=link.hops,
            links=(index,),
        )

    @property
    def fault(self) -> bool:
        """Whether it is a fault of the network, which a host that never answers is not."""
        return self.kind != "unanswered"

    def to_json(self) -> Json:
        found = LinkFinding.to_json(self) | {"kind": self.kind, "likeliest": list(self.likeliest)}
        if self.added_delay_ms is not None:
            found["added_delay_ms"] = self.added_delay_ms
        optional = {
            "spells": [spell.to_json() for spell in self.spells],
            "may_be_host": self.may_be_host,
            "may_be_return": self.may_be_return,
            "above_size": self.above_size,
            "lost_size": self.lost_size,
            "protocol": self.protocol,
            "owners": list(self.owners or [None] * len(self.hops)),
            "same_as": [list(hops) for hops in self.same_as],
            "direction": self.direction,
            "detour": list(self.detour),
            "settled_by": self.settled_by and self.settled_by._asdict(),
            "interfaces": [each._asdict() for each in self.interfaces],
        }
        return found | {name: value for name, value in optional.items() if value}


def probe_class(hotspot: Hotspot) -> tuple[int | None, str | None]:
    """The size and protocol to which a hotspot's loss is confined. Both are None if it hits all probes."""
    return hotspot.above_size, hotspot.protocol


def over_protocol(hotspot: Hotspot) -> str:
    """The words that follow a silent host's name if it ignores only one protocol."""
    return f" (over {hotspot.protocol.upper()})" if hotspot.protocol else ""


def worst_first(hotspots: Iterable[Hotspot]) -> list[Hotspot]:
    """Sort hotspots by their loss, with the hosts that never answer after the faults."""
    return sorted(hotspots, key=lambda each: (not each.fault, -(each.loss or 0), -each.paths, each.hops))


def link_hotspots(links: Iterable[LinkFinding]) -> list[Hotspot]:
    """One hotspot for each lossy link, as the paper's methods give them."""
    return worst_first(Hotspot.of(link, index) for index, link in enumerate(links) if link.hotspot)


@dataclass(slots=True)
class PathFinding:
    """One path, with what was seen at its end. Without an observation it has no `links`."""

    hops: Hops
    links: tuple[int, ...] = ()  # indices into `Result.links`, in the order of travel
    sent: int | None = None
    lost: int | None = None
    loss: float | None = None
    low: float | None = None
    high: float | None = None
    withheld: bool | None = None  # it ends at a router that probably rations; None if the run does not say
    unseen: tuple[
        Unseen, ...
    ] = ()  # where `hops` shows only one of the routes that its probes may have taken
    probed_by: tuple[str, ...] = ()  # of one that nothing came back on: such as "by ping"
    in_class: tuple[int, int] | None = None  # sent and lost, of the one class that the worst hotspot hits

    def loses_more_than(self, further: "PathFinding") -> bool:
        """Whether this path loses more than one that goes further, beyond chance."""
        if not (self.sent and further.sent):
            return False
        lost, lost_further = self.lost or 0, further.lost or 0
        pooled = (lost + lost_further) / (self.sent + further.sent)
        error = math.sqrt(pooled * (1 - pooled) * (1 / self.sent + 1 / further.sent))
        return lost / self.sent - lost_further / further.sent > _BEYOND_CHANCE * error

    def to_json(self) -> Json:
        return {
            "path": list(self.hops),
            "sent": self.sent,
            "lost": self.lost,
            "loss": self.loss,
            "low": self.low,
            "high": self.high,
        }


def withholding(paths: Sequence[PathFinding]) -> set[Hops]:
    """The ways to the routers that withhold replies.

    The paper's methods and older stored runs do not say, so there it takes a longer path that lost less.
    """
    found = {path.hops for path in paths if path.withheld}
    unjudged = {path.hops: path for path in paths if path.withheld is None}
    for path in paths if unjudged else ():
        ways = (unjudged.get(path.hops[:stop]) for stop in range(2, len(path.hops)))
        found.update(way.hops for way in ways if way and way.loses_more_than(path))
    return found


@dataclass(slots=True)
class Branch:
    """A router where measured paths split or meet. A neighbour equal to `router` is a path's end."""

    router: str
    into: tuple[str, ...]
    out_of: tuple[str, ...]
    threshold: int | None  # the least K at which Lemma 1 bites; None where the lemma does not apply
    lemma1: bool = False
    ambiguous: bool = False
    alternative: str | None = None  # the other equally sparse explanation, in a sentence

    @property
    def g_in(self) -> int:
        return len(self.into)

    @property
    def g_out(self) -> int:
        return len(self.out_of)

    @property
    def sides(self) -> tuple[list[Hops], list[Hops]]:
        """Lemma 1's two sets of links: any one loss on each link of either gives the same path losses."""
        router = self.router
        return (
            [(router,) if other == router else (other, router) for other in self.into],
            [(router,) if other == router else (router, other) for other in self.out_of],
        )

    def to_json(self) -> Json:
        found: Json = {
            "router": self.router,
            "g_in": self.g_in,
            "g_out": self.g_out,
            "lemma1": self.lemma1,
            "ambiguous": self.ambiguous,
            "threshold": self.threshold,
            "alternative": self.alternative,
        }
        if self.lemma1:
            found["patterns"] = [[list(hops) for hops in side] for side in self.sides]
        return found


@dataclass(slots=True)
class Region:
    """Loss that is probably on one of these links, likeliest first."""

    links: tuple[int, ...]
    probability: float
    probes_needed: int | None = None  # on each of their paths, to settle it
    settled_by: NextProbe | None = None


@dataclass(slots=True)
class Disagreement:
    """A hotspot of one tree, and the links of another tree that contradict it."""

    link: int
    others: tuple[int, ...]
    text: str
