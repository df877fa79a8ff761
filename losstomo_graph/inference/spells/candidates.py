"""The stretches of time in which a factor's losses add up to more than chance would give."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from losstomo_graph.inference.spells.log import Log
from losstomo_graph.inference.spells.prior import LEVELS
from losstomo_graph.inference.spells.steady import DOWN, SteadyLoss
from losstomo_graph.inference.spells.tally import Tallies
from losstomo_graph.support.arrays import Floats
from losstomo_graph.support.sparse import Sparse

DROP = 15.0  # a fall in the score that ends a spell; it is about what a second spell costs


class Candidate(NamedTuple):
    score: float
    shared: bool  # several paths lost probes in it
    factor: int
    level: float
    first: float  # the time of its first loss
    last: float


def candidates(
    paths: Sparse, log: Log, tallies: Tallies, steady: SteadyLoss, rates: Floats
) -> Iterator[Candidate]:
    """Each factor's candidates at each level. `rates` are the spells expected of each factor."""
    levels, gains = np.array(list(LEVELS)), np.array([steady.gains(level) for level in LEVELS])
    least = np.maximum(np.log(log.span / log.wait / rates) - 1, 1)
    of_path = np.bincount(log.path[steady.lost], gains[list(LEVELS).index(DOWN)], paths.height)
    most, of_arrival = paths.transposed.dot(of_path.astype(np.float64)), np.log1p(-levels)[:, None]
    for factor in np.flatnonzero(most >= least).tolist():
        tally = tallies.of(factor)
        scores = of_arrival * tally.arrived
        scores[:, 1::2] += np.add.reduceat(
            gains[:, steady.lost.searchsorted(tally.losses)], tally.starts, axis=1
        )
        scores[:, tallies.holes(factor)] = -2 * DROP
        totals = scores.cumsum(axis=1)
        rises = totals - np.minimum(np.minimum.accumulate(totals, axis=1), 0)
        if rises.max() < least[factor]:
            continue
        losers, times = log.path[tally.losses].tolist(), tally.times
        starts = [*tally.starts.tolist(), len(losers)]
        for row in np.flatnonzero(rises.max(axis=1) >= least[factor]).tolist():
            level = float(levels[row])
            for score, first, last in _segments(scores[row], rises[row], least[factor]):
                shared = len(set(losers[starts[first // 2] : starts[last // 2 + 1]])) > 1
                edges = float(times[first // 2]), float(times[last // 2])
                yield Candidate(score + math.log(LEVELS[level]), shared, factor, level, *edges)


def _segments(scores: Floats, rise: Floats, least: float) -> Iterator[tuple[float, int, int]]:
    """Runs of scores that add up to `least` or more, with no fall of `DROP` within: sum, first and last.

    `rise` is the greatest sum of a run that ends at each score, or 0.

    >>> list(_segments(np.array([6.0, -1, 6, -20, 3, -5, 12]), np.array([6.0, 5, 11, 0, 3, 0, 12]), 10))
    [(11.0, 0, 2), (12.0, 6, 6)]
    """
    starts = np.flatnonzero((rise > 0) & np.append(True, rise[:-1] == 0))
    high = np.maximum.reduceat(rise, starts) >= least
    for start, stop in zip(
        starts[high].tolist(), np.append(starts[1:], len(scores))[high].tolist(), strict=True
    ):
        total, best, first, last = 0.0, 0.0, start, start
        for place, score in enumerate([*scores[start:stop].tolist(), -math.inf], start):
            total += score
            if total > best:
                best, last = total, place
            elif total <= 0 or total < best - DROP:
                if best >= least:
                    yield best, first, last
                total, best, first = 0.0, 0.0, place + 1
