"""What every method starts from: paths, and what was seen at their ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

from losstomo_graph.model.evidence import Counts, Evidence, Observation, is_dead

Hops = tuple[str, ...]
RouteBasis = Literal["assumed", "traced", "given"]


def physical_links(hops: Hops) -> list[Hops]:
    """Each pair of neighbours. A link "at a router" is its own only step."""
    return list(pairwise(hops)) or [hops]


@dataclass(slots=True, unsafe_hash=True)
class MeasuredPath:
    """Router keys in the direction of travel, with all that was seen at their end."""

    hops: Hops
    evidence: Evidence | None = None
    runs: Sequence[Observation] = field(default=(), compare=False)  # what the evidence is the sum of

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


@dataclass(frozen=True)
class Survey:
    """Distinct, loop-free paths of two routers or more."""

    paths: Sequence[MeasuredPath]
    routes: RouteBasis = "given"
    round_trip: bool = False
    labels: Mapping[str, Label] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    hop_counts: Sequence[MeasuredPath] = ()  # each: a path as far as a router, and that router's answers

    def last_answer(self, path: MeasuredPath) -> int:
        """The place of the last router that answered, where no trace or ping got to the end; else 0."""
        label = self.labels.get(path.hops[-1])
        if not (label and path.hops[0] in label.unreached_from and path.dead):
            return 0
        labels = (self.labels.get(key, Label()) for key in path.hops[:-1])
        return max(place for place, label in enumerate(labels) if not label.silent)
