"""What every method starts from: paths, and what was seen at their ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple

from losstomo_graph.model.evidence import Counts, Evidence, Observation, is_dead

Hops = tuple[str, ...]
RouteBasis = Literal["assumed", "traced", "given"]

OWN, PROVIDER = "own network", "provider"
"""The owners of the private addresses at the start of a route, and of shared space (RFC 6598) there."""

UNTRACED = "untraced stretch"


def physical_links(hops: Hops) -> list[Hops]:
    """Each pair of neighbours. A link "at a router" is its own only step."""
    return list(pairwise(hops)) or [hops]


class Unseen(NamedTuple):
    """A part of a path, between two places, where the probes may have gone another way."""

    start: int
    stop: int
    # The path's own hops are those of a carved tree or of another flow's trace, and may be just the route.
    as_shown: bool = False
    ways: tuple[tuple[Hops, float], ...] = ()  # that traces show, with their shares; else the map's routes


@dataclass(slots=True, unsafe_hash=True)
class MeasuredPath:
    """Router keys in the direction of travel, with all that was seen at their end."""

    hops: Hops
    evidence: Evidence | None = None
    runs: Sequence[Observation] = field(default=(), compare=False)  # what the evidence is the sum of
    unseen: tuple[Unseen, ...] = ()

    @property
    def counts(self) -> Counts | None:
        return self.evidence if isinstance(self.evidence, Counts) else None

    @property
    def dead(self) -> bool:
        return is_dead(self.evidence)


@dataclass(frozen=True, slots=True)
class Label:
    """How a router is shown to people."""

    name: str | None = None
    place: str | None = None
    silent: bool = False
    unreached_from: tuple[str, ...] = ()  # the sources whose traces to it all stopped short
    latitude: float | None = None
    longitude: float | None = None
    owner: str | None = None  # an AS such as "AS64496", or `OWN` or `PROVIDER`


@dataclass(frozen=True)
class Survey:
    """Distinct, loop-free paths of two routers or more."""

    paths: Sequence[MeasuredPath]
    routes: RouteBasis = "given"
    round_trip: bool = False
    labels: Mapping[str, Label] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    hop_counts: Sequence[MeasuredPath] = ()  # each: a path as far as a router, and that router's answers
    off_the_map: float = 0.0  # the share of the traced routes that a map's costs would not have chosen

    def last_answer(self, path: MeasuredPath) -> int:
        """The place of the last router that answered, where no trace or ping got to the end; else 0."""
        label = self.labels.get(path.hops[-1])
        if not (label and path.hops[0] in label.unreached_from and path.dead):
            return 0
        filled = {
            place
            for each in path.unseen
            if not (each.as_shown or each.ways)
            for place in range(each.start + 1, each.stop)
        }
        labels = (self.labels.get(key, Label()) for key in path.hops[:-1])
        return max(place for place, label in enumerate(labels) if not (label.silent or place in filled))


def unseen_before(unseen: Sequence[Unseen], place: int) -> tuple[Unseen, ...]:
    """A path's unseen parts, as far as one of its routers. Within traced ways, that is their first."""
    return tuple(
        each._replace(stop=place, ways=tuple((way[:2], share) for way, share in each.ways))
        if place < each.stop
        else each
        for each in unseen
        if each.start < place
    )
