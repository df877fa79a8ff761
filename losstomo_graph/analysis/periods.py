"""The rounds of a long log in which some paths did worse than usual, in groups that each may have one cause.

Totals over weeks would thin out a bad evening, and paths that were measured at different times would
contradict each other. So each group is solved on its own, and so is what remains.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from losstomo_graph.analysis.cells import Cells
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.model.evidence import FEWEST_ROUNDS, Observation
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import grouped, sums

LEAST_IN_A_PERIOD = 0.01
"""The least loss that makes a round a bad one. Less is left to the totals."""

_RAISED = 20.0  # a G statistic that chance reaches four times in a million
_HINT, _NEAR = 4.0, 3  # a score that counts together with others, and the rounds to each side for those
_PASSES = 5  # each takes more of the bad rounds out of what is usual
_ALIKE = 0.5  # of the paths that are raised in a round or in a group, the share that must be in both
_OWN_GROUPS = 3  # each costs a run of an engine; the others are solved together
_LEAST_EXPOSURE = 0.05


@dataclass(frozen=True)
class Period:
    """Flags and figures of each entry of `Cells`."""

    inside: Flags  # it lies in one of the period's rounds
    exposure: Floats  # how bad its round was, beside the period's mean


@dataclass(frozen=True)
class Periods:
    cells: Cells
    least: float  # more loss than usual, for a round to count as bad
    raised: Flags  # its path did worse than usual in its round
    usual: Flags  # it is in no period of its path
    bad: list[Period]


def periods_of(cells: Cells, router: Flags, least: float) -> Periods:
    """`router` marks the samples of routers. A path must lose `least` more than usual to count as raised."""
    pairs, rounds, at = int(cells.pair.max()) + 1, cells.rounds.count, cells.round
    timed = at >= 0
    if not timed.any():
        return Periods(cells, least, timed, ~timed, [])
    # A slot is a pair in a round. They stand in order of time, with room between two pairs.
    keys, first, slot = np.unique(
        cells.pair * (rounds + 1 + _NEAR) + at + 1, return_index=True, return_inverse=True
    )
    near = np.clip(np.arange(len(keys))[:, None] + np.arange(-_NEAR, _NEAR + 1), -1, len(keys))
    around = np.where(np.abs(np.append(keys, -2 * _NEAR)[near] - keys[:, None]) <= _NEAR, near, -1)
    score = _scores(cells, timed, slot, router[cells.sample], least, around)
    raised, usual, bad = timed & (score[slot] > _RAISED), np.ones(len(slot), bool), []
    measured = first[np.bincount(slot, timed & ~router[cells.sample]) > 0]
    groups = _groups(cells.pair[measured], at[measured], score[slot[measured]], pairs)
    for number, (members, own) in enumerate(groups):
        inside = timed & np.isin(at, own)
        usual &= ~(theirs := inside & members[cells.pair])
        exposure = np.ones(len(slot))
        if number < _OWN_GROUPS:
            level = sums(at[theirs], cells.total[theirs], rounds)
            level /= np.maximum(sums(at[theirs], cells.trials[theirs], rounds), 1)
            exposure = np.maximum(level / level[own].mean(), _LEAST_EXPOSURE)[at]
        bad.append(Period(inside, exposure))
    return Periods(cells, least, raised, usual, bad)


def _scores(cells: Cells, timed: Flags, slot: Ints, router: Flags, least: float, around: Ints) -> Floats:
    """For each pair and round, how surely it lost more than usual: at its target, or all along its route."""
    first, entry = grouped(slot * (cells.sample.max() + 1) + cells.sample)
    sent, lost = cells.counts(timed, entry, len(first))
    # A target is one series, whichever route led to it.
    series = grouped((cells.pair * (cells.sample.max() + 2) + (cells.sample + 1) * router)[first])[1]
    slot, host, rate = slot[first], ~router[first] & (sent > 0), lost / np.maximum(sent, 1e-9)
    # The trials of delay's counts fall as it grows, so its rounds all weigh the same.
    weight = sent if cells.variance is None else (sent > 0) * sent.max()
    shown, score = np.bincount(series, sent > 0) >= FEWEST_ROUNDS, np.zeros(slot.max() + 1)
    for _ in range(_PASSES if shown[series[host]].any() else 0):
        calm = weight * (score[slot] <= _RAISED)
        usual = (sums(series, calm * rate) + 0.5) / (sums(series, calm) + 1)
        usual = np.where(shown, usual, np.median(usual[series[host & shown[series]]]))[series]
        expected, excess = sent * usual, np.where(host, 0, np.maximum(lost - sent * usual, 0))
        # One router alone may just be busy, so the one with most to explain is taken as usual.
        worst = np.zeros(len(score))
        np.maximum.at(worst, slot, excess)
        at_target = [sums(slot, each * host) for each in (sent, lost, expected)]
        score = _in_company(at_target, least, around)
        if cells.variance is None:
            along = [sums(slot, sent), sums(slot, lost) - worst, sums(slot, expected)]
            score = np.maximum(score, _in_company(along, least / 2, around) * (np.bincount(slot, host) > 0))
    return score


def _in_company(counts: list[Floats], least: float, around: Ints) -> Floats:
    """Each slot's own score, or if it shows something, that of it and its like in the rounds around it."""
    own = _g(counts, least)
    hinted = np.append(own > _HINT, False)[around]
    together = _g([(np.append(each, 0)[around] * hinted).sum(axis=1) for each in counts], least)
    return np.where(own > _HINT, np.maximum(own, together - _HINT * hinted.sum(axis=1)), own)


def _g(counts: list[Floats], least: float) -> Floats:
    """The G statistic of Poisson counts whose share is `least` above the mean, and 0 for the others."""
    sent, lost, expected = counts
    expected = np.maximum(expected, 1e-9)
    lost = np.where(lost - expected > least * sent, lost, expected)
    return np.asarray(2 * (lost * np.log(lost / expected) - lost + expected))


def _groups(pair: Ints, at: Ints, score: Floats, pairs: int) -> list[tuple[Flags, list[int]]]:
    """The bad rounds, grouped by the pairs that are raised in them, the weightiest group first."""
    weight = sums(at, np.minimum(score, 5 * _RAISED) * (score > _RAISED))
    members, rounds = np.zeros((0, pairs), bool), list[list[int]]()
    for each in np.argsort(-weight, kind="stable")[: np.count_nonzero(weight)].tolist():
        measured, raised = pair[at == each], score[at == each] > _RAISED
        known = members[:, measured]
        likeness = (known & raised).sum(axis=1) / (known | raised).sum(axis=1)
        if likeness.max(initial=0) < _ALIKE:
            members, likeness = np.vstack([members, np.zeros(pairs, bool)]), np.append(likeness, 1)
            rounds.append([])
        members[likeness.argmax(), measured[raised]] = True
        rounds[likeness.argmax()].append(each)
    order = sorted(range(len(rounds)), key=lambda group: -weight[rounds[group]].sum())
    found = [(members[group], rounds[group]) for group in order[:_OWN_GROUPS]]
    if rest := order[_OWN_GROUPS:]:
        found.append((members[rest].any(axis=0), [each for group in rest for each in rounds[group]]))
    return found


def usual_samples(samples: Samples, periods: Periods | None) -> Samples:
    """The samples without their runs of loss that lie in the bad periods."""
    if not (periods and periods.bad):
        return samples
    cells, gone = periods.cells, ~periods.usual
    taken = {id(cells.runs[at]) for at in np.flatnonzero(gone).tolist()}
    sent, lost = (np.rint(each).astype(np.intp) for each in cells.counts(gone, cells.sample, len(samples)))
    runs: list[Sequence[Observation]] = [
        [run for run in some if id(run) not in taken] for some in samples.runs
    ]
    return replace(samples, runs=runs, sent=np.maximum(samples.sent - sent, 1), lost=samples.lost - lost)


def bursts_between_runs(periods: Periods, samples: int) -> Floats:
    """The length of bursts that would make each sample's usual runs differ as they do; 0 if none show it."""
    cells = periods.cells
    sample, sent, lost = cells.sample[periods.usual], cells.trials[periods.usual], cells.total[periods.usual]
    runs, loss = np.bincount(sample, minlength=samples), sums(sample, lost, samples)
    loss /= np.maximum(sums(sample, sent, samples), 1)
    pearson = sums(sample, (lost - sent * loss[sample]) ** 2 / sent, samples) / np.maximum(
        loss * (1 - loss), 1e-9
    )
    dispersion = np.maximum(pearson / np.maximum(runs - 1, 1), 1)
    return np.where((runs >= FEWEST_ROUNDS) & (loss > 0), (dispersion + 1) / 2, 0)
