"""When each place lost packets, or delayed them: a row for each, with time across."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from losstomo_graph.model.findings import LEAST_DELAY, LEAST_QUEUE, Delay, Hotspot
from losstomo_graph.model.result import Result
from losstomo_graph.model.spell_words import Period, clock, spans_days
from losstomo_graph.report.sentences import delay_span, span

DELAY_MARK = "D"
"""Stands before the rank of a place that only adds delay, as # does before a hotspot's."""

_LEVELS = ("clean", "slight", "some", "heavy", "worst")


class Scale(NamedTuple):
    limits: tuple[float, ...]  # at which each level after the first begins
    words: tuple[str, ...]  # for each level
    span: Callable[[float, float], str]

    @property
    def shades(self) -> dict[str, str]:
        clean, *others = zip(_LEVELS, self.words, strict=True)
        return dict([("nodata", "no data"), clean, ("unsettled", "not settled"), *others])


LOSS = Scale((math.ulp(0), 0.02, 0.1, 0.5), ("no loss", "under 2%", "2-10%", "10-50%", "50% or more"), span)
DELAY = Scale(
    (LEAST_QUEUE, LEAST_DELAY, 100, 500),
    ("under 5 ms", "5-20 ms", "20-100 ms", "100-500 ms", "500 ms or more"),
    delay_span,
)


class Cell(NamedTuple):
    """One part of the period in which there is data."""

    value: float | None  # None where the data settle nothing
    weight: int = 1


@dataclass(frozen=True)
class Timeline:
    """The period is cut into `parts` of equal length. A part that a row lacks has no data."""

    title: str
    period: Period
    parts: int
    rows: dict[int, dict[int, Cell]]  # a hotspot's rank -> a part's number -> its cell
    scale: Scale = LOSS
    mark: str = "#"  # stands before each rank

    def pooled(self, rank: int, columns: int) -> list[Cell | None]:
        """The row in so many columns. A part may fill several, and several may share one."""
        gathered: list[list[Cell]] = [[] for _ in range(columns)]
        for part, cell in self.rows[rank].items():
            first = part * columns // self.parts
            for column in range(first, max((part + 1) * columns // self.parts, first + 1)):
                gathered[column].append(cell)
        return [_as_one(cells) if cells else None for cells in gathered]

    def moment(self, share: float) -> float:
        start, end = self.period
        return start + share * (end - start)

    @property
    def middle(self) -> str:
        return clock(self.moment(0.5), spans_days(self.period))

    @property
    def ends(self) -> tuple[str, str]:
        return clock(self.period[0], dated=True), clock(self.period[1], spans_days(self.period))

    def shade(self, cell: Cell | None) -> str:
        if cell is None:
            return "nodata"
        return "unsettled" if cell.value is None else _LEVELS[bisect_right(self.scale.limits, cell.value)]


def timeline_of(result: Result, top: int | None = None) -> Timeline | None:
    """The timeline of the probes that cross each of the first `top` faults; None if they have no times."""
    timed = {rank: each.timeline for rank, each in enumerate(result.faults[:top], 1) if each.timeline}
    if not (timed and result.period):
        return None
    rows = {
        rank: {part: Cell(lost / sent, sent) for part, (sent, lost) in enumerate(counts) if sent}
        for rank, counts in timed.items()
    }
    return Timeline(
        "Loss on the paths through each hotspot", result.period, max(map(len, timed.values())), rows
    )


def delay_timeline_of(places: Sequence[Hotspot | Delay], result: Result) -> Timeline | None:
    """The timeline of the delay behind each of these hotspots, or each of these delays."""
    timed = {rank: each.delay_timeline for rank, each in enumerate(places, 1) if each.delay_timeline}
    if not (timed and result.period):
        return None
    rows = {
        rank: {part: Cell(mean) for part, mean in enumerate(means) if mean is not None}
        for rank, means in timed.items()
    }
    which, mark = ("place", DELAY_MARK) if isinstance(places[0], Delay) else ("hotspot", "#")
    title = f"Added delay on the paths through each {which}"
    return Timeline(title, result.period, max(map(len, timed.values())), rows, DELAY, mark)


def _as_one(cells: Sequence[Cell]) -> Cell:
    """The cells' weighted mean, which is clean only if all of them are."""
    known = [cell for cell in cells if cell.value is not None]
    lost = math.fsum((cell.value or 0) * cell.weight for cell in known)
    if not lost and len(known) < len(cells):
        return Cell(None)
    weight = sum(cell.weight for cell in known)
    return Cell(lost / weight, weight)
