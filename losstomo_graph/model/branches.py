"""Where measured paths split or meet, and what Lemma 1 says there.

The lemma rests on one fact: every path that enters a router leaves it, so a loss on all its incoming
links looks the same as that loss on all its outgoing ones.
"""

from typing import Any, NamedTuple

import numpy as np

from losstomo_graph.model.findings import Branch
from losstomo_graph.model.network import Network
from losstomo_graph.support.arrays import first_places, stable_order


class Junction(NamedTuple):
    """A branch, with the logical link behind each of its `into` and `out_of`."""

    branch: Branch
    incoming: tuple[int, ...]
    outgoing: tuple[int, ...]


def branches_of(network: Network, symmetric: bool = False) -> list[Branch]:
    return [junction.branch for junction in junctions_of(network, symmetric)]


def junctions_of(network: Network, symmetric: bool = False) -> list[Junction]:
    """Degrees count physical links. A path that ends at a forwarding router counts as one way out."""
    steps = network.steps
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
    columns: list[list[tuple[Any, ...]]] = []
    for at, near, far in ((entering, steps.head, steps.tail), (leaving, steps.tail, steps.head)):
        at = at[is_branch[near[at]]]
        at = at[stable_order(near[at])]
        ends = np.append(0, np.cumsum(np.bincount(near[at], minlength=size)[routers])).tolist()
        for values in (names[far[at]], network.step_links[at]):
            columns.append(list(map(tuple(values.tolist()).__getitem__, map(slice, ends, ends[1:]))))
    return [
        Junction(Branch(key, into, out_of, None if free else max(len(into), len(out_of))), incoming, outgoing)
        for key, free, into, incoming, out_of, outgoing in zip(
            names[routers].tolist(), exempt[routers].tolist(), *columns, strict=True
        )
    ]
