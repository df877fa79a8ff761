"""From the posterior to hotspots, whichever engine gave it.

A factor that is likelier to be lossy than it was before its counts were seen is a suspect. Its hotspot is the
shortest stretch of a route around it that surely holds the loss: an end stays only if it adds `WORTH` to the
chance of that, for each doubling of the links to search. The stretch is named if that chance is high enough.
Where routes are not known for sure, its rivals need not lie on one route: see `places`.
The cost is a few calls of `any_lossy` for each suspect. Derived here.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.bayes.belief import NEGLIGIBLE, Belief
from losstomo_graph.inference.bayes.replies import Replies, State
from losstomo_graph.inference.bayes.routing import WORTH, Routing
from losstomo_graph.support.arrays import Flags, Floats, to_addloss
from losstomo_graph.support.sparse import Sparse

# This gate stands outside the model, which learns how long bursts are from the few at hand. One passing
# burst, anywhere on a network that works, can take fewer probes.
FEWEST_LOST = 3
# `WORTH` is less where a network has several hotspots, so that its answer seldom has a stretch that misses.
_WORTH_AMONG_SEVERAL = 0.03
_SUSPECT = 0.05  # the least chance of a suspect: a stretch is seldom more than twenty links long
_RAISED = 1.5  # times its prior, which sampling noise does not reach
_EVIDENCE = 3  # the least Bayes factor of a stretch, as a long one could else be named on its prior alone
_AS_WELL = 2 / 3  # a neighbour this likely to be lossy as well, and not instead, is a hotspot of its own
_INSTEAD = 0.5  # a rival is lossy together with a suspect less often than this times by chance
_ALONE = 0.9  # how sure a set of places must be that rests on one flow
_ALIKE = 4  # times a suspect's loss, or as many times less, that a rival must be able to lose
_DOWN_LOSS = 0.5  # a factor is down only if its loss is surely above this


@dataclass(frozen=True)
class Suspects:
    """Factors of which at least one is lossy, with this probability."""

    factors: tuple[int, ...]  # a stretch in the order of travel, or a region with its likeliest first
    likeliest: int
    probability: float


@dataclass(frozen=True)
class Naming:
    stretches: list[Suspects]
    regions: list[Suspects]  # loss that is probable, but on no one route
    down: Flags  # the likeliest of a stretch, and nothing that crossed it arrived
    hidden: Flags  # another factor that is down cuts every path through it, or the model leaves it out
    unanswered: Flags  # the paths whose silence shows no fault


def name(
    routing: Routing, replies: Replies, answered: Flags, belief: Belief, min_probability: float
) -> Naming:
    """Find the hotspots and regions. `answered` marks the paths on which any probe ever arrived."""
    probability, mute = belief.probability, belief.states[State.MUTE] > 0.5
    suspect = (probability >= min_probability) | (probability > np.maximum(_SUSPECT, _RAISED * belief.prior))
    bursts = telling_sums(routing.paths, replies.router, mute, replies.lost * replies.worth)
    suspect &= np.rint(bursts) >= FEWEST_LOST
    worth = max(WORTH / max(probability[suspect].sum(), 1), _WORTH_AMONG_SEVERAL)
    worth = WORTH if routing.links_of else worth  # places that lie apart are more work to search
    unclaimed, stretches = probability.copy(), []
    for seed in _likeliest_first(suspect, probability):
        if unclaimed[seed]:
            found = (_places if routing.links_of else _stretch)(routing, seed, unclaimed, belief, worth)
            prior = 1 - np.prod(1 - belief.prior[list(found.factors)])
            shown = found.probability * (1 - prior) >= _EVIDENCE * prior * (1 - found.probability)
            worthwhile = found.probability - routing.search_cost(found.factors, worth) >= min_probability
            if probability[seed] >= min_probability or (worthwhile and shown):
                stretches.append(found)
                unclaimed[list(found.factors)] = 0
    if routing.links_of:
        for found in _resting_on_one_flow(stretches, belief):
            stretches.remove(found)
            unclaimed[list(found.factors)] = probability[list(found.factors)]
    for place, found in enumerate(() if routing.links_of else stretches):
        stretches[place] = _with_second_faults(routing, found, unclaimed, belief)
        unclaimed[list(stretches[place].factors)] = 0

    paths = routing.paths
    silent = np.bincount(paths.column[routing.sure & answered[paths.row]], minlength=paths.width) == 0
    deadness = np.full(len(probability), -1.0)
    for found in stretches:
        if silent[found.likeliest] and belief.low[found.likeliest] > _DOWN_LOSS:
            deadness[found.likeliest] = found.probability
    hidden = _hidden(paths, deadness, routing.sure | ~answered[paths.row]) | (belief.prior == 0)
    stretches = [found for found in stretches if not hidden[found.likeliest]]
    down, named = (deadness >= 0) & ~hidden, np.zeros(len(probability))
    named[[found.likeliest for found in stretches]] = 1
    explained = (routing.paths.dot(down.astype(np.float64)) > 0) | ((routing.paths.dot(named) > 0) & ~mute)
    return Naming(
        stretches=stretches,
        regions=_regions(routing.paths, suspect & (unclaimed > 0) & ~hidden, belief, min_probability),
        down=down,
        hidden=hidden,
        unanswered=np.where(replies.router, mute, replies.silent & ~explained),
    )


def _stretch(routing: Routing, seed: int, chance: Floats, belief: Belief, worth: float) -> Suspects:
    """The hotspot around a suspect. `chance` is 0 for the factors that other hotspots have claimed."""
    if chance[seed] >= 1 - worth:
        return Suspects((seed,), seed, float(chance[seed]))
    # A factor that could only lose far less, or far more, is another fault and no rival.
    rivals = (_ALIKE * belief.high >= belief.loss[seed]) & (belief.low <= _ALIKE * belief.loss[seed])
    chance = chance * rivals
    run = routing.around(seed, chance)
    for other in [each for each in run if each != seed and chance[each] >= _AS_WELL]:
        if other in run and _both_lossy(seed, other, belief) >= _AS_WELL:
            at = run.index(other)
            run = run[:at] if at > run.index(seed) else run[at + 1 :]
    factors = routing.trimmed(run, seed, chance, belief.any_lossy, worth)
    return Suspects(factors, seed, belief.any_lossy(factors) if len(factors) > 1 else float(chance[seed]))


def _places(routing: Routing, seed: int, chance: Floats, belief: Belief, worth: float) -> Suspects:
    """The same where routes are not known. Its rivals are the factors that are lossy instead of it."""
    near = np.unique(routing.paths.rows(routing.paths.transposed.columns_of(seed)).column)
    rivals = np.zeros(len(chance))
    for each in near[(chance[near] >= NEGLIGIBLE) & (chance[near] > _RAISED * belief.prior[near])].tolist():
        if _both_lossy(seed, each, belief) < _INSTEAD * chance[seed] * chance[each]:
            rivals[each] = chance[each]
    factors = routing.place(seed, rivals, belief.any_lossy, worth)
    return Suspects(factors, seed, belief.any_lossy(factors) if len(factors) > 1 else float(chance[seed]))


def _both_lossy(one: int, other: int, belief: Belief) -> float:
    return float(belief.probability[one] + belief.probability[other] - belief.any_lossy([one, other]))


def _resting_on_one_flow(found: Sequence[Suspects], belief: Belief) -> list[Suspects]:
    """The unsure sets of places that just one flow met, on a route that is not known.

    Only the prior says whether that flow met a fault of its own or one that others met too, and a few faults
    teach the prior little. So such a set is left as a region, which names the flow to trace.
    """
    addloss, seeds = np.zeros(len(belief.loss)), [each.likeliest for each in found]
    addloss[seeds] = to_addloss(belief.loss[seeds])
    assert belief.crossed
    met = belief.crossed(addloss)
    flows = np.bincount(met.column[met.value > 0.5], minlength=len(addloss))
    return [
        each
        for each in found
        if len(each.factors) > 1 and each.probability < _ALONE and flows[each.likeliest] < 2
    ]


def _with_second_faults(routing: Routing, stretch: Suspects, chance: Floats, belief: Belief) -> Suspects:
    """The stretch with the neighbours that may hold a second, smaller loss, and lie in no other hotspot."""
    own, seed, value = list(stretch.factors), stretch.likeliest, np.zeros(len(chance))
    value[own] = 1
    run = routing.around(seed, chance + value)
    others = [each for each in run if each not in own and routing.hosts[each] == routing.hosts[seed]]
    value[others] = np.maximum(chance[others] - _RAISED * belief.prior[others] - _SUSPECT, 0)
    factors = routing.trimmed(run, seed, value, lambda some: float(value[some].sum()))
    return Suspects(factors, seed, belief.any_lossy(factors)) if set(factors) > set(own) else stretch


def telling_sums(paths: Sparse, router: Flags, left_out: Flags, counts: Floats) -> Floats:
    """Each factor's sum of a count over its paths to hosts, or else over those to routers."""
    carried, to_any = paths.transposed, (~left_out).astype(np.float64)
    to_hosts = np.where(router, 0.0, to_any)
    if not router.any():
        return carried.dot(counts * to_hosts)
    return np.where(carried.dot(to_hosts) > 0, carried.dot(counts * to_hosts), carried.dot(counts * to_any))


def _likeliest_first(chosen: Flags, probability: Floats) -> list[int]:
    factors = np.flatnonzero(chosen)
    return list(factors[np.argsort(-probability[factors], kind="stable")].tolist())


def _hidden(paths: Sparse, deadness: Floats, may_cut: Flags) -> Flags:
    """The factors whose every path is cut by one that is more surely dead. Live ones have -1."""
    if deadness.max() < 0:
        return np.zeros(len(deadness), bool)
    # Of two that are as surely dead, the one with more paths hides the other.
    rank = np.where(deadness < 0, -1, deadness.round(2) + np.diff(paths.transposed.offsets) * 1e-12)
    surest = np.maximum.reduceat(np.where(may_cut, rank[paths.column], -1), paths.offsets[:-1])
    return np.asarray(np.bincount(paths.column, surest[paths.row] <= rank[paths.column], paths.width) == 0)


def _regions(paths: Sparse, suspect: Flags, belief: Belief, min_probability: float) -> list[Suspects]:
    """Groups of suspects that probably hold a loss. Those that share a path are rival accounts of one."""
    factors, shared = np.flatnonzero(suspect), paths.columns(suspect)
    probability, free = belief.probability[factors], np.ones(len(factors), bool)
    regions = []
    for seed in _likeliest_first(free, probability):
        if not free[seed]:
            continue
        near = np.unique(shared.rows(shared.transposed.columns_of(seed)).column)
        near = near[free[near]]
        region = tuple(factors[near[np.argsort(-probability[near], kind="stable")]].tolist())
        if (
            probability[near].sum() >= min_probability
            and (chance := belief.any_lossy(region)) >= min_probability
        ):
            free[near] = False
            regions.append(Suspects(region, region[0], chance))
    return sorted(regions, key=lambda region: -region.probability)
