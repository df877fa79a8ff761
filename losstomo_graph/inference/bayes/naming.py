"""From the posterior to hotspots, whichever engine gave it.

A factor that is likelier to be lossy than it was before its counts were seen is a suspect. Its hotspot is the
shortest stretch of a route around it that surely holds the loss: an end stays only if it adds `_WORTH` to the
chance of that, for each doubling of the links to search. The stretch is named if that chance is high enough.
The cost is a few calls of `any_lossy` for each suspect. Derived here.
"""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.bayes.belief import NEGLIGIBLE, Belief
from losstomo_graph.inference.bayes.places import Held, credible_set, search_cost
from losstomo_graph.inference.bayes.replies import Replies, State
from losstomo_graph.support.arrays import Flags, Floats, Ints, to_addloss
from losstomo_graph.support.sparse import Sparse

# This gate stands outside the model, which learns how long bursts are from the few at hand. One passing
# burst, anywhere on a network that works, can take fewer probes.
FEWEST_LOST = 3
# The chance for which it is worth doubling the links to search. It is less where a network has several
# hotspots, so that its answer seldom has a stretch that misses.
_WORTH, _WORTH_AMONG_SEVERAL = 0.05, 0.03
_SUSPECT = 0.05  # the least chance of a suspect: a stretch is seldom more than twenty links long
_RAISED = 1.5  # times its prior, which sampling noise does not reach
_EVIDENCE = 3  # the least Bayes factor of a stretch, as a long one could else be named on its prior alone
_AS_WELL = 2 / 3  # a neighbour this likely to be lossy as well, and not instead, is a hotspot of its own
_INSTEAD = 0.5  # a rival is lossy together with a suspect less often than this times by chance
_ALONE = 0.9  # how sure a set of places must be that rests on one flow
_ALIKE = 4  # times a suspect's loss, or as many times less, that a rival must be able to lose
_AS_GOOD = 0.5  # of the best arm's chance
_DOWN_LOSS = 0.5  # a factor is down only if its loss is surely above this
_ROUTES_TRIED = 20  # of those through a suspect, the ones that hold most suspicion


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


@dataclass(frozen=True)
class Routing:
    """Which factors each path meets, in the order of travel."""

    paths: Sparse
    length: Ints  # each factor's physical links
    layer: Ints  # a factor parts two neighbours only in its own layer: 0 is the links, and -1 is none
    hosts: Ints  # the paths to hosts that meet each factor
    # Where routes are not known for sure: the entries that are, and the physical links of each factor.
    sure: Flags | bool = True
    links_of: Callable[[int], Collection[Hashable]] | None = None

    def place(self, seed: int, chance: Floats, held: Held, worth: float = _WORTH) -> tuple[int, ...]:
        """The factors around a suspect that are worth the search. Those that are no rival have no chance."""
        if self.links_of is None:
            return self.trimmed(self.around(seed, chance), seed, chance, held, worth)
        rivals = {each: float(chance[each]) for each in np.flatnonzero(chance >= NEGLIGIBLE).tolist()}
        return credible_set([seed], rivals, self.links_of, held, worth)

    def search_cost(self, factors: Sequence[int], worth: float) -> float:
        """What it takes off the worth of these places that they must all be searched, if on no one route."""
        return (
            search_cost({link for each in factors for link in self.links_of(each)}, worth)
            if self.links_of
            else 0
        )

    def around(self, seed: int, chance: Floats) -> list[int]:
        """The factors in doubt on each side of this one, along the route that holds most suspicion."""
        through = self.paths.transposed.columns_of(seed)
        best = through[np.argsort(-self.paths.rows(through).dot(chance), kind="stable")[:_ROUTES_TRIED]]
        runs = [self._run(self.paths.columns_of(path).tolist(), seed, chance) for path in best]
        onward = _before_a_fork([run[run.index(seed) :] for run in runs], chance)
        runs = [run for run in runs if run[run.index(seed) :][: len(onward)] == onward]
        return _before_a_fork([run[run.index(seed) :: -1] for run in runs], chance)[::-1] + onward[1:]

    def trimmed(
        self, run: list[int], seed: int, chance: Floats, held: Held, worth: float = _WORTH
    ) -> tuple[int, ...]:
        """A run around the seed, less the ends that hold too little to be worth the longer search."""
        ends, now = [0, -1], held(run)
        while ends := [end for end in ends if run[end] != seed]:
            end = min(ends, key=lambda end: chance[run[end]] / max(self.length[run[end]], 1))
            shorter, links = run[1:] if end == 0 else run[:-1], np.maximum(self.length[run], 1)
            if now - (kept := held(shorter)) < -worth * np.log2(1 - links[end] / links.sum()):
                run, now = shorter, kept
            else:
                ends.remove(end)
        return tuple(run)

    def _run(self, route: list[int], seed: int, chance: Floats) -> list[int]:
        """The factors of a route around the seed, as far as the first on each side that is surely clean."""
        layer = max(self.layer[seed], 0)
        route = [
            each for each in route if each == seed or chance[each] >= NEGLIGIBLE or self.layer[each] == layer
        ]
        start = stop = route.index(seed)
        while start and chance[route[start - 1]] >= NEGLIGIBLE:
            start -= 1
        while stop + 1 < len(route) and chance[route[stop + 1]] >= NEGLIGIBLE:
            stop += 1
        return route[start : stop + 1]


def _before_a_fork(runs: list[list[int]], chance: Floats) -> list[int]:
    """The likeliest run, as far as no other is as good a way on.

    Loss on every arm of a fork is another account of the counts, which no one route holds.
    """
    best = max(runs, key=lambda run: chance[run].sum())
    for place in range(1, len(best)):
        runs = [run for run in runs if len(run) > place and run[place - 1] == best[place - 1]]
        others = (run[place:] for run in runs if best[place] not in run)
        if any(chance[arm].sum() >= _AS_GOOD * chance[best[place:]].sum() for arm in others):
            return best[:place]
    return best


def name(
    routing: Routing, replies: Replies, answered: Flags, belief: Belief, min_probability: float
) -> Naming:
    """Find the hotspots and regions. `answered` marks the paths on which any probe ever arrived."""
    probability, mute = belief.probability, belief.states[State.MUTE] > 0.5
    suspect = (probability >= min_probability) | (probability > np.maximum(_SUSPECT, _RAISED * belief.prior))
    bursts = telling_sums(routing.paths, replies.router, mute, replies.lost * replies.worth)
    suspect &= np.rint(bursts) >= FEWEST_LOST
    worth = max(_WORTH / max(probability[suspect].sum(), 1), _WORTH_AMONG_SEVERAL)
    unclaimed, stretches = probability.copy(), []
    for seed in _likeliest_first(suspect, probability):
        if unclaimed[seed]:
            found = _stretch(routing, seed, unclaimed, belief, worth)
            prior = 1 - np.prod(1 - belief.prior[list(found.factors)])
            shown = found.probability * (1 - prior) >= _EVIDENCE * prior * (1 - found.probability)
            named = found.probability - routing.search_cost(found.factors, worth) >= min_probability
            if probability[seed] >= min_probability or (named and shown):
                stretches.append(found)
                unclaimed[list(found.factors)] = 0
    for found in _resting_on_one_flow(stretches, belief) if routing.links_of else ():
        stretches.remove(found)
        unclaimed[list(found.factors)] = probability[list(found.factors)]
    for place, found in enumerate(stretches if routing.links_of is None else ()):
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
    if chance[seed] >= 1 - worth and routing.links_of is None:
        return Suspects((seed,), seed, float(chance[seed]))

    def as_well(other: int) -> float:
        return float(chance[seed] + chance[other] - belief.any_lossy([seed, other]))

    if routing.links_of is None:
        # A factor that could only lose far less, or far more, is another fault and no rival.
        chance = chance * (
            (_ALIKE * belief.high >= belief.loss[seed]) & (belief.low <= _ALIKE * belief.loss[seed])
        )
        run = routing.around(seed, chance)
        for other in [each for each in run if each != seed and chance[each] >= _AS_WELL]:
            if other in run and as_well(other) >= _AS_WELL:
                at = run.index(other)
                run = run[:at] if at > run.index(seed) else run[at + 1 :]
        factors = routing.trimmed(run, seed, chance, belief.any_lossy, worth)
    else:
        near = np.unique(routing.paths.rows(routing.paths.transposed.columns_of(seed)).column)
        near = near[(chance[near] >= NEGLIGIBLE) & (chance[near] > _RAISED * belief.prior[near])].tolist()
        rivals = np.zeros(len(chance))
        rivals[near] = [
            chance[each] * (as_well(each) < _INSTEAD * chance[seed] * chance[each]) for each in near
        ]
        factors = routing.place(seed, rivals, belief.any_lossy, worth)
    return Suspects(factors, seed, belief.any_lossy(factors) if len(factors) > 1 else float(chance[seed]))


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
