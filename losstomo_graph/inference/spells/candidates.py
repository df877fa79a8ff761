"""The stretches of time in which a factor's losses add up to more than chance would give.

It takes time in proportion to the probes times the factors that each one meets.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from losstomo_graph.inference.spells.chance import DOWN, Chains
from losstomo_graph.inference.spells.log import Log
from losstomo_graph.inference.spells.prior import LEVELS
from losstomo_graph.support.arrays import Flags, Floats
from losstomo_graph.support.sparse import Sparse

DROP = 15.0  # a fall in the score that ends a spell; it is about what a second spell costs


class Candidate(NamedTuple):
    score: float
    shared: bool  # several paths lost probes in it
    factor: int
    level: float
    first: float  # the time of its first loss
    last: float


def candidates(paths: Sparse, log: Log, taken: Flags, chains: Chains, rates: Floats) -> Iterator[Candidate]:
    """`rates` are the spells expected of each factor."""
    carried, size = paths.transposed, paths.height
    loser, lost_at = log.path[chains.lost], log.time[chains.lost]
    levels, gains = np.array(list(LEVELS)), np.array([chains.gains(level) for level in LEVELS])
    least = np.maximum(np.log(log.span / log.wait / rates) - 1, 1)
    most = carried.dot(np.bincount(loser, gains[list(LEVELS).index(DOWN)], size).astype(np.float64))
    arrivals, hidden = (
        np.split(log.time[some], np.searchsorted(log.path[some], np.arange(1, size)))
        for some in (~log.lost & ~taken, taken)
    )
    losses = np.split(np.arange(len(loser)), np.searchsorted(loser, np.arange(1, size)))
    for factor in np.flatnonzero(most >= least).tolist():
        members = carried.columns_of(factor).tolist()
        own = np.concatenate([losses[path] for path in members])
        own = own[lost_at[own].argsort(kind="stable")]
        fresh = np.append(True, np.diff(lost_at[own]) > 0)
        times, place = lost_at[own[fresh]], fresh.cumsum() - 1
        # Slot 2i holds the probes before the i-th time of loss, and slot 2i + 1 those at it.
        answered = np.concatenate([arrivals[path] for path in members])
        slot = np.searchsorted(times, answered)
        slot += slot + (times.take(slot, mode="clip") == answered)
        between = np.bincount(slot, minlength=2 * len(times) + 1)
        holes = 2 * np.flatnonzero((np.diff(times) > log.hole) & (between[2:-1:2] == 0)) + 2
        if len(holes):  # a wider spell that was taken out is no gap in the log
            under = np.searchsorted(times, np.concatenate([hidden[path] for path in members]))
            holes = holes[np.bincount(under, minlength=len(times) + 1)[holes // 2] == 0]
        scores = np.outer(np.log1p(-levels), between)
        scores[:, 1::2] += [np.bincount(place, each) for each in gains[:, own]]
        scores[:, holes] = -2 * DROP
        totals = scores.cumsum(axis=1)
        rises = totals - np.minimum(np.minimum.accumulate(totals, axis=1), 0)
        if not len(risen := np.flatnonzero(rises.max(axis=1) >= least[factor])):
            continue
        losers, starts = loser[own].tolist(), [*np.flatnonzero(fresh).tolist(), len(own)]
        for row in risen.tolist():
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
