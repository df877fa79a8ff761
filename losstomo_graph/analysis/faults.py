"""Steady loss and spells, joined into one fault for each place.

This step stands outside the model. The engines weigh steady loss, and the search weighs each spell, since a
long log has too many spells for an engine. So they are joined here as independent evidence: few places fail,
and a spell that may well lie at a known fault is that fault's.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.inference.bayes.naming import Suspects
from losstomo_graph.inference.spells.search import OUTAGE, FoundSpell
from losstomo_graph.model.findings import Spell
from losstomo_graph.support.arrays import Floats, Ints, to_addloss
from losstomo_graph.support.sparse import Sparse

_SAME_PLACE = 0.05  # the least chance that a spell lies at a known fault, for it to be that fault's
_AMID_LOSS = 0.99  # how sure a spell must be where steady loss gives runs of lost probes too
_NINETY = 1.645  # standard errors to each end of a 90% interval


@dataclass(frozen=True)
class Fault:
    stretch: Suspects
    chances: dict[int, float]  # that each factor of the stretch is lossy
    interval: Floats  # `low`, `loss` and `high`, of the whole stretch's mean over the run
    samples: Ints  # those that probably met its likeliest factor
    spells: tuple[Spell, ...] = ()


@dataclass
class _Episodes:
    """The steady loss and the spells of one place."""

    chances: dict[int, float]  # of each factor that could hold them
    steady: Fault | None = None
    spells: list[FoundSpell] = field(default_factory=list)

    def overlap(self, spell: FoundSpell) -> float:
        return sum(share for factor, share in spell.factors.items() if self.chances.get(factor))

    def add(self, spell: FoundSpell) -> None:
        both = {factor: chance * spell.factors.get(factor, 0) for factor, chance in self.chances.items()}
        total = sum(both.values())
        self.chances = {factor: chance / total for factor, chance in both.items()}
        self.spells.append(spell)


def faults_of(fit: Fit) -> list[Fault]:
    places = [_Episodes(fault.chances, fault) for fault in _steady(fit)]
    owners = {factor: place for place in places for factor in place.chances}
    for spell in sorted(fit.timing.spells, key=lambda spell: -spell.lost):
        rivals = [owners[factor] for factor in spell.factors if factor in owners]
        place = max(rivals, key=lambda place: place.overlap(spell), default=None)
        if place and place.overlap(spell) >= _SAME_PLACE:
            place.add(spell)
        elif chances := {factor: share for factor, share in spell.factors.items() if factor not in owners}:
            places.append(place := _Episodes(chances, spells=[spell]))
            owners |= {factor: place for factor, share in chances.items() if share >= _SAME_PLACE / 10}
    faults = (_with_spells(place, fit) if place.spells else place.steady for place in places)
    return [fault for fault in faults if fault and fault.stretch.probability >= fit.min_probability]


def _steady(fit: Fit) -> Iterator[Fault]:
    belief, carried = fit.belief, fit.factors.paths.transposed
    if belief.crossed and not fit.factors.known:
        addloss, named = np.zeros(carried.height), [each.likeliest for each in fit.naming.stretches]
        addloss[named] = to_addloss(belief.loss[named])
        carried = belief.crossed(addloss).transposed
        carried = carried.entries(carried.value >= np.minimum(0.5, _most_in_row(carried)))
    for stretch in fit.naming.stretches:
        at = stretch.likeliest
        chances = {factor: float(belief.probability[factor]) for factor in stretch.factors}
        own = np.array([belief.low[at], belief.loss[at], belief.high[at]])
        yield Fault(
            stretch,
            chances,
            belief.summed_loss(stretch.factors) if len(chances) > 1 else own,
            carried.columns_of(at),
        )


def _most_in_row(matrix: Sparse) -> Floats:
    """For each entry, the greatest value in its row."""
    most = np.zeros(matrix.height)
    np.maximum.at(most, matrix.row, matrix.value)
    return np.asarray(most[matrix.row])


def _with_spells(place: _Episodes, fit: Fit) -> Fault:
    steady, spells = place.steady, place.spells
    chance = np.zeros(len(fit.belief.probability))
    chance[list(place.chances)] = list(place.chances.values())
    likeliest = int(chance.argmax())
    factors = fit.routing.place(likeliest, chance, lambda some: float(chance[some].sum()))
    unreal = math.prod(1 - spell.probability for spell in spells)
    real = 1 - unreal * (1 - steady.stretch.probability if steady else 1)
    chances = {factor: real * float(chance[factor]) for factor in factors}

    met = fit.factors.shares.transposed.rows(np.array([likeliest]))
    shown = [*(spell.paths for spell in spells), *([steady.samples] if steady else [])]
    crossing = met.column[(met.value == 1) | np.isin(met.column, np.concatenate(shown))]
    lost, error = sum(spell.lost for spell in spells), math.hypot(*map(_error, spells))
    samples = fit.samples
    # A path that a reroute cut in two counts as a whole.
    whole = np.isin(samples.route, samples.route[crossing]) & ~np.asarray(samples.across_outage)
    counted = np.flatnonzero(whole) if samples.after_dark else crossing
    sent = max(int(samples.sent[counted][~samples.router[counted]].sum()), lost + 1)
    in_spells = np.clip([max(lost - error, lost / 2), lost, lost + error], 0, sent) / sent
    told = [spell for spell in spells if spell.timed and (not steady or spell.probability >= _AMID_LOSS)]
    return Fault(
        Suspects(factors, likeliest, min(sum(chances.values()), 1)),
        chances,
        1 - (1 - steady.interval) * (1 - in_spells) if steady else in_spells,
        crossing,
        _merged(told),
    )


def _error(spell: FoundSpell) -> float:
    """A spell's 90% error in lost probes, from the room at its two ends and from chance."""
    edges = spell.lost * spell.slack / (spell.end - spell.start) / 2
    return math.hypot(edges, _NINETY * math.sqrt(spell.lost * (1 - spell.lost / spell.sent)))


def _merged(found: Sequence[FoundSpell]) -> tuple[Spell, ...]:
    """Merge spells that overlap or touch, and put them in order of time."""
    merged: list[tuple[float, float, int, int]] = []
    for spell in sorted(found, key=lambda spell: spell.start):
        start, end, sent, lost = spell.start, spell.end, 0, 0
        if merged and spell.start <= merged[-1][1]:
            start, end, sent, lost = merged.pop()
        merged.append((start, max(end, spell.end), sent + spell.sent, lost + spell.lost))
    return tuple(Spell(start, end, lost / sent, lost >= OUTAGE * sent) for start, end, sent, lost in merged)
