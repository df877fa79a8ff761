"""Steady loss and spells, joined into one fault for each place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.naming import Suspects
from losstomo_graph.inference.spells.search import FoundSpell
from losstomo_graph.model.findings import Spell
from losstomo_graph.support.arrays import Floats

_SAME_PLACE = 0.05  # a spell this likely to lie at a known fault is that fault's, since few places fail
_AMID_LOSS = 0.99  # how sure a spell must be where steady loss gives runs of lost probes too
_SPLIT = 1.15  # lossy links expected in a lossy stretch, above which they may well share its loss
_DOWN = 0.95  # the share of its probes that a spell must lose to be called an outage
_NINETY = 1.645  # standard errors to each end of a 90% interval


@dataclass(frozen=True)
class Fault:
    stretch: Suspects
    low: float
    loss: float  # the mean over the run
    high: float
    spells: tuple[Spell, ...] = ()
    chances: dict[int, float] | None = None  # of each factor of the stretch, where spells changed them


@dataclass
class _Place:
    chances: dict[int, float]  # of each factor that could hold it
    steady: Suspects | None = None
    spells: list[tuple[FoundSpell, bool]] = field(default_factory=list)


def faults_of(fit: Fit, min_probability: float) -> list[Fault]:
    places = [
        _Place({factor: float(fit.belief.probability[factor]) for factor in stretch.factors}, stretch)
        for stretch in fit.naming.stretches
    ]
    owners = {factor: place for place in places for factor in place.chances}
    for spell, timed in sorted(fit.timing.spells, key=lambda each: -each[0].lost):
        rivals = [owners[factor] for factor in spell.factors if factor in owners]
        place = max(rivals, key=lambda place: _overlap(place, spell), default=None)
        if place and _overlap(place, spell) >= _SAME_PLACE:
            product = {
                factor: chance * spell.factors.get(factor, 0) for factor, chance in place.chances.items()
            }
            total = sum(product.values())
            place.chances = {factor: chance / total for factor, chance in product.items()}
        else:
            places.append(
                place := _Place(
                    {factor: share for factor, share in spell.factors.items() if factor not in owners}
                )
            )
            owners |= {factor: place for factor, share in place.chances.items() if share >= _SAME_PLACE / 10}
        place.spells.append((spell, timed))
    faults = (_fault(place, fit) for place in places if place.chances)
    return [fault for fault in faults if fault.stretch.probability >= min_probability]


def _overlap(place: _Place, spell: FoundSpell) -> float:
    return sum(share for factor, share in spell.factors.items() if place.chances.get(factor))


def _fault(place: _Place, fit: Fit) -> Fault:
    belief, sizes = fit.belief, np.zeros(3)
    if steady := place.steady:
        sizes = np.array([each[steady.likeliest] for each in (belief.low, belief.loss, belief.high)])
        if belief.probability[list(steady.factors)].sum() > _SPLIT * steady.probability:
            sizes = _of_stretch(steady, belief)
        if not place.spells:
            low, loss, high = sizes.tolist()
            return Fault(steady, low, loss, high)
    chance = np.zeros(len(belief.probability))
    chance[list(place.chances)] = list(place.chances.values())
    stretch = fit.routing.shortest_stretch(
        int(chance.argmax()), chance, lambda some: float(chance[list(some)].sum())
    )
    found = [spell for spell, _ in place.spells]
    unreal = math.prod(1 - spell.probability for spell in found) * (1 - steady.probability if steady else 1)

    crossing = fit.factors.paths.transposed.columns_of(stretch.likeliest)
    lost = sum(spell.lost for spell in found)
    error = math.hypot(*(_error(spell) for spell in found))
    sent = max(int(fit.samples.sent[crossing][~fit.samples.replier[crossing]].sum()), lost + 1)
    in_spells = np.clip([max(lost - error, lost / 2), lost, lost + error], 0, sent) / sent
    low, loss, high = (1 - (1 - sizes) * (1 - in_spells)).tolist()
    stretch = Suspects(stretch.factors, stretch.likeliest, min(stretch.probability, 1) * (1 - unreal))
    chances = {factor: min(float(chance[factor]), 1) * (1 - unreal) for factor in stretch.factors}
    least = _AMID_LOSS if steady else 0
    told = [spell for spell, timed in place.spells if timed and spell.probability >= least]
    return Fault(stretch, low, loss, high, _in_order(told), chances)


def _of_stretch(stretch: Suspects, belief: Belief) -> Floats:
    """Where links may share a loss, the range of each reaches down to nothing, but not that of their sum."""
    members, at = list(stretch.factors), stretch.likeliest
    total = belief.probability[members] @ belief.loss[members] / stretch.probability
    total = np.clip(total, belief.loss[at], belief.high[at])
    low = min(max(belief.low[at], total**2 / belief.high[at]), belief.loss[at])
    return np.array([low, total, belief.high[at]])


def _error(spell: FoundSpell) -> float:
    """In lost probes: from where between two probes it began and ended, and from chance within it."""
    edges = spell.lost * spell.slack / (spell.end - spell.start) / 2
    return math.hypot(edges, _NINETY * math.sqrt(spell.lost * (1 - spell.lost / spell.sent)))


def _in_order(found: Sequence[FoundSpell]) -> tuple[Spell, ...]:
    """Those that touch are one."""
    merged: list[tuple[float, float, int, int]] = []
    for spell in sorted(found, key=lambda spell: spell.start):
        start, end, sent, lost = (
            merged.pop() if merged and spell.start <= merged[-1][1] else (spell.start, spell.end, 0, 0)
        )
        merged.append((start, max(end, spell.end), sent + spell.sent, lost + spell.lost))
    return tuple(Spell(start, end, lost / sent, lost >= _DOWN * sent) for start, end, sent, lost in merged)
