"""Paths as one flat array of steps, each over one directed physical link."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from losstomo_graph.model.shares import ONCE, TWICE, kinds_of
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import grouped, numbered, renumbered, sums


@dataclass(frozen=True)
class Legs:
    """For each step, where routes are distributions. Those on a path's own hops stand before its others."""

    share: Floats  # of the path's flows that take it
    back: Flags  # it is taken by the replies
    shown: Flags  # it is on the path's own hops
    if_shown: Floats  # its share if those hops are the route, wherever they may be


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
    legs: Legs | None = None  # None where every route is known, and no way back is
    same: Ints | None = None  # for each key, the one that stands for its router, where one has several

    @cached_property
    def shown(self) -> Flags:
        return self.legs.shown if self.legs else np.ones(len(self.path), bool)

    def only_shown(self) -> "Steps":
        """The steps on the paths' own hops."""
        if self.legs is None:
            return self
        at = self.legs.shown
        return replace(self, tail=self.tail[at], head=self.head[at], path=self.path[at], legs=None)

    def meetings(self, at: Ints, factor: Ints) -> tuple[Ints, Ints, Ints]:
        """Add up the steps at which each path meets each factor.

        Returns the first of them, the factor, and the kind of their shares.
        """
        if (legs := self.legs) is None:
            return at, factor, np.broadcast_to(ONCE, len(at))
        size = int(factor.max(initial=0)) + 1
        first, entry = renumbered(*grouped(self.path[at] * size + factor))
        out, back = sums(2 * entry + legs.back[at], legs.share[at], 2 * len(first)).reshape(-1, 2).T
        if_shown = sums(entry, (legs.if_shown * ~legs.back)[at])
        at, factor = at[first], factor[first]
        kind = kinds_of(out, back, if_shown)
        # What every round trip meets twice is as one factor of twice the addloss.
        kind[(np.bincount(factor, kind != TWICE, size) == 0)[factor]] = ONCE
        return at, factor, kind

    @property
    def first(self) -> Flags:
        return np.diff(self.path, prepend=-1).astype(bool)

    @cached_property
    def physical(self) -> tuple[Ints, Ints]:
        """The first step over each directed link, and each step's link."""
        return grouped(self.codes())

    def codes(self, symmetric: bool = False) -> Ints:
        """One number per physical link; `symmetric` gives both directions the same."""
        tail, head = self.tail, self.head
        if symmetric:
            tail, head = np.sort([tail, head] if self.same is None else self.same[[tail, head]], axis=0)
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
