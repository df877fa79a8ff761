"""What a reader returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from losstomo_graph.importers.map_records import Link, Router
from losstomo_graph.importers.path_records import Observation, Route
from losstomo_graph.importers.source import Source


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


@dataclass(frozen=True)
class Format:
    """A kind of file: `detect` looks at its start, and `read` refuses bad content with InputError."""

    name: str
    detect: Callable[[Source], bool]
    read: Callable[[Source], Reading]
