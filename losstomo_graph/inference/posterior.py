"""The posterior over any set of paths. Parts that share no factor get the engine that suits each.

All parts whose factors nest are solved exactly, as one forest. The others are sampled, as one mesh.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.prior import Hyperparameters, Role
from losstomo_graph.inference.bayes.replies import Replies, State
from losstomo_graph.inference.bayes.route_shares import RouteShares
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.sparse import Sparse

_OF_FACTORS = ("probability", "prior", "low", "loss", "high", "minor", "detectable")


class _Nesting(NamedTuple):
    order: Ints  # the factors, the busiest first. The forest numbers them so, and its own leaves follow
    parent: Ints
    leaves: Ints
    nests: Flags  # the paths that follow the forest


@dataclass(frozen=True)
class Problem:
    """Path j meets the factors in row j of `paths`, and got entry j of `replies`."""

    paths: Sparse
    replies: Replies
    hops: Ints  # each factor's physical links
    role: Ints
    shares: RouteShares | None = (
        None  # where routes are not known for sure; the values of `paths` number its rows
    )

    @cached_property
    def nesting(self) -> _Nesting:
        """The factors as a forest. A path whose last factor is not its alone gets a leaf of its own."""
        paths, carried = self.paths, np.bincount(self.paths.column)
        order = np.argsort(-carried, kind="stable")
        ending = np.flatnonzero(np.minimum.reduceat(carried[paths.column], paths.offsets[:-1]) > 1)
        row = np.append(paths.row, ending)
        column = np.append(np.argsort(order)[paths.column], paths.width + np.arange(len(ending)))
        return _Nesting(
            order, *Sparse.of_ones(row, column, paths.height, paths.width + len(ending)).nesting()
        )

    def part(self, chosen: Flags) -> tuple["Problem", Ints]:
        """These paths alone, and the factors that they meet."""
        if chosen.all():
            return self, np.arange(self.paths.width)
        paths = self.paths.rows(np.flatnonzero(chosen))
        met = np.bincount(paths.column, minlength=paths.width) > 0
        part = Problem(paths.columns(met), self.replies[chosen], self.hops[met], self.role[met], self.shares)
        return part, np.flatnonzero(met)


class _Solved(NamedTuple):
    belief: Belief
    factors: Ints  # the whole problem's number for each of the belief's, as far as it has one
    paths: Flags


def posterior(
    problem: Problem, min_loss: float, min_probability: float, hyper: Hyperparameters | None = None
) -> Belief:
    """Hyperparameters are learned, or given for one of many brief looks at the same paths."""
    # The kind of hashing is one for the whole network, so it ties all parts together.
    nests = np.zeros(problem.paths.height, bool) if problem.shares else problem.nesting.nests
    if nests.any() and not nests.all():
        component = problem.paths.components
        nests = ~np.isin(component, component[~nests])
    parts = []
    if nests.any():
        from losstomo_graph.inference.tree.layout import TreeCounts
        from losstomo_graph.inference.tree.posterior import tree_posterior

        part, factors = problem.part(nests)
        order, parent, leaves, _ = part.nesting
        ends = (0, len(parent) - len(order))
        hops = np.pad(part.hops[order], ends)
        role = np.pad(part.role[order], ends, constant_values=Role.NEVER)
        tree = TreeCounts(parent, leaves, part.replies, hops, role)
        belief = tree_posterior(tree, min_loss=min_loss, min_probability=min_probability, hyper=hyper)
        parts.append(_Solved(belief, factors[order], nests))
    if not nests.all():
        from losstomo_graph.inference.mesh.evidence import MeshCounts
        from losstomo_graph.inference.mesh.posterior import mesh_posterior

        part, factors = problem.part(~nests)
        counts = MeshCounts(part.paths, part.replies, part.hops, part.shares)
        belief = mesh_posterior(
            counts,
            part.role,
            min_loss=min_loss,
            min_probability=min_probability,
            hyper=hyper,
            brief=bool(hyper),
        )
        parts.append(_Solved(belief, factors, ~nests))
    return _joined(parts, problem.paths)


def log_evidence(problem: Problem, hyper: Hyperparameters | None = None) -> float:
    """Roughly, the log of the chance of the counts, to compare accounts of their routes by."""
    from losstomo_graph.inference.mesh.evidence import MeshCounts
    from losstomo_graph.inference.mesh.learning import first_patterns, learn_with_accounts

    counts = MeshCounts(problem.paths, problem.replies, problem.hops, problem.shares)
    found = learn_with_accounts(counts, problem.role, *first_patterns(counts, problem.role, hyper), not hyper)
    return max(evidence for *_, evidence in found.values())


def _joined(parts: Sequence[_Solved], paths: Sparse) -> Belief:
    """One belief of the whole problem. What it learned is that of the part with most factors."""
    arrays: dict[str, Any] = {name: np.empty(paths.width) for name in _OF_FACTORS}
    states = np.empty((len(State), paths.height))
    owner, place = np.empty((2, paths.width), np.intp)
    for number, (belief, factors, its_paths) in enumerate(parts):
        owner[factors], place[factors] = number, np.arange(len(factors))
        states[:, its_paths] = belief.states
        for name, values in arrays.items():
            values[factors] = getattr(belief, name)[: len(factors)]

    # Factors that share a path lie in one part.
    return replace(
        max(parts, key=lambda part: len(part.factors)).belief,
        **arrays,
        states=states,
        crossed=parts[0].belief.crossed if len(parts) == 1 else None,
        any_lossy=lambda some: parts[owner[some[0]]].belief.any_lossy(place[list(some)].tolist()),
        summed_loss=lambda some: parts[owner[some[0]]].belief.summed_loss(place[list(some)].tolist()),
        unmixed=tuple(int(part.factors[each]) for part in parts for each in part.belief.unmixed),
    )
