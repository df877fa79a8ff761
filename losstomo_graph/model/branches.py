"""Where measured paths split or meet, and what Lemma 1 says there.

The lemma rests on one fact: every path that enters a router leaves it, so a loss on all its incoming
links looks the same as that loss on all its outgoing ones.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from losstomo_graph.model.findings import Branch
from losstomo_graph.model.network import Network
from losstomo_graph.support.grouping import first_places, stable_order, tuples
from losstomo_graph.support.sparse import Sparse


@dataclass(frozen=True)
class Junctions:
    """Branches, with a row each of the logical links behind its `into`, and of those behind its `out_of`."""

    branches: list[Branch]
    incoming: Sparse
    outgoing: Sparse

    def around(self, links: Collection[int]) -> Iterator[tuple[Branch, list[int], list[int]]]:
        """The branches that any of these links enters or leaves, each with its two rows."""
        sides = self.incoming, self.outgoing
        touched = {row for side in sides for row in side.row[np.isin(side.column, list(links))].tolist()}
        for row in sorted(touched):
            yield self.branches[row], sides[0].columns_of(row).tolist(), sides[1].columns_of(row).tolist()


def branches_of(network: Network, symmetric: bool = False) -> list[Branch]:
    return junctions_of(network, symmetric).branches


def junctions_of(network: Network, symmetric: bool = False) -> Junctions:
    """The branches of a network. Degrees count physical links, and a path's end counts as one way out."""
    steps, step_links = network.steps.only_shown(), network.step_links[network.steps.shown]
    size = len(steps.routers)
    physical, first = steps.physical[1], steps.first
    onward = np.flatnonzero(~first)
    entering = onward[first_places(physical[onward - 1])] - 1
    leaving = onward[first_places(physical[onward])]
    is_branch = np.bincount(steps.head[entering], minlength=size) > 1
    is_branch |= np.bincount(steps.tail[leaving], minlength=size) > 1

    # The fact fails where a server's own paths share a way out with paths that pass through it,
    # and where a link that is crossed both ways has one loss for both.
    exempt = np.zeros(size, bool)
    exempt[steps.tail[leaving[np.isin(physical[leaving], physical[first])]]] = True
    if symmetric:
        two_way = np.isin(steps.head * size + steps.tail, steps.codes()) & (steps.head != steps.tail)
        exempt[steps.head[entering[two_way[entering]]]] = True
        exempt[steps.tail[leaving[two_way[leaving]]]] = True

    names, routers = np.array(steps.routers, dtype=object), np.flatnonzero(is_branch)
    sides, neighbours = [], []
    for at, near, far in ((entering, steps.head, steps.tail), (leaving, steps.tail, steps.head)):
        at = at[is_branch[near[at]]]
        at = at[stable_order(near[at])]
        row = (np.cumsum(is_branch) - 1)[near[at]]
        sides.append(Sparse(row, step_links[at], np.ones(len(at)), len(routers), len(network.links)))
        neighbours.append(tuples(names[far[at]], sides[-1].offsets))
    thresholds = np.maximum(*(np.diff(side.offsets) for side in sides)).astype(object)
    thresholds[exempt[routers]] = None
    return Junctions(list(map(Branch, names[routers].tolist(), *neighbours, thresholds.tolist())), *sides)
