"""Steady loss, spells and queues, joined into one fault for each place.

This step stands outside the model. The engines weigh the steady counts and each bad period, and the search
weighs each spell, since a long log has too many for one engine. So they are joined here as independent
evidence: few places fail, and what may well lie at a known fault is that fault's.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.sightings import (
    Part,
    Sighting,
    passing_sightings,
    spell_sighting,
    steady_sightings,
    steps_of,
    without_echoes,
)
from losstomo_graph.inference.bayes.naming import Suspects
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Floats, Ints

SAME_PLACE = 0.05
"""The least chance that something lies at a known fault, for it to be that fault's."""

_AMID_LOSS = 0.99  # how sure a spell must be where steady loss gives runs of lost probes too
# A bad period has few faults, which teach nothing of their sizes.
_IN_A_PERIOD = Hyperparameters(typical=0.05, spread=0.8)


@dataclass(frozen=True)
class Fault:
    """A place that loses probes, or one that delays them."""

    stretch: Suspects
    chances: dict[int, float]  # that each factor of the stretch holds it
    interval: Floats  # `low`, `loss` and `high`, of the whole stretch's mean over the run
    level: Floats  # the same while it is at work, as the strongest evidence shows it
    samples: Ints  # those that probably met its likeliest factor
    parts: tuple[Part, ...] = ()  # its spells, in order of time
    queue: "Fault | None" = None  # the delay at the same place
    only_queues: bool = False  # its figures are then in ms


@dataclass
class Place:
    """All that was seen of one fault."""

    chances: dict[int, float]  # of each factor that could hold it
    steady: Sighting | None = None
    passing: list[Sighting] = field(default_factory=list)

    def overlap(self, other: Sighting) -> float:
        return sum(share for factor, share in other.chances.items() if self.chances.get(factor))

    def add(self, other: Sighting) -> None:
        both = {factor: chance * other.chances.get(factor, 0) for factor, chance in self.chances.items()}
        if total := sum(both.values()):
            self.chances = {factor: chance / total for factor, chance in both.items()}
        self.passing.append(other)

    @property
    def probability(self) -> float:
        seen = [*self.passing, *filter(None, [self.steady])]
        return 1 - math.prod(1 - each.stretch.probability for each in seen)

    @property
    def level(self) -> Floats:
        return max(self.passing, key=lambda each: each.total).level


def faults_of(fit: Fit) -> list[Fault]:
    passing = list(map(spell_sighting, fit.timing.spells))
    steady = without_echoes(list(steady_sightings(fit.naming.stretches, fit.belief, fit.problem)), fit)
    if fit.timing.periods:
        learned = fit.belief.learned
        hyper = replace(_IN_A_PERIOD, background=learned.background, rationing=learned.rationing)
        passing += above_usual(passing_sightings(fit, fit.timing.periods, hyper, fit.min_loss), steady)
    faults = (
        _with_spells(place, fit) if place.passing else steady_fault(place)
        for place in by_place(steady, passing, fit)
    )
    return [fault for fault in faults if fault.stretch.probability >= fit.min_probability]


def above_usual(passing: Iterable[Sighting], steady: Sequence[Sighting]) -> list[Sighting]:
    """The faults of bad periods, less those that are no worse then than at any other time."""
    usual = {factor: each.level[2] for each in steady for factor in each.chances}
    return [each for each in passing if each.level[0] > usual.get(each.stretch.likeliest, 0)]


def by_place(steady: Iterable[Sighting], passing: Iterable[Sighting], fit: Fit) -> list[Place]:
    places = [Place(each.chances, each) for each in steady]
    owners = {factor: place for place in places for factor in place.chances}
    for each in sorted(passing, key=lambda each: -each.total):
        rivals = [owners[factor] for factor in each.chances if factor in owners]
        place = max(rivals, key=lambda place: place.overlap(each), default=None)
        if place and place.overlap(each) >= SAME_PLACE:
            place.add(each)
        elif chances := {factor: share for factor, share in each.chances.items() if factor not in owners}:
            total = sum(each.chances.values())
            places.append(
                place := Place({at: share / total for at, share in chances.items()}, passing=[each])
            )
            owners |= {factor: place for factor, share in chances.items() if share >= SAME_PLACE / 10}
    return _without_members(places, fit)


def _without_members(places: list[Place], fit: Fit) -> list[Place]:
    """The places, with each that is one of another's parallel links taken as that one at another time."""
    steps = [steps_of([max(place.chances, key=place.chances.__getitem__)], fit) for place in places]
    wide = [(own, place) for own, place in zip(steps, places, strict=True) if place.passing and len(own) > 1]
    kept = []
    for own, place in zip(steps, places, strict=True):
        whole = next((other for its, other in wide if own < its and _side_by_side(its)), None)
        if whole is None or (whole.steady and place.steady):
            kept.append(place)
        else:
            whole.steady, whole.passing = whole.steady or place.steady, whole.passing + place.passing
    return kept


def _side_by_side(steps: set[Hops]) -> bool:
    return len({step[0] for step in steps}) == 1 or len({step[-1] for step in steps}) == 1


def steady_fault(place: Place) -> Fault:
    seen = place.steady
    assert seen
    return Fault(seen.stretch, seen.chances, seen.level, seen.level, seen.samples)


def placed(
    chances: dict[int, float], probability: float, shown: Ints, fit: Fit
) -> tuple[Suspects, dict[int, float], Ints]:
    """The stretch, chances and samples of a fault whose factors have these shares of that probability.

    `shown` are the samples that showed it, though they may not have met it.
    """
    chance = np.zeros(len(fit.belief.probability))
    chance[list(chances)] = list(chances.values())
    likeliest = int(chance.argmax())
    factors = fit.routing.place(likeliest, chance, lambda some: float(chance[some].sum()))
    kept = {factor: probability * float(chance[factor]) for factor in factors}
    met = fit.factors.shares.transposed.rows(np.array([likeliest]))
    crossing = met.column[(met.value == 1) | np.isin(met.column, shown)]
    return Suspects(factors, likeliest, min(sum(kept.values()), 1)), kept, crossing


def place_of(place: Place, fit: Fit) -> tuple[Suspects, dict[int, float], Ints]:
    shown = np.concatenate([each.samples for each in (*place.passing, place.steady) if each])
    return placed(place.chances, place.probability, shown, fit)


def _with_spells(place: Place, fit: Fit) -> Fault:
    steady, samples = place.steady, fit.samples
    stretch, chances, crossing = place_of(place, fit)
    lost, error = (
        sum(each.total for each in place.passing),
        math.hypot(*(each.error for each in place.passing)),
    )
    # A path that a reroute cut in two counts as a whole.
    whole = np.isin(samples.route, samples.route[crossing]) & ~np.asarray(samples.across_outage)
    counted = np.flatnonzero(whole) if samples.is_cut else crossing
    sent = max(int(samples.sent[counted][~samples.router[counted]].sum()), lost + 1)
    in_spells = np.clip([max(lost - error, lost / 2), lost, lost + error], 0, sent) / sent
    told = (
        each
        for each in place.passing
        if each.timed and (not steady or each.stretch.probability >= _AMID_LOSS)
    )
    parts = merged(part for each in told for part in each.parts)
    mean = 1 - (1 - steady.level) * (1 - in_spells) if steady else in_spells
    is_steady = steady and steady.level[1] > in_spells[1]
    return Fault(stretch, chances, mean, mean if is_steady or not parts else place.level, crossing, parts)


def merged(parts: Iterable[Part]) -> tuple[Part, ...]:
    """Merge parts that overlap or touch, and put them in order of time."""
    found: list[Part] = []
    for part in sorted(parts):
        if found and part.start <= (last := found[-1]).end:
            found[-1] = Part(
                last.start, max(last.end, part.end), last.trials + part.trials, last.total + part.total
            )
        else:
            found.append(part)
    return tuple(found)
