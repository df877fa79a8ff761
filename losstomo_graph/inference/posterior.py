"""The posterior over any set of paths. Parts that share no factor get the engine that suits each.

All parts whose factors nest are solved exactly, as one forest. The others are sampled, as one mesh.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.prior import Role
from losstomo_graph.inference.bayes.repliers import rationing_share
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.sparse import Sparse

_ARRAYS = ("probability", "prior", "loss", "low", "high", "minor", "detectable")


@dataclass(frozen=True)
class Problem:
    """Path j meets the factors in row j of `paths`, and lost `lost[j]` of `sent[j]` probes."""

    paths: Sparse
    sent: Ints
    lost: Ints
    withholds: Flags  # the path ends at a replier
    hops: Ints  # each factor's physical links
    role: Ints

    @property
    def rations(self) -> float:
        return rationing_share(self.paths, self.sent, self.lost, self.withholds)

    @cached_property
    def nesting(self) -> "_Nesting":
        return _Nesting(self)

    def part(self, chosen: Flags) -> tuple["Problem", Ints]:
        """These paths alone, and the factors that they meet."""
        if chosen.all():
            return self, np.arange(self.paths.width)
        paths = self.paths.rows(np.flatnonzero(chosen))
        met = np.bincount(paths.column, minlength=paths.width) > 0
        sent, lost, withholds = self.sent[chosen], self.lost[chosen], self.withholds[chosen]
        return Problem(
            paths.columns(met), sent, lost, withholds, self.hops[met], self.role[met]
        ), np.flatnonzero(met)


def posterior(problem: Problem, min_loss: float, min_probability: float) -> Belief:
    nests = problem.nesting.nests
    if not nests.all():
        part = problem.paths.components
        nests = ~np.isin(part, part[~nests])
    parts = []
    for chosen, engine in ((nests, _on_tree), (~nests, _on_mesh)):
        if chosen.any():
            some, factors = problem.part(chosen)
            parts.append((engine(some, min_loss, min_probability), factors))
    return _joined(parts, problem.paths.width)


class _Nesting:
    """The factors as a forest, the busiest first, with a leaf of its own for each replier."""

    def __init__(self, problem: Problem) -> None:
        paths, repliers = problem.paths, np.flatnonzero(problem.withholds)
        self.order = np.argsort(-np.bincount(paths.column), kind="stable")
        row = np.append(paths.row, repliers)
        column = np.append(np.argsort(self.order)[paths.column], paths.width + np.arange(len(repliers)))
        ranked = Sparse.of_ones(row, column, paths.height, paths.width + len(repliers))
        self.parent, self.leaves, self.nests = ranked.nesting()
        self.nests &= np.bincount(column)[self.leaves] == 1


def _on_tree(problem: Problem, min_loss: float, min_probability: float) -> tuple[Belief, Ints]:
    """The belief, and each factor's place in it."""
    from losstomo_graph.inference.tree.posterior import tree_posterior

    tree = problem.nesting
    repliers = (0, len(tree.parent) - len(tree.order))
    hops = np.pad(problem.hops[tree.order], repliers)
    role = np.pad(problem.role[tree.order], repliers, constant_values=Role.REPLIER)
    counts = tree.parent, tree.leaves, problem.sent, problem.lost, hops, role
    return tree_posterior(
        *counts, min_loss=min_loss, min_probability=min_probability, rations=problem.rations
    ), np.argsort(tree.order)


def _on_mesh(problem: Problem, min_loss: float, min_probability: float) -> tuple[Belief, Ints]:
    from losstomo_graph.inference.mesh.posterior import mesh_posterior

    paths = problem.paths
    counts = (
        paths.offsets,
        paths.column,
        problem.sent,
        problem.lost,
        problem.hops,
        problem.role,
        problem.withholds,
    )
    return mesh_posterior(
        *counts, min_loss=min_loss, min_probability=min_probability, rations=problem.rations
    ), np.arange(paths.width)


def _joined(parts: Sequence[tuple[tuple[Belief, Ints], Ints]], size: int) -> Belief:
    """The learned settings are those of the larger part."""
    arrays = {name: np.empty(size) for name in _ARRAYS}
    owner, place = np.empty((2, size), np.intp)
    marked: dict[str, list[int]] = {"strays": [], "unmixed": []}
    for number, ((belief, places), factors) in enumerate(parts):
        owner[factors], place[factors] = number, places
        for name, values in arrays.items():
            values[factors] = getattr(belief, name)[places]
        for name, found in marked.items():
            found += factors[np.isin(places, getattr(belief, name))].tolist()
    beliefs = [belief for (belief, _), _ in parts]

    def any_lossy(factors: Sequence[int]) -> float:
        """Of factors in one part, as those that share a path are."""
        return beliefs[int(owner[factors[0]])].any_lossy(place[list(factors)].tolist())

    return Belief(
        **arrays,
        any_lossy=any_lossy,
        learned=beliefs[int(np.bincount(owner).argmax())].learned,
        strays=tuple(marked["strays"]),
        unmixed=tuple(marked["unmixed"]),
    )
