"""Faults as single pieces of evidence show them: the steady counts, a bad period, or one spell."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from losstomo_graph.analysis.cells import Cells
from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.periods import Period, Periods
from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.naming import Suspects, name
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.posterior import Problem, posterior
from losstomo_graph.inference.spells.search import FoundSpell
from losstomo_graph.model.survey import Hops, physical_links
from losstomo_graph.support.arrays import Flags, Floats, Ints, to_addloss
from losstomo_graph.support.grouping import run_starts, sums
from losstomo_graph.support.sparse import Sparse

NINETY = 1.645
"""Standard errors to each end of a 90% interval."""


class Part(NamedTuple):
    """A time in which a fault was at work, with its share of what `Cells` counts."""

    start: float
    end: float
    trials: float
    total: float


@dataclass(frozen=True)
class Sighting:
    stretch: Suspects
    chances: dict[int, float]  # that each factor holds it
    level: Floats  # `low`, `loss` and `high`, while it is at work
    samples: Ints  # those that probably met its likeliest factor
    parts: tuple[Part, ...] = ()  # none if it is steady
    error: float = 0.0  # of their total, at 90%
    timed: bool = True  # their starts and ends are real times

    @property
    def total(self) -> float:
        return sum(part.total for part in self.parts)


def steady_sightings(stretches: list[Suspects], belief: Belief, problem: Problem) -> Iterator[Sighting]:
    carried = problem.paths.transposed
    if belief.crossed and problem.shares:
        addloss, named = np.zeros(carried.height), [each.likeliest for each in stretches]
        addloss[named] = to_addloss(belief.loss[named])
        carried = belief.crossed(addloss).transposed
        carried = carried.entries(carried.value >= np.minimum(0.5, _most_in_row(carried)))
    for stretch in stretches:
        at, several = stretch.likeliest, len(stretch.factors) > 1
        chances = {factor: float(belief.probability[factor]) for factor in stretch.factors}
        own = np.array([belief.low[at], belief.loss[at], belief.high[at]])
        yield Sighting(
            stretch, chances, belief.summed_loss(stretch.factors) if several else own, carried.columns_of(at)
        )


def _most_in_row(matrix: Sparse) -> Floats:
    """For each entry, the greatest value in its row."""
    most = np.zeros(matrix.height)
    np.maximum.at(most, matrix.row, matrix.value)
    return np.asarray(most[matrix.row])


def spell_sighting(spell: FoundSpell) -> Sighting:
    """Its error comes from the room at its two ends, and from chance."""
    edges = spell.lost * spell.slack / (spell.end - spell.start) / 2
    chance = NINETY * math.sqrt(spell.lost * (1 - spell.lost / spell.sent))
    likeliest = max(spell.factors, key=spell.factors.__getitem__)
    return Sighting(
        Suspects((likeliest,), likeliest, spell.probability),
        spell.factors,
        np.array([max(spell.lost - chance, spell.lost / 2), spell.lost, spell.lost + chance]) / spell.sent,
        spell.paths,
        (Part(spell.start, spell.end, spell.sent, spell.lost),),
        math.hypot(edges, chance),
        spell.timed,
    )


def sightings_in(
    fit: Fit, trials: Floats, losses: Floats, hyper: Hyperparameters, least: float
) -> list[Sighting]:
    """What the model makes of other counts of the same samples. Those with none sent are left out."""
    sent, lost = (
        np.rint(each).astype(np.intp) for each in (np.where(trials > 0, np.maximum(trials, 1), 0), losses)
    )
    chosen, old = sent > 0, fit.problem.replies
    if not lost.any():
        return []
    replies = replace(
        old,
        sent=sent,
        lost=lost,
        burst=np.zeros(len(sent)),
        regularity=np.ones(len(sent)),
        silent=old.silent & (lost == sent),
    )
    problem, factors = replace(fit.problem, replies=replies).part(chosen)
    belief = posterior(problem, least, fit.min_probability, hyper)
    routing = fit.routing.part(chosen, factors)
    answered = (fit.samples.lost < fit.samples.sent)[chosen]
    stretches = name(routing, problem.replies, answered, belief, fit.min_probability).stretches
    found, number = [], factors.tolist()
    for each in steady_sightings(stretches, belief, problem):
        own, likeliest = tuple(number[at] for at in each.stretch.factors), number[each.stretch.likeliest]
        chances = {number[at]: chance for at, chance in each.chances.items()}
        samples = np.flatnonzero(chosen)[each.samples]
        found.append(
            Sighting(Suspects(own, likeliest, each.stretch.probability), chances, each.level, samples)
        )
    return found


def passing_sightings(fit: Fit, periods: Periods, hyper: Hyperparameters, least: float) -> Iterator[Sighting]:
    """The faults of each bad period, with the rounds in which they were at work."""
    cells = periods.cells
    for period in periods.bad:
        counts = cells.counts(period.inside, cells.sample, len(fit.samples), period.exposure)
        found = sightings_in(fit, *counts, hyper, least)
        for each in without_echoes(found, fit, partial(_in_same_rounds, cells, period.inside)):
            crossing = np.isin(cells.sample, each.samples[~fit.samples.router[each.samples]])
            if (period.inside & crossing & periods.raised).any():
                timed = _in_time(each, periods, period, crossing)
                if any(part.total >= part.trials * cells.size_of(periods.least) / 2 for part in timed.parts):
                    yield timed


def without_echoes(
    found: Sequence[Sighting], fit: Fit, together: Callable[[Sighting, Sighting], bool] | None = None
) -> list[Sighting]:
    """The faults, less each that lies behind a greater one, and at its links or `together` with it in time.

    The model gives a place one loss, but a full queue drops more of some probes than of others, such as the
    last of a train. What is left over would pass for further faults.
    """
    plain = [each for each in found if each.stretch.likeliest not in fit.factors.only]
    if len(plain) < 2 or (fit.factors.known and not together):
        return list(found)
    steps = {id(each): steps_of([each.stretch.likeliest], fit) for each in plain}
    echoes = {
        id(less)
        for less, more in combinations(sorted(plain, key=lambda each: each.level[1]), 2)
        if (same_links := not steps[id(less)].isdisjoint(steps[id(more)])) or together
        if np.isin(less.samples, more.samples).all()
        if same_links or (together and together(less, more))
    }
    return [each for each in found if id(each) not in echoes]


def steps_of(factors: Iterable[int], fit: Fit) -> set[Hops]:
    return {step for each in factors for piece in fit.factors.pieces(each) for step in physical_links(piece)}


def _in_same_rounds(cells: Cells, inside: Flags, behind: Sighting, ahead: Sighting) -> bool:
    """Whether most of what a fault adds lies in the rounds in which the one ahead of it is at work."""

    def by_round(samples: Ints) -> Floats:
        own, rounds = inside & np.isin(cells.sample, samples), cells.rounds.count
        total, trials = (sums(cells.round[own], each[own], rounds) for each in (cells.total, cells.trials))
        return np.asarray(total / np.maximum(trials, 1))

    before = by_round(np.setdiff1d(ahead.samples, behind.samples))
    added = np.maximum(by_round(behind.samples) - before, 0)
    return bool(2 * added[before >= cells.size_of(ahead.level[1]) / 4].sum() > added.sum())


def _in_time(sighting: Sighting, periods: Periods, period: Period, crossing: Flags) -> Sighting:
    """Share out a period's mean over its rounds, by what the middle path behind the fault showed in each."""
    cells, own = periods.cells, np.flatnonzero(period.inside & crossing)
    rate = cells.total[own] / cells.trials[own]
    order = np.lexsort((rate, cells.round[own]))
    own, rate = own[order], rate[order]
    starts = run_starts(at := cells.round[own])
    sizes = np.diff(starts, append=len(own))
    middle, trials = rate[starts + sizes // 2], np.add.reduceat(cells.trials[own], starts)
    raised = np.add.reduceat(periods.raised[own], starts, dtype=np.intp) / sizes
    at_work = raised >= raised.max() / 2

    mean = cells.size_of(sighting.level[1])
    usual = np.average(middle / period.exposure[own[starts]], weights=trials * period.exposure[own[starts]])
    total = trials * middle * min(mean / max(usual, 1e-9), 1)
    number = at[starts][at_work]
    spell = np.cumsum(np.diff(number, prepend=-2) > 1) - 1
    first = cells.rounds.start + cells.rounds.length * number[run_starts(spell)]
    last = first + cells.rounds.length * np.bincount(spell)
    columns = first, last, sums(spell, trials[at_work]), sums(spell, total[at_work])
    low, level, high = sighting.level
    return replace(
        sighting,
        parts=tuple(part for part in map(Part, *(column.tolist() for column in columns)) if part.total),
        error=float(total[at_work].sum() * (high - low) / 2 / level),
    )
