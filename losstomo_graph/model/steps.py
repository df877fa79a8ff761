"""Paths as one flat array of steps, each over one directed physical link."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import grouped, numbered


@dataclass(frozen=True)
class Steps:
    """Steps stand path by path, in the order of travel.

    A receiver that also forwards gets a last step from itself to itself: "lost at this receiver".
    Where many sources send to one target, a source that also forwards gets a first one.
    """

    routers: list[str]
    tail: Ints
    head: Ints
    path: Ints
    converging: bool

    @property
    def first(self) -> Flags:
        return np.diff(self.path, prepend=-1).astype(bool)

    @cached_property
    def physical(self) -> tuple[Ints, Ints]:
        """The first step over each directed link, and each step's link."""
        return grouped(self.codes())

    def codes(self, symmetric: bool = False) -> Ints:
        """One number per physical link; `symmetric` gives both directions the same."""
        tail, head = np.sort([self.tail, self.head], axis=0) if symmetric else (self.tail, self.head)
        return np.asarray(tail * len(self.routers) + head)


def steps_of(paths: Sequence[Hops], to_router: Flags) -> Steps:
    lengths = np.fromiter(map(len, paths), np.intp, len(paths))
    routers, visits = numbered(chain.from_iterable(paths), int(lengths.sum()))
    last = np.cumsum(lengths) - 1
    first = last - lengths + 1

    in_transit = np.ones(len(visits), bool)
    in_transit[first] = in_transit[last] = False
    forwards = np.zeros(len(routers), bool)
    forwards[visits[in_transit]] = True
    sources, targets = (np.count_nonzero(np.bincount(visits[end[~to_router]])) for end in (first, last))
    converging = bool(targets == 1 < sources)
    ends = first if converging else last
    repeats = np.ones(len(visits), np.intp)
    repeats[ends] += forwards[visits[ends]] & ~to_router

    path = np.repeat(np.arange(len(paths)), lengths + repeats[ends] - 1)
    visits = np.repeat(visits, repeats)
    within = path[1:] == path[:-1]
    return Steps(routers, visits[:-1][within], visits[1:][within], path[1:][within], converging)
