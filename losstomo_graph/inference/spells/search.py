"""Which candidates are spells, and on which factor. A spell is kept where

    likelihood ratio * prior(factor, level, start, length) >= odds asked for.

Its start and end may lie anywhere between two probes, and the prior counts that room. So a short spell goes
to the narrowest factor that explains it. Spells are taken out strongest first, and the chains fitted again.
"""

import math
from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.spells.candidates import DROP, Candidate, candidates
from losstomo_graph.inference.spells.log import Log
from losstomo_graph.inference.spells.prior import LEVELS, SpellPrior
from losstomo_graph.inference.spells.rivals import rival_scores
from losstomo_graph.inference.spells.steady import DOWN, SteadyLoss
from losstomo_graph.inference.spells.tally import Tallies
from losstomo_graph.inference.spells.unclaimed import Unclaimed
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.sparse import Sparse

OUTAGE = 0.95
"""The share of its probes that a spell must lose to be called an outage."""

# How sure a spell on one path must be: it rests on the tail of the bursts, of which little is known.
_ALONE = 0.9
_NEARLY_ALL = 0.8  # the share of flows from which a factor's candidates count a path as crossing it
_OVERHANG = 3  # probes by which a path's run may stick out of an outage; or one in so many, if clocks differ
_ROUNDS = 6  # each finds the spells that stronger ones hid; a further one has next to none left


@dataclass(frozen=True)
class FoundSpell:
    start: float
    end: float
    slack: float  # how much longer or shorter it may have been
    sent: int  # across the likeliest factor, less probes to routers
    lost: int
    probability: float
    factors: dict[int, float]  # each one that could hold it, with its share of that probability
    timed: bool  # its start and end are real times
    paths: Ints  # those that met the likeliest factor

    @property
    def down(self) -> bool:
        return self.lost >= OUTAGE * self.sent


def find_spells(
    shares: Sparse, log: Log, withholds: Flags, role: Ints, min_probability: float
) -> tuple[list[FoundSpell], Flags]:
    """The spells, and the probes in them. `shares` is paths by factors, and each factor has a `Role`."""
    paths = shares
    if (shares.value < 1).any():
        paths = shares.entries(shares.value >= _NEARLY_ALL)
        paths = paths.with_values(np.ones(len(paths.row)))
    found: list[FoundSpell] = []
    unclaimed, prior = Unclaimed(log, withholds), SpellPrior(role, log.wait)
    tallies = Tallies(paths, log, withholds)
    for rounds_left in reversed(range(_ROUNDS)):
        tallies.leave_out(unclaimed.taken)
        before, this = len(found), _Round(paths, shares, log, withholds, prior, tallies, unclaimed, found)
        # Shared spells skew the chains, so a run on one path is judged only once they are out.
        for shared in (True, False):
            for candidate in this.candidates:
                if candidate.shared == shared:
                    this.weigh(candidate, max(min_probability, 0 if shared else _ALONE))
            if len(found) > before and rounds_left > 1:
                break
        if len(found) == before:
            break
    return found, unclaimed.taken


class _Round:
    """One fit of the steady. What it keeps is added to `found`, and taken from `unclaimed`."""

    def __init__(
        self,
        paths: Sparse,
        shares: Sparse,
        log: Log,
        withholds: Flags,
        prior: SpellPrior,
        tallies: Tallies,
        unclaimed: Unclaimed,
        found: list[FoundSpell],
    ) -> None:
        self._paths, self._log, self._withholds, self._prior = paths, log, withholds, prior
        self._shares = shares  # `paths` holds those of its entries that nearly all flows meet
        self._unclaimed, self._taken, self._found = unclaimed, unclaimed.taken, found
        self._steady = SteadyLoss(log, withholds, self._taken)
        self._rates = prior.rates()
        self._losses = self._steady.lost[np.argsort(log.time[self._steady.lost], kind="stable")]
        self._lost_at = log.time[self._losses]
        self.candidates = sorted(candidates(paths, log, tallies, self._steady, self._rates), reverse=True)
        self._outages = [each for each in self.candidates if each.level == DOWN and each.shared]
        self._edges = np.array([(each.first, each.last) for each in self._outages]).reshape(-1, 2)

    def weigh(self, candidate: Candidate, min_probability: float, whole: bool = False) -> None:
        """Keep a candidate if it still holds, now that stronger ones are out, and weigh its rivals.

        One that is not known to be `whole` may be a part of a longer outage.
        """
        paths, (*_, level, first, last) = self._paths, candidate
        if (gains := self._gains(candidate)) is None:
            return
        crossing = paths.transposed.columns_of(candidate.factor)
        witness = int(crossing[gains[crossing].argmax()])
        rivals = self._shares.columns_of(witness)
        scores, carried = rival_scores(
            self._shares.transposed.rows(rivals),
            witness,
            gains,
            lambda times: self._gains_at(candidate, times),
        )
        near = scores > scores.max() - 2 * DROP
        rivals, scores, carried = rivals[near], scores[near], carried.rows(np.flatnonzero(near))

        before, after = (
            np.minimum.reduceat(self._unclaimed.room(edge, side)[carried.column], carried.offsets[:-1])
            for edge, side in ((first, -1), (last, 1))
        )
        # Times are not exact enough to count less room than there is between its probes on average.
        early, late = np.maximum([before, after], self._log.wait / np.diff(carried.offsets))
        length = last - first + (early + late) / 2
        places = early * late / level**2 / self._log.span * self._prior.length_density(length)
        log_odds = scores + np.log(LEVELS[level] * self._rates[rivals] * places)
        total = float(np.logaddexp.reduce(log_odds))
        probability = 1 / (1 + math.exp(min(-total, 50)))
        if probability < min_probability:
            return
        best, shares = int(log_odds.argmax()), np.exp(log_odds - total)
        crossing = carried.columns_of(best)
        by_chance = len(crossing) > len(paths.transposed.columns_of(int(rivals[best])))
        longer = self._longer(candidate, crossing) if by_chance and not whole else None
        if wider := longer or (level == DOWN and self._wider(candidate, crossing)):
            self.weigh(wider, min_probability, whole=True)
            if self._gains(candidate) is None:
                return
        start, end = float(first - before[best] / 2), float(last + after[best] / 2)
        sent, lost = self._take(carried.rows(np.array([best])), start, end, level)
        # A router's silence up to the next probe that tells may well be the spell's, and is no steady loss.
        around = self._unclaimed.between(first - before[best], last + after[best], crossing)
        self._unclaimed.take(around[self._log.lost[around] & self._withholds[self._log.path[around]]])
        factors = dict(zip(rivals.tolist(), shares.tolist(), strict=True))
        slack = float(before[best] + after[best]) / 2
        self._found.append(
            FoundSpell(start, end, slack, sent, lost, probability, factors, self._log.timed, crossing)
        )
        self._prior.learn(rivals, shares * probability, end - start)
        self._rates = self._prior.rates()

    def _gains(self, candidate: Candidate) -> Floats | None:
        """Each path's part of the score. None if it has lost an end to a stronger spell.

        It then comes up again in the next round, in its new shape.
        """
        log, paths, (*_, factor, _, first, last) = self._log, self._paths, candidate
        lost = self._lost_in(candidate)
        crosses = np.zeros(paths.height, bool)
        crosses[paths.transposed.columns_of(factor)] = True
        own = lost[crosses[log.path[lost]]]
        if not len(own) or log.time[own[0]] > first or log.time[own[-1]] < last:
            return None
        return self._gains_at(candidate, 1)

    def _gains_at(self, candidate: Candidate, times: float) -> Floats:
        """Each path's part of the score, if the spell's level is so many times the candidate's."""
        lost, level = self._lost_in(candidate), min(times * candidate.level, DOWN)
        gains = self._steady.gains(level, self._steady.lost.searchsorted(lost))
        arrived = self._unclaimed.arrivals(candidate.first, candidate.last)
        return np.bincount(self._log.path[lost], gains, self._paths.height) + arrived * math.log1p(-level)

    def _lost_in(self, candidate: Candidate) -> Ints:
        start, stop = (
            self._lost_at.searchsorted(candidate.first),
            self._lost_at.searchsorted(candidate.last, "right"),
        )
        lost = self._losses[start:stop]
        return lost[~self._taken[lost]]

    def _wider(self, outage: Candidate, crossing: Ints) -> Candidate | None:
        """An outage of these paths and more, which hides one of its edges and is plain without them.

        It must go first, or this one would be said to begin or end with it.
        """
        at_an_edge = (np.abs(self._edges - (outage.first, outage.last)) <= self._log.wait).any(axis=1)
        for other in (self._outages[index] for index in np.flatnonzero(at_an_edge)):
            members = self._paths.transposed.columns_of(other.factor)
            if len(members) > len(crossing) and (gains := self._gains(other)) is not None:
                further = np.setdiff1d(members, crossing, assume_unique=True)
                if len(further) == len(members) - len(crossing) and gains[further].sum() >= DROP:
                    return other
        return None

    def _longer(self, candidate: Candidate, crossing: Ints) -> Candidate | None:
        """The outage around a candidate, if nothing arrived on these paths for longer than it lasts.

        Where only some flows meet a fault, the others' probes arrive meanwhile, and cut its candidates short.
        """
        log, middle = self._log, (candidate.first + candidate.last) / 2
        probes = self._unclaimed.between(-np.inf, np.inf, crossing[~self._withholds[crossing]])
        times = log.time[probes]
        breaks = ~log.lost[probes] | (np.diff(times, prepend=times[:1]) > log.hole)
        start, stop = (
            times[breaks & (times <= middle)].max(initial=-np.inf),
            times[breaks & (times > middle)].min(initial=np.inf),
        )
        own = np.isin(log.path[probes], self._paths.transposed.columns_of(candidate.factor))
        lost = times[own & (times > start) & (times < stop)]
        if len(lost) and lost[-1] - lost[0] > candidate.last - candidate.first:
            return candidate._replace(level=DOWN, first=float(lost[0]), last=float(lost[-1]))
        return None

    def _take(self, crossing: Sparse, start: float, end: float, level: float) -> tuple[int, int]:
        """Take out the probes of these paths. Gives how many met the factor, and how many were lost."""
        log, inside = self._log, self._unclaimed.between(start, end, crossing.column)
        if level == DOWN:
            inside = np.append(inside, self._overhangs(inside))
        self._unclaimed.take(inside)
        counted = inside[~self._withholds[log.path[inside]]]
        share, lost = (
            np.bincount(crossing.column, crossing.value)[log.path[counted]],
            int(log.lost[counted].sum()),
        )
        return max(round(share.sum()), lost), lost

    def _overhangs(self, inside: Ints) -> Ints:
        """The lost probes that barely stick out of an outage. Paths do not all fail and recover at once."""
        log = self._log
        lost = np.sort(inside[log.lost[inside] & ~self._withholds[log.path[inside]]])
        paths, first, counts = np.unique(log.path[lost], return_index=True, return_counts=True)
        clocks_differ = len(np.unique(log.clock[paths])) > 1
        most = np.minimum(counts, np.maximum(_OVERHANG, counts // _OVERHANG * clocks_differ))[:, None]
        steps, found = np.arange(1, most.max(initial=0) + 2), []
        for edge, side in ((lost[first], -1), (lost[first + counts - 1], 1)):
            beyond = edge[:, None] + side * steps
            own = (beyond >= log.offsets[paths, None]) & (beyond < log.offsets[paths + 1, None])
            beyond = np.where(own, beyond, edge[:, None])
            run = np.logical_and.accumulate(own & log.lost[beyond] & ~self._taken[beyond], axis=1)
            apart = np.abs(np.diff(log.time[beyond], prepend=log.time[edge, None])) > log.hole
            found.append(beyond[run & ~(run & (apart | (steps > most))).any(axis=1, keepdims=True)])
        return np.concatenate(found)
