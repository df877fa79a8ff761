"""The factors along each route, and the place that those around a suspect make."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.bayes.belief import NEGLIGIBLE
from losstomo_graph.inference.bayes.places import Held, credible_set, search_cost
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.sparse import Sparse

WORTH = 0.05
"""The chance for which it is worth doubling the links to search."""

_AS_GOOD = 0.5  # of the best arm's chance
_ROUTES_TRIED = 20  # of those through a suspect, the ones that hold most suspicion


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

    def part(self, chosen: Flags, factors: Ints) -> "Routing":
        """These paths alone, and the factors that they meet."""
        paths = self.paths.rows(np.flatnonzero(chosen)).columns(np.isin(np.arange(self.paths.width), factors))
        sure = self.sure if isinstance(self.sure, bool) else self.sure[chosen[self.paths.row]]
        links_of = (whole := self.links_of) and (lambda factor: whole(int(factors[factor])))
        return Routing(paths, self.length[factors], self.layer[factors], self.hosts[factors], sure, links_of)

    def place(self, seed: int, chance: Floats, held: Held, worth: float = WORTH) -> tuple[int, ...]:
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
        self, run: list[int], seed: int, chance: Floats, held: Held, worth: float = WORTH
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
        # A run that only skips a factor, as one class of probes does, goes the same way.
        others = (run[place:] for run in runs if best[place] not in run and run[place] not in best)
        if any(chance[arm].sum() >= _AS_GOOD * chance[best[place:]].sum() for arm in others):
            return best[:place]
    return best
