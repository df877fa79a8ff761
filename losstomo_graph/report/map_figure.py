"""A result drawn by longitude and latitude, for the page. Routers that fall on one pixel are drawn once."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from losstomo_graph.model.findings import LinkFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.report import hotspot_words
from losstomo_graph.report.geography import Position, positions_of
from losstomo_graph.support.wording import printable

Pixel = tuple[int, int]

_WIDTH, _TALLEST, _MARGIN = 1000, 560, 50
_LEAST_SPAN = 0.05  # degrees, so that one city is not enlarged without end
_GRID_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)
_MOST_LINES, _MOST_HOTSPOTS, _CAPTIONED, _MOST_NAMES = 5000, 200, 10, 45
_LETTER, _LINE, _LONGEST_NAME = 7, 14, 20
# Where a caption may stand: its SVG anchor, the share of it that lies left of that, and the anchor's offset.
_BESIDE = (("start", 0, 9, 4), ("end", 1, -9, 4), ("middle", 0.5, 0, -10), ("middle", 0.5, 0, 20))


class Mark(NamedTuple):
    """A hotspot: its stretch and its likeliest part as SVG paths, and where its ring goes."""

    rank: int
    stretch: str
    likeliest: str
    at: Pixel
    tip: str


class Caption(NamedTuple):
    text: str
    at: Pixel
    kind: str
    anchor: str = "start"


class _Projection:
    """Equirectangular, true to scale at the middle latitude, and cut where the longitudes leave most room."""

    def __init__(self, positions: Iterable[Position]) -> None:
        longitudes, latitudes = (sorted(set(some)) for some in zip(*positions, strict=True))
        gaps = pairwise([longitudes[-1] - 360, *longitudes])
        before, west = max(gaps, key=lambda gap: gap[1] - gap[0])
        across, down = 360 - (west - before), latitudes[-1] - latitudes[0]
        self._middle = (west + across / 2, latitudes[0] + down / 2)
        squeeze = max(math.cos(math.radians(self._middle[1])), 0.1)
        self._down = min(
            (_WIDTH - 2 * _MARGIN) / max(across * squeeze, _LEAST_SPAN),
            (_TALLEST - 2 * _MARGIN) / max(down, _LEAST_SPAN),
        )
        self._across = self._down * squeeze
        self.height = round(down * self._down) + 2 * _MARGIN

    def __call__(self, position: Position) -> Pixel:
        east, north = _wrapped(position[0] - self._middle[0]), position[1] - self._middle[1]
        return round(_WIDTH / 2 + east * self._across), round(self.height / 2 - north * self._down)

    def grid(self) -> Iterator[tuple[str, Caption]]:
        """Each meridian and parallel in sight, as an SVG path with its name."""
        longitude, latitude = self._middle
        step = next((step for step in _GRID_STEPS if step * self._across >= 90), _GRID_STEPS[-1])
        for degrees in _multiples(step, longitude, min((_WIDTH / 2 - _MARGIN) / self._across, 179)):
            x = self((degrees, latitude))[0]
            yield f"M{x},0V{self.height}", Caption(_bearing(_wrapped(degrees), "EW"), (x + 3, 12), "grid")
        for degrees in _multiples(step, latitude, (self.height / 2 - 2 * _LINE) / self._down):
            if abs(degrees) <= 90:
                y = self((longitude, degrees))[1]
                yield f"M0,{y}H{_WIDTH}", Caption(_bearing(degrees, "NS"), (3, y - 3), "grid")


def _wrapped(longitude: float) -> float:
    return (longitude + 180) % 360 - 180


def _multiples(step: float, middle: float, reach: float) -> list[float]:
    first, last = math.ceil((middle - reach) / step), math.floor((middle + reach) / step)
    return [number * step for number in range(first, last + 1)]


def _bearing(degrees: float, sides: str) -> str:
    """
    >>> _bearing(-120, "EW"), _bearing(0.30000000004, "NS"), _bearing(0, "NS")
    ('120°W', '0.3°N', '0°')
    """
    size = round(abs(degrees), 2)
    return f"{size:g}°{sides[degrees < 0] if size % 180 else ''}"


def map_figure(result: Result, names: Names) -> "MapFigure | None":
    """None unless the measured routers lie in two places or more."""
    if not (known := positions_of(result)):
        return None
    traffic = Counter(key for path in result.paths for key in path.hops)
    positions = {key: known[key] for key, _ in traffic.most_common() if key in known}
    if len(set(positions.values())) < 2:
        return None
    return MapFigure(result, names, positions, [key for key in traffic if key not in known])


class MapFigure:
    width = _WIDTH

    def __init__(
        self, result: Result, names: Names, positions: dict[str, Position], others: list[str]
    ) -> None:
        """`positions` come busiest first, and `others` are the routers without one."""
        project = _Projection(positions.values())
        self._result, self._names = result, names
        self._pixels = {key: project(position) for key, position in positions.items()}
        self.height, self.grid = project.height, list(project.grid())
        self.unplaced = [hotspot_words.introduced(key, names) for key in others]

        links = sorted(result.links, key=lambda link: -link.paths)
        unsettled = self._segments(link for link in links if link.loss is None)
        known = self._segments(link for link in links if link.loss is not None)
        settled = [each for each in known if each not in unsettled]
        self.unsettled, self.settled = (_path(list(some)[:_MOST_LINES]) for some in (unsettled, settled))
        dots = list(dict.fromkeys(self._pixels.values()))
        self.dots = "".join(f"M{x},{y}h0" for x, y in dots[:_MOST_LINES])
        most_lines = max(map(len, (unsettled, settled, dots)))
        self.cut_short = most_lines > _MOST_LINES or len(result.faults) > _MOST_HOTSPOTS
        end = -1 if result.converging else 0
        ends = dict.fromkeys(path.hops[end] for path in result.paths)
        self._servers = [key for key in ends if key in positions]
        self.servers = list(dict.fromkeys(self._pixels[key] for key in self._servers))

        self.marks: list[Mark] = []
        self.undrawn: list[str] = []  # the hotspots none of whose routers has a position
        for rank, hotspot in enumerate(result.faults[:_MOST_HOTSPOTS], 1):
            likeliest = self._line(hotspot.likeliest)
            if not (line := likeliest or self._line(sum(hotspot.stretches, ()))):
                self.undrawn.append(f"#{rank}")
                continue
            tip = f"#{rank} {hotspot_words.title(hotspot, names)}: {hotspot_words.size(hotspot)}"
            stretch = _path(self._segments([hotspot]))
            self.marks.append(Mark(rank, stretch, _path(pairwise(likeliest)), self._ring(line), tip))

    def _ring(self, line: list[Pixel]) -> Pixel:
        """Where a ring goes: on the longest step, clear of other rings. On a router it would blame it."""
        (x, y), (other_x, other_y) = max(pairwise([line[0], *line]), key=lambda step: math.dist(*step))
        places = [
            (round(x + (other_x - x) * part), round(y + (other_y - y) * part)) for part in (0.5, 0.7, 0.3)
        ]
        clear = (at for at in places if all(math.dist(at, mark.at) > 2 * _LINE for mark in self.marks))
        return next(clear, places[0])

    def _line(self, hops: Iterable[str]) -> list[Pixel]:
        return [self._pixels[key] for key in hops if key in self._pixels]

    def _segments(self, links: Iterable[LinkFinding]) -> dict[tuple[Pixel, Pixel], None]:
        pairs = (pair for link in links for hops in link.stretches for pair in pairwise(self._line(hops)))
        return dict.fromkeys((min(pair), max(pair)) for pair in pairs if pair[0] != pair[1])

    def captions(self) -> list[Caption]:
        """The worst hotspots, then the names of their routers and of the busiest, where there is room."""
        faults = self._result.faults
        marks = self.marks[:_CAPTIONED]
        wanted = [
            (f"#{mark.rank} {hotspot_words.size(faults[mark.rank - 1])}", mark.at, "caption")
            for mark in marks
        ]
        leading = [*self._servers, *(key for mark in marks for key in faults[mark.rank - 1].likeliest)]
        places: dict[Pixel, tuple[str, str]] = {}
        for kind, keys in (("name", leading), ("small", self._pixels)):
            for key in keys:
                if key in self._pixels and self._pixels[key] not in places and len(places) < _MOST_NAMES:
                    label = self._result.labels[key]
                    places[self._pixels[key]] = (label.place or label.name or key, kind)
        wanted += [(printable(text)[:_LONGEST_NAME], at, kind) for at, (text, kind) in places.items()]

        taken = [(x - 6, x + 6, y + 5) for x, y in (*(mark.at for mark in marks), *self.servers)]
        placed = []
        for text, (x, y), kind in wanted:
            width = _LETTER * len(text) + 4
            for anchor, behind, across, down in _BESIDE:
                left, base = round(x + across - behind * width), y + down
                free = all(
                    left > end or left + width < start or abs(base - line) >= _LINE
                    for start, end, line in taken
                )
                if free and 0 <= left <= _WIDTH - width:
                    taken.append((left, left + width, base))
                    placed.append(Caption(text, (x + across, base), kind, anchor))
                    break
        return placed


def _path(segments: Iterable[tuple[Pixel, Pixel]]) -> str:
    return "".join(f"M{x},{y} {other_x},{other_y}" for (x, y), (other_x, other_y) in segments)
