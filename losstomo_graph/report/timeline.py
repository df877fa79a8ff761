"""When each hotspot lost packets: a row for each, with time across."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from losstomo_graph.model.result import Result
from losstomo_graph.model.spell_words import Period, clock, spans_days

SHADES = {
    "nodata": "no data",
    "clean": "no loss",
    "unsettled": "not settled",
    "slight": "under 2%",
    "some": "2-10%",
    "heavy": "10-50%",
    "worst": "50% or more",
}
_LOSS_SHADES, _LIMITS = ("slight", "some", "heavy", "worst"), (0.02, 0.1, 0.5)


class Cell(NamedTuple):
    """One part of the period in which there is data."""

    loss: float | None  # None where the data settle nothing
    weight: int = 1


@dataclass(frozen=True)
class Timeline:
    """The period is cut into `parts` of equal length. A part that a row lacks has no data."""

    title: str
    period: Period
    parts: int
    rows: dict[int, dict[int, Cell]]  # a hotspot's rank -> a part's number -> its cell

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


def shade(cell: Cell | None) -> str:
    if cell is None:
        return "nodata"
    if cell.loss is None:
        return "unsettled"
    return _LOSS_SHADES[bisect_right(_LIMITS, cell.loss)] if cell.loss else "clean"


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


def _as_one(cells: Sequence[Cell]) -> Cell:
    """The cells' weighted mean, which is clean only if all of them are."""
    known = [cell for cell in cells if cell.loss is not None]
    lost = math.fsum((cell.loss or 0) * cell.weight for cell in known)
    if not lost and len(known) < len(cells):
        return Cell(None)
    weight = sum(cell.weight for cell in known)
    return Cell(lost / weight, weight)
