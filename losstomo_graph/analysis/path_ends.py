"""What was seen at the ends of paths, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.inference.sparsity.intervals import count_intervals
from losstomo_graph.model.evidence import columns_of
from losstomo_graph.model.survey import MeasuredPath
from losstomo_graph.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class PathEnds:
    """One entry per path, NaN where the path has no observation of that kind."""

    sent: Floats
    lost: Floats
    loss: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, paths: Sequence[MeasuredPath]) -> "PathEnds":
        rows = [tuple(columns_of(path.evidence).values()) for path in paths]
        return cls(*np.array(rows, np.float64).T)

    @classmethod
    def of_counts(cls, sent: Ints, lost: Ints) -> "PathEnds":
        return cls(sent.astype(np.float64), lost.astype(np.float64), *np.full((3, len(sent)), np.nan))

    @property
    def counted(self) -> Flags:
        return ~np.isnan(self.sent)

    @property
    def all_counts(self) -> bool:
        return bool(self.counted.all())

    @property
    def all_exact(self) -> bool:
        return not np.isnan(self.loss).any()

    @property
    def rates(self) -> Floats:
        """Each path's loss, or NaN if it has an interval."""
        return np.where(self.counted, self.lost / self.sent, self.loss)

    def points(self, method: str) -> Floats:
        rates = np.where(self.low == self.high, self.low, self.rates)
        if np.isnan(rates).any():
            raise InputError(
                f"The method {method} needs one loss for each path, but some have an interval.",
                "Use --method upsparse+, or give counts or exact losses.",
            )
        return rates

    def intervals(self, confidence: float, kind: str, spread: float | None = None) -> tuple[Floats, Floats]:
        """Each path's interval. The counts are taken to have `spread` times the binomial's variance."""
        low = np.where(np.isnan(self.low), self.loss, self.low)
        high = np.where(np.isnan(self.high), self.loss, self.high)
        if (counted := self.counted).any():
            sent, lost = self.sent[counted] / (spread or 1), self.lost[counted] / (spread or 1)
            low[counted], high[counted] = count_intervals(sent, lost, confidence, kind, rough=bool(spread))
        return low, high

    def joint_intervals(self, confidence: float, spread: float | None = None) -> tuple[Floats, Floats]:
        """Intervals that hold for all paths at once, as bounds that are called proved must."""
        return self.intervals(1 - (1 - confidence) / len(self.sent), "clopper-pearson", spread)
