"""Logical links: the groups of physical links that carry exactly the same paths.

No end-to-end measurement can tell the members of a group apart. On a tree the groups are the
unbranched chains.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.model.steps import Steps, steps_of
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import first_places, grouped, stable_order
from losstomo_graph.support.sparse import Sparse


@dataclass(frozen=True)
class Network:
    """Path j crosses the logical links `crossed[offsets[j]:offsets[j + 1]]`, in the order of travel."""

    links: list[Hops]
    also: dict[int, tuple[Hops, ...]]  # the further stretches of a group that is not one chain
    hop_counts: Ints  # physical links in each logical link
    offsets: Ints
    crossed: Ints
    parent: Ints | None  # set where the paths form a forest, in either direction; parent[i] < i
    leaves: Ints | None  # on a forest where no path ends at a router, the link that carries each path alone
    steps: Steps
    step_links: Ints  # the logical link of each step
    entries: Ints  # the step at which each entry of `crossed` begins

    @property
    def crossing(self) -> Ints:
        """The path of each entry of `crossed`."""
        return self.routing.row

    @cached_property
    def routing(self) -> Sparse:
        return Sparse.of_paths(self.offsets, self.crossed, len(self.links))

    def pieces(self, link: int) -> tuple[Hops, ...]:
        return (self.links[link], *self.also.get(link, ()))

    def link_sums(self, per_path: ArrayLike) -> Floats:
        weights = np.asarray(per_path, dtype=np.float64)[self.crossing]
        return np.bincount(self.crossed, weights, len(self.links)).astype(np.float64)

    def path_sums(self, per_link: Floats) -> Floats:
        return np.add.reduceat(per_link[self.crossed], self.offsets[:-1])


def network_of(paths: Sequence[Hops], symmetric: bool = False, to_router: Flags | None = None) -> Network:
    """Group the links of loop-free paths. `symmetric` ties a link's two directions.

    A path that ends at a router, as `to_router` marks, needs no link of its own.
    """
    to_router = np.zeros(len(paths), bool) if to_router is None else to_router
    steps = steps_of(paths, to_router)
    step_links = _group(steps, len(paths), symmetric)
    size = int(step_links.max()) + 1
    entries = np.sort(first_places(steps.path * size + step_links))
    crossed, crossing = step_links[entries], steps.path[entries]
    offsets = np.searchsorted(crossing, np.arange(len(paths) + 1))
    links, also, hop_counts = _stretches(steps, step_links, size)
    parent, leaves = _forest(Sparse.of_ones(crossing, crossed, len(paths), size), to_router)
    return Network(links, also, hop_counts, offsets, crossed, parent, leaves, steps, step_links, entries)


def _group(steps: Steps, paths: int, symmetric: bool) -> Ints:
    """Each step's group, numbered from the busiest down, so that on a tree parents come first."""
    first_step, physical = grouped(steps.codes(symmetric)) if symmetric else steps.physical
    member, group = Sparse(
        physical, steps.path, np.ones(len(physical)), len(first_step), paths
    ).distinct_rows()
    order = stable_order((paths - np.bincount(physical)[member]) * len(physical) + first_step[member])
    return stable_order(order)[group][physical]


def _stretches(
    steps: Steps, step_links: Ints, size: int
) -> tuple[list[Hops], dict[int, tuple[Hops, ...]], Ints]:
    """Read each group's routers off the first path that crosses it."""
    first_path = steps.path[first_places(step_links)]
    physical = steps.tail != steps.head
    chosen = steps.path == first_path[step_links]
    hop_counts = np.bincount(step_links[chosen & physical], minlength=size)
    chosen &= physical | (hop_counts[step_links] == 0)

    at = np.flatnonzero(chosen)
    link = step_links[at]
    starts = np.flatnonzero((np.diff(link, prepend=-1) != 0) | (np.diff(at, prepend=-2) != 1))
    names = np.array(steps.routers, dtype=object)
    tails, heads = names[steps.tail[at[starts]]].tolist(), names[steps.head[at]].tolist()
    # Most runs are one step between two routers.
    runs: list[Hops] = list(zip(tails, names[steps.head[at[starts]]].tolist(), strict=True))
    stops = np.append(starts[1:], len(at))
    others = np.flatnonzero((stops - starts > 1) | ~physical[at[starts]])
    for run, start, stop in zip(
        others.tolist(), starts[others].tolist(), stops[others].tolist(), strict=True
    ):
        runs[run] = (tails[run],) if heads[start] == tails[run] else (tails[run], *heads[start:stop])

    first = first_places(link[starts])
    also: dict[int, tuple[Hops, ...]] = {}
    for run in np.flatnonzero(first[link[starts]] != np.arange(len(runs))).tolist():
        index = int(link[starts[run]])
        also[index] = (*also.get(index, ()), runs[run])
    return list(map(runs.__getitem__, first.tolist())), also, hop_counts


def _forest(paths: Sparse, to_router: Flags) -> tuple[Ints | None, Ints | None]:
    """Each link's parent and each path's leaf, if every link follows one next busier link on all paths."""
    parent, leaves, nests = paths.nesting()
    alone = np.bincount(paths.column[~to_router[paths.row]], minlength=paths.width)[leaves] == 1
    if not (nests & (alone | to_router)).all():
        return None, None
    return parent, None if to_router.any() else leaves
