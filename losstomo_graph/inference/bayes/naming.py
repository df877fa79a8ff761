"""The one rule for naming a hotspot and for calling it down, whichever engine gave the belief.

A factor that is likelier to be lossy than it was before its counts were seen is a suspect. Its rivals are
the factors next to it on a route that could hold the same loss. The hotspot is the shortest run of them
that keeps `SURELY` of the chance that any is lossy, and it is named if that chance is high enough. The
cost is a few calls of `any_lossy` for each suspect.
"""

from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.bayes.belief import NEGLIGIBLE, AnyLossy, Belief
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.sparse import Sparse

SURELY = 0.9  # the least that a stretch keeps; most keep far more, since links come whole
FEWEST_LOST = 3  # one passing burst, anywhere on a network that works, can take fewer
_DOWN_LOSS = 0.5  # a factor is down only if its loss is surely above this
_SUSPECT = 0.05  # the least chance of a suspect: a stretch is seldom more than twenty links long
_RAISED = 1.5  # times its prior, which sampling noise does not reach
_EVIDENCE = 3  # the least Bayes factor of a stretch; a long one could else be named on its prior alone
# The chance for which it is worth doubling the links to search. It is shared among the hotspots of one
# network, so that its answer seldom has a stretch that misses.
_WORTH, _LEAST_WORTH = 0.05, 0.03
_DOUBLED = 2  # times its prior: a neighbour that likely stays in the stretch, as it may add to the loss
# A neighbour this likely to be lossy as well, and not instead, is a hotspot of its own. It takes more where
# only routers' own counts part the two, since a router that rations can make one loss look like two.
_AS_WELL, _AS_WELL_BY_HOPS = 1 / 2, 2 / 3
_ALIKE = 4  # times a suspect's loss, or as many times less, that a rival must be able to lose
_AS_GOOD = 0.5  # of the best arm's chance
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
    hidden: Flags  # every path through it is cut by another factor that is down


@dataclass(frozen=True)
class Routing:
    """Which factors each path meets, in the order of travel."""

    paths: Sparse
    length: Ints  # each factor's physical links
    layer: Ints  # a factor parts two neighbours only in its own layer: 0 is the links, and -1 is none
    targets: Ints  # the paths that meet each factor and end at no replier

    def shortest_stretch(
        self, seed: int, chance: Floats, any_lossy: AnyLossy, hotspots: float = 1
    ) -> Suspects:
        """`chance` is each factor's own, and 0 for those that may not join."""
        worth = max(_WORTH / max(hotspots, 1), _LEAST_WORTH)
        if chance[seed] >= 1 - worth:
            return Suspects((seed,), seed, float(chance[seed]))
        run = self._around(seed, chance)
        for other in [each for each in run if each != seed and chance[each] >= _AS_WELL]:
            least = _AS_WELL_BY_HOPS if self.targets[other] == self.targets[seed] else _AS_WELL
            if other in run and chance[seed] + chance[other] - any_lossy([seed, other]) >= least:
                at = run.index(other)
                run = run[:at] if at > run.index(seed) else run[at + 1 :]
        held = any_lossy(run) if run[1:] else float(chance[seed])
        enough = SURELY * held
        ends = [0, -1]
        while ends := [end for end in ends if run[end] != seed]:
            end = min(ends, key=lambda end: chance[run[end]] / max(self.length[run[end]], 1))
            shorter = run[1:] if end == 0 else run[:-1]
            kept = any_lossy(shorter) if shorter[1:] else float(chance[seed])
            links = np.maximum(self.length[run], 1)
            if kept >= enough and held - kept < -worth * np.log2(1 - links[end] / links.sum()):
                run, held = shorter, kept
            else:
                ends.remove(end)
        return Suspects(tuple(run), seed, held)

    def widened(self, stretch: Suspects, chance: Floats, belief: Belief) -> Suspects:
        """With the neighbours that may hold a second, smaller loss on the way to the same targets."""
        own, added = stretch.factors, []
        for end, way in ((own[0], -1), (own[-1], 1)):
            run = self._around(end, chance)
            side = [
                each for each in run[run.index(end) :: way][1:] if self.targets[each] == self.targets[end]
            ]
            least = np.maximum(_SUSPECT * np.maximum(self.length[side], 1), _DOUBLED * belief.prior[side])
            added.append(side[: np.cumsum([0, *(chance[side] - least)]).argmax()][::way])
        run = [*added[0], *own, *added[1]]
        return Suspects(tuple(run), stretch.likeliest, belief.any_lossy(run)) if any(added) else stretch

    def _around(self, seed: int, chance: Floats) -> list[int]:
        """The run of rivals on the route through this factor that holds most suspicion."""
        through = self.paths.transposed.columns_of(seed)
        best = through[np.argsort(-self.paths.rows(through).dot(chance), kind="stable")[:_ROUTES_TRIED]]
        runs = [self._run(self.paths.columns_of(path).tolist(), seed, chance) for path in best]
        onward = _before_a_fork([run[run.index(seed) :] for run in runs], chance)
        runs = [run for run in runs if run[run.index(seed) :][: len(onward)] == onward]
        return _before_a_fork([run[run.index(seed) :: -1] for run in runs], chance)[::-1] + onward[1:]

    def _run(self, route: list[int], seed: int, chance: Floats) -> list[int]:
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
        runs = [run for run in runs if run[place:] and run[place - 1] == best[place - 1]]
        others = (run[place:] for run in runs if best[place] not in run)
        if any(chance[arm].sum() >= _AS_GOOD * chance[best[place:]].sum() for arm in others):
            return best[:place]
    return best


def name(
    routing: Routing, lost: Ints, answered: Flags, withholds: Flags, belief: Belief, min_probability: float
) -> Naming:
    """Of each path: its steady losses, whether any probe arrived, and whether it ends at a replier."""
    probability = belief.probability
    suspect = (probability >= min_probability) | (probability > np.maximum(_SUSPECT, _RAISED * belief.prior))
    carried = routing.paths.transposed
    nameable = suspect & (telling_sums(routing.paths, withholds, lost) >= FEWEST_LOST)
    free = probability.copy()
    stretches, expected = [], probability * nameable
    if expected.sum() > 1:  # the hotspots of each network are counted apart
        part = routing.paths.components[carried.column[carried.offsets[:-1]]]
        expected = np.bincount(part, expected)[part].astype(np.float64)
    for seed in _likeliest_first(nameable, probability):
        if not free[seed]:
            continue
        rivals = free if probability[seed] >= 1 - _LEAST_WORTH else free * _alike_in_size(belief, seed)
        found = routing.shortest_stretch(seed, rivals, belief.any_lossy, float(expected[seed]))
        prior = 1 - np.prod(1 - belief.prior[list(found.factors)])
        shown = found.probability * (1 - prior) >= _EVIDENCE * prior * (1 - found.probability)
        if found.probability >= min_probability and (shown or probability[seed] >= min_probability):
            stretches.append(found)
            free[list(found.factors)] = 0
    for place, found in enumerate(stretches):
        stretches[place] = routing.widened(found, free, belief)
        free[list(stretches[place].factors)] = 0

    silent = carried.dot(answered.astype(np.float64)) == 0
    deadness = np.full(len(free), -1.0)
    for found in stretches:
        if silent[found.likeliest] and belief.low[found.likeliest] > _DOWN_LOSS:
            deadness[found.likeliest] = found.probability
    hidden = _hidden(routing.paths, deadness)
    stretches = [found for found in stretches if not hidden[found.likeliest]]
    regions = _regions(routing.paths, nameable & (free > 0) & ~hidden, belief, min_probability)
    return Naming(stretches, regions, (deadness >= 0) & ~hidden, hidden)


def _alike_in_size(belief: Belief, seed: int) -> Flags:
    """A factor that could only lose far less, or far more, is another fault and no rival."""
    return np.asarray(
        (_ALIKE * belief.high >= belief.loss[seed]) & (belief.low <= _ALIKE * belief.loss[seed])
    )


def telling_sums(paths: Sparse, withholds: Flags, counts: Ints) -> Floats:
    """Over the paths that meet each factor. Those to repliers count only where it has no other."""
    carried, whole = paths.transposed, (~withholds).astype(np.float64)
    if not withholds.any():
        return carried.dot(counts * whole)
    return np.where(carried.dot(whole) > 0, carried.dot(counts * whole), carried.dot(counts * (1 - whole)))


def _likeliest_first(chosen: Flags, probability: Floats) -> list[int]:
    factors = np.flatnonzero(chosen)
    return list(factors[np.argsort(-probability[factors], kind="stable")].tolist())


def _hidden(paths: Sparse, deadness: Floats) -> Flags:
    """The factors whose every path is cut by one that is more surely dead. Live ones have -1."""
    if deadness.max() < 0:
        return np.zeros(len(deadness), bool)
    # Of two that are as surely dead, the one with more paths hides the other.
    rank = np.where(deadness < 0, -1, deadness.round(2) + np.diff(paths.transposed.offsets) * 1e-12)
    surest = np.maximum.reduceat(rank[paths.column], paths.offsets[:-1])
    return np.asarray(np.bincount(paths.column, surest[paths.row] == rank[paths.column], paths.width) == 0)


def _regions(paths: Sparse, suspect: Flags, belief: Belief, min_probability: float) -> list[Suspects]:
    """A suspect and those that share a path with it are rival accounts of the same loss."""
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
