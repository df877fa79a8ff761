"""Logical links: the groups of physical links that carry exactly the same paths.

No end-to-end measurement can tell the members of a group apart. On a tree the groups are the
unbranched chains. Where routes are distributions, the members also carry the same share of each path.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.model.pieces import joined
from losstomo_graph.model.shares import ONCE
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
    kinds: Ints  # of each entry's shares, as `shares` packs them
    two_way: Flags  # the logical links that hold both directions of a physical one

    @property
    def crossing(self) -> Ints:
        """The path of each entry of `crossed`."""
        return self.routing.row

    @cached_property
    def routing(self) -> Sparse:
        return Sparse.of_paths(self.offsets, self.crossed, len(self.links))

    @property
    def end_links(self) -> Ints:
        """The link that ends each path's own hops, or starts them if many sources share one target."""
        if self.leaves is not None:
            return self.leaves
        shown = self.entries[self.steps.shown[self.entries]]
        offsets = self.steps.path[shown].searchsorted(np.arange(len(self.offsets)))
        return np.asarray(self.step_links[shown[offsets[:-1] if self.steps.converging else offsets[1:] - 1]])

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
    return network_of_steps(steps_of(paths, to_router), symmetric, to_router)


def network_of_steps(steps: Steps, symmetric: bool, to_router: Flags) -> Network:
    paths = len(to_router)
    step_links, step_kinds = _group(steps, paths, symmetric)
    size = int(step_links.max()) + 1
    entries = np.sort(first_places(steps.path * size + step_links))
    crossed, crossing = step_links[entries], steps.path[entries]
    offsets, kinds = np.searchsorted(crossing, np.arange(paths + 1)), step_kinds[entries]
    links, also, hop_counts, two_way = _stretches(steps, step_links, size)
    parent, leaves = None, None
    if (kinds == ONCE).all():
        parent, leaves = _forest(Sparse.of_ones(crossing, crossed, paths, size), to_router)
    return Network(
        links,
        also,
        hop_counts,
        offsets,
        crossed,
        parent,
        leaves,
        steps,
        step_links,
        entries,
        kinds,
        two_way | symmetric,
    )


def _group(steps: Steps, paths: int, symmetric: bool) -> tuple[Ints, Ints]:
    """Each step's group, and the kind of its shares.

    Groups are numbered from the busiest down, so that on a tree parents come first.
    """
    first_step, physical = grouped(steps.codes(symmetric)) if symmetric else steps.physical
    at, link, kind = steps.meetings(np.arange(len(physical)), physical)
    member, group = Sparse(
        link, steps.path[at], kind.astype(np.float64), len(first_step), paths
    ).distinct_rows()
    order = stable_order((paths - np.bincount(link)[member]) * len(physical) + first_step[member])
    step_kinds = np.zeros(len(physical), np.intp)
    step_kinds[at] = kind
    return stable_order(order)[group][physical], step_kinds


def _stretches(
    steps: Steps, step_links: Ints, size: int
) -> tuple[list[Hops], dict[int, tuple[Hops, ...]], Ints, Flags]:
    """Read each group's routers off the first path that crosses it. A link that it retraces stands once."""
    first_path = steps.path[first_places(step_links)]
    physical = steps.tail != steps.head
    chosen = steps.path == first_path[step_links]
    two_way = np.zeros(size, bool)
    if steps.legs:
        at = np.flatnonzero(chosen)
        again = np.delete(
            at, first_places(grouped(steps.codes(symmetric=True)[at])[1] * size + step_links[at])
        )
        chosen[again], two_way[step_links[again]] = False, True
    hop_counts = np.bincount(step_links[chosen & physical], minlength=size)
    chosen &= physical | (hop_counts[step_links] == 0)

    at = np.flatnonzero(chosen)
    link = step_links[at]
    apart = (np.diff(at, prepend=-2) != 1) | (steps.tail[at] != np.roll(steps.head[at], 1))
    starts = np.flatnonzero((np.diff(link, prepend=-1) != 0) | apart)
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
    links = list(map(runs.__getitem__, first.tolist()))
    if steps.legs:  # the steps of routes that run side by side stand mixed
        pieces = {index: joined((links[index], *further)) for index, further in also.items()}
        also = {index: each[1:] for index, each in pieces.items() if len(each) > 1}
        for index, each in pieces.items():
            links[index] = each[0]
    return links, also, hop_counts, two_way


def _forest(paths: Sparse, to_router: Flags) -> tuple[Ints | None, Ints | None]:
    """Each link's parent and each path's leaf, if every link follows one next busier link on all paths."""
    parent, leaves, nests = paths.nesting()
    alone = np.bincount(paths.column[~to_router[paths.row]], minlength=paths.width)[leaves] == 1
    if not (nests & (alone | to_router)).all():
        return None, None
    return parent, None if to_router.any() else leaves
