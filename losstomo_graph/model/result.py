"""The one result that every method gives, and that every output is drawn from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from losstomo_graph.model.findings import (
    Branch,
    Delay,
    Disagreement,
    Hotspot,
    Json,
    LinkFinding,
    PathFinding,
    Region,
    iso_time,
)
from losstomo_graph.model.survey import Label, RouteBasis

MOST_SOLUTIONS = 2**53 - 1  # larger counts are cut to this, which JSON readers still hold exactly


@dataclass
class Result:
    method: str
    links: list[LinkFinding]
    paths: list[PathFinding]
    branches: list[Branch]
    routes: RouteBasis
    round_trip: bool
    hotspots: list[Hotspot] = field(default_factory=list)  # worst first
    verdict: str = ""
    conclusive: bool = True  # false where the verdict is "cannot tell"
    unique: bool = True
    solutions: int | None = None  # how many are equally sparse, where they can be counted
    alternatives: list[dict[int, float]] = field(default_factory=list)  # each: link -> its other loss
    regions: list[Region] = field(default_factory=list)
    disagreements: list[Disagreement] = field(default_factory=list)
    learned: dict[str, float] | None = None
    detectable: float | None = None  # the least loss that would have shown on a typical link
    probes_needed: int | None = None  # on each path, to show a loss of 1%
    hop_counts: list[PathFinding] = field(default_factory=list)  # each: the route as far as a router
    rationing: list[str] = field(default_factory=list)  # hosts that ration their replies
    period: tuple[float, float] | None = None  # from the first timed probe to the last
    settings: dict[str, Any] = field(default_factory=dict)
    labels: dict[str, Label] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    hashing: dict[str, float] | None = None  # the probability of each kind, where routes of equal cost matter
    ways_back: bool = False  # a map, or traces towards the sources, gave some round trips their way back
    off_the_map: float = 0.0  # as in its survey
    delays: list[Delay] | None = None  # worst first; None where no round trip was measured
    started: tuple[float, float] | None = None  # when the first and the last run began

    @property
    def converging(self) -> bool:
        """Whether many sources send to one target."""
        one_target = all(path.hops[-1] == self.paths[0].hops[-1] for path in self.paths)
        return one_target and any(path.hops[0] != self.paths[0].hops[0] for path in self.paths)

    @property
    def sparsity(self) -> int:
        return len(self.hotspots)

    @property
    def faults(self) -> list[Hotspot]:
        return [hotspot for hotspot in self.hotspots if hotspot.fault]

    @property
    def queues(self) -> list[Hotspot | Delay]:
        """Every place that adds delay, whether it loses or not, the slowest first."""
        places: list[Hotspot | Delay] = [
            *(each for each in self.hotspots if each.queues),
            *(self.delays or ()),
        ]
        return sorted(places, key=lambda each: -(each.added_delay_ms or 0))

    def to_json(self) -> Json:
        """What `--json` prints."""
        return {
            key: list(part) if isinstance(part, Iterator) else part for key, part in self.json_parts().items()
        }

    def json_parts(self) -> Json:
        """The same with an iterator for each long list, so that it can be printed without being held."""
        links = self.links
        return {
            "method": self.method,
            "sparsity": self.sparsity,
            "unique": self.unique,
            "verdict": self.verdict,
            "conclusive": self.conclusive,
            "warnings": [str(warning) for warning in self.warnings],
            "routes": self.routes,
            "round_trip": self.round_trip,
            "hashing": self.hashing,
            "settings": self.settings,
            "learned": self.learned,
            "detectable": self.detectable,
            "probes_needed": self.probes_needed,
            "hotspots": [link.to_json() for link in self.hotspots],
            **({} if self.delays is None else {"delays": [each.to_json() for each in self.delays]}),
            "regions": [
                {
                    "probability": region.probability,
                    "probes_needed": region.probes_needed,
                    "settled_by": region.settled_by and region.settled_by._asdict(),
                    "candidates": [links[index].to_json() for index in region.links],
                }
                for region in self.regions
            ],
            "solutions": self.solutions,
            "alternatives": [
                [{"hops": list(links[index].hops), "loss": loss} for index, loss in changed.items()]
                for changed in self.alternatives
            ],
            "disagreements": [
                {
                    "text": each.text,
                    "hotspot": links[each.link].to_json(),
                    "against": [links[index].to_json() for index in each.others],
                }
                for each in self.disagreements
            ],
            "branches": map(Branch.to_json, self.branches),
            "links": map(LinkFinding.to_json, links),
            "observations": map(PathFinding.to_json, self.paths),
            "hop_counts": map(PathFinding.to_json, self.hop_counts),
            "rationing": self.rationing,
            "period": self.period and dict(zip(("start", "end"), map(iso_time, self.period), strict=True)),
            "labels": {
                key: {"name": label.name, "place": label.place, "silent": label.silent}
                for key, label in self.labels.items()
            },
        }
