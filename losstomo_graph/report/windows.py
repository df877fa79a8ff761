"""The results of `--window`, gathered into one row for each place that lost packets."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from losstomo_graph.model.changes import links_over, predecessors
from losstomo_graph.model.findings import Hotspot, LinkFinding
from losstomo_graph.model.result import Result
from losstomo_graph.model.spell_words import clock, spans_days
from losstomo_graph.model.survey import Hops, Label, physical_links
from losstomo_graph.report import sentences
from losstomo_graph.report.timeline import Cell, Timeline
from losstomo_graph.support.wording import plural

Window = tuple[float, Result]  # with its start

_TICKS = 1000  # in a second: no window is shorter than one


@dataclass
class Place:
    """One hotspot, as each of several windows found it."""

    narrowest: Hotspot
    found: dict[int, Hotspot] = field(default_factory=dict)  # by the window's index

    @property
    def worst(self) -> int:
        return max(self.found, key=lambda window: self.found[window].loss or 0)


class Series:
    """Two windows or more, earliest first. Those without data are missing."""

    def __init__(self, windows: Sequence[Window], seconds: float | None = None) -> None:
        self.windows = windows
        self.labels = {key: label for _, result in windows for key, label in result.labels.items()}
        self.places = _places([result for _, result in windows], self.labels)
        ticks = [round(start * _TICKS) for start, _ in windows]
        # Windows start at multiples of their length, so it shows unless nearly all are missing.
        length = (round(seconds * _TICKS) if seconds else math.gcd(*ticks)) or 1
        self._parts = [(tick - ticks[0]) // length for tick in ticks]
        self.period = (windows[0][0], windows[-1][0] + length / _TICKS)

    @property
    def summary(self) -> str:
        states = Counter(sentences.state(result) for _, result in self.windows)
        doubt = f", and {states['unknown']:,} cannot tell" if states["unknown"] else ""
        return f"Loss was found in {states['lossy']:,} of {plural(len(self.windows), 'window')}{doubt}."

    def start_of(self, window: int) -> str:
        return clock(self.windows[window][0], spans_days(self.period))

    def when(self, place: Place) -> str:
        first, last = min(place.found), max(place.found)
        if first == last:
            return f"In the window from {self.start_of(first)}."
        until = "still in the last" if last == len(self.windows) - 1 else f"last from {self.start_of(last)}"
        return f"First in the window from {self.start_of(first)}, and {until}."

    def timeline(self, top: int | None = None) -> Timeline:
        places = self.places[:top]
        steps = [physical_links(place.narrowest.likeliest) for place in places]
        wanted = {step for some in steps for step in some}
        rows: dict[int, dict[int, Cell]] = {rank: {} for rank in range(1, len(places) + 1)}
        for window, (_, result) in enumerate(self.windows):
            over = links_over(result, wanted)
            for row, place, own in zip(rows.values(), places, steps, strict=True):
                hotspot = place.found.get(window)
                if place.narrowest.fault:
                    cell = Cell(hotspot.loss) if hotspot else _unnamed(own, over, result)
                else:
                    cell = _seen_at(place.narrowest.hops[-1], result)
                if cell:
                    row[self._parts[window]] = cell
        return Timeline("The loss of each place, window by window", self.period, self._parts[-1] + 1, rows)


def _places(results: Sequence[Result], labels: Mapping[str, Label]) -> list[Place]:
    """Follow each hotspot through the windows by its narrowest stretch, so no vague one joins two faults."""
    places: list[Place] = []
    for window, result in enumerate(results):
        matches = predecessors([place.narrowest for place in places], result, labels)
        for hotspot, same in zip(result.hotspots, matches, strict=True):
            shown = hotspot if hotspot.fault else replace(hotspot, hops=hotspot.hops[-1:])
            place = next((places[index] for index in same if window not in places[index].found), None)
            if place is None:
                places.append(place := Place(shown))
            place.narrowest = min(place.narrowest, shown, key=lambda each: (not each.fault, len(each.steps)))
            place.found[window] = hotspot
    return sorted(
        places,
        key=lambda place: (not place.narrowest.fault, -sum(each.loss or 0 for each in place.found.values())),
    )


def _seen_at(host: str, result: Result) -> Cell | None:
    losses = [path.loss for path in result.paths if path.hops[-1] == host and path.loss is not None]
    return Cell(fmean(losses)) if losses else None


def _unnamed(steps: Sequence[Hops], over: dict[Hops, list[LinkFinding]], result: Result) -> Cell | None:
    """What a window says of a place where it names no hotspot; None if it did not measure there."""
    links = [link for step in steps for link in over.get(step, ())]
    if not links and len(steps[0]) == 1:  # a router has a link of its own only where it is blamed
        links = [link for link in result.links if steps[0][0] in link.hops]
        return Cell(0 if any(link.loss == 0 for link in links) else None) if links else None
    if not links:
        return None
    if any(link.loss is None or link.hotspot for link in links):
        return Cell(None)
    return Cell(max(link.loss or 0 for link in links))
