"""What a reader returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from operator import attrgetter

from losstomo_graph.model.evidence import Observation, Route
from losstomo_graph.model.map import Link, Router


@dataclass
class Reading:
    """All that one file held. Whatever was skipped is named in `warnings`."""

    format: str
    file: str
    routers: list[Router] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)
    observations: list[Observation] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    details_only: bool = False  # its routers only add details to those of another file, as `.al` to `.cch`
    interface_names: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by router key, from `.al`
    owners: dict[str, str] = field(default_factory=dict)  # by address or name: its AS, such as "AS64496"


def hosts_named(readings: Sequence[Reading]) -> set[str]:
    """The sources, targets and routers of the readings, as they are written there."""
    texts: set[str | None] = set()
    for reading in readings:
        hops = chain.from_iterable(map(attrgetter("hops"), reading.routes))
        texts.update(chain.from_iterable(map(attrgetter("responders"), hops)))
        texts.update(chain.from_iterable(map(attrgetter("source", "target"), reading.routes)))
        for observation in reading.observations:
            texts.update(observation.path or (observation.server, observation.receiver))
    return set(filter(None, texts))
