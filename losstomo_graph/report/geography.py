"""Where a result's routers are on Earth."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from losstomo_graph.model.findings import Json
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops

Position = tuple[float, float]  # longitude, then latitude, as in GeoJSON


def positions_of(result: Result) -> dict[str, Position]:
    return {
        key: (label.longitude, label.latitude)
        for key, label in result.labels.items()
        if label.longitude is not None and label.latitude is not None
    }


def geometry(stretches: Iterable[Hops], positions: dict[str, Position]) -> Json | None:
    """GeoJSON for the routers that have a position: lines, or a point where they all share one."""
    known = [[positions[key] for key in hops if key in positions] for hops in stretches]
    lines = [line for some in known if len(set(some)) > 1 for line in _cut_at_antimeridian(some)]
    if lines:
        kind, coordinates = ("MultiLineString", lines) if len(lines) > 1 else ("LineString", lines[0])
        return {"type": kind, "coordinates": coordinates}
    return next(({"type": "Point", "coordinates": some[0]} for some in known if some), None)


def _cut_at_antimeridian(line: Sequence[Position]) -> list[list[Position]]:
    """A link takes the shorter way round, and is cut at 180 degrees as RFC 7946, section 3.1.9, asks.

    >>> _cut_at_antimeridian([(170, 40), (-170, 50)])
    [[(170, 40), (180, 45.0)], [(-180, 45.0), (-170, 50)]]
    """
    parts = [[line[0]]]
    for (x, y), (next_x, next_y) in pairwise(line):
        if abs(next_x - x) > 180:
            edge = 180 if x > 0 else -180
            across = next_x + 2 * edge - x
            latitude = y + (next_y - y) * (edge - x) / across if across else y
            parts[-1].append((edge, latitude))
            parts.append([(-edge, latitude)])
        parts[-1].append((next_x, next_y))
    return parts
