"""How often each path's probes cross each link, where routers choose among several next hops.

A probe crosses a link 0, 1 or 2 times, with the chances p0, p1 and p2: once at most on the way out, and once
on the way back. What a link of addloss x then does to a count depends on how the routers hash.

    per flow:    all of a path's probes go one way, and the likelihood is  sum over k of pk * L(z + k x)
    per packet:  each probe goes its own way, and it is  L(z - log(sum over k of pk * exp(-k x)))

A known route is the case p1 = 1. Under hashing per flow, a path's crossings of different lossy links are
taken to be independent, so that nothing grows with the number of routes. Derived here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from losstomo_graph.inference.bayes.route_shares import Hashing, RouteShares
from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import stable_order
from losstomo_graph.support.sparse import Sparse

_TIMES = np.arange(3)
_MOST_OUTCOMES = 32  # for one path

TOO_MUCH = -7.0
"""A score for losing more than was seen, at which a wrong route is about as likely."""


@dataclass(frozen=True)
class Crossings:
    """The value of each entry of `kinds`, which is paths by links, is a row of `chances`."""

    kinds: Compressed
    chances: Floats  # of 0, 1 and 2 crossings
    per_packet: bool = False

    @classmethod
    def of(cls, paths: Sparse, shares: RouteShares | None, hashing: Hashing) -> "Crossings":
        if shares is None:
            return cls(Compressed.of(paths), np.eye(3)[[1, 1]])
        return cls(Compressed.of(paths), shares.chances(hashing), hashing is Hashing.PER_PACKET)

    def with_kinds(self, kinds: Sparse) -> "Crossings":
        return replace(self, kinds=Compressed.of(kinds))

    @cached_property
    def mean(self) -> Floats:
        """The crossings that a probe is expected to make, by kind."""
        return np.asarray(self.chances @ _TIMES)

    @cached_property
    def fewest(self) -> Ints:
        return np.asarray((self.chances > 0).argmax(axis=1))

    @cached_property
    def certain(self) -> Flags:
        """The kinds that every probe crosses equally often."""
        return np.asarray(self.chances.max(axis=1) == 1)

    @cached_property
    def by_chance(self) -> Flags:
        """The kinds for which the likelihood is a mixture."""
        return np.asarray(~self.certain & (not self.per_packet))

    @cached_property
    def known(self) -> bool:
        """Whether every path crosses each of its links just once."""
        return bool((self.chances[:, 1] == 1).all())

    @cached_property
    def expected(self) -> Compressed:
        """The routing matrix: the mean crossings of each link by each path's probes."""
        if self.known:
            return self.kinds
        return Compressed.of(self.kinds.with_values(self.mean[self.kinds.value.astype(np.intp)]))

    def addloss(self, kind: Ints, addloss: Floats) -> Floats:
        """What a link of this addloss adds to a path, if that is not by chance. Arguments broadcast."""
        if not self.per_packet:
            return np.asarray(self.mean[kind] * addloss)
        passing = np.exp(-addloss)
        never, once, twice = (self.chances[kind, times] for times in _TIMES)
        return np.asarray(np.maximum(-np.log(never + passing * (once + passing * twice)), 0))

    def slope(self, kind: Ints, addloss: Floats) -> Floats:
        """The derivative of `addloss`."""
        if not self.per_packet:
            return np.asarray(self.mean[kind])
        passing = self.chances[kind] * np.exp(-np.outer(addloss, _TIMES))
        return np.asarray(passing @ _TIMES / passing.sum(axis=1))


@dataclass(frozen=True)
class Outcomes:
    """The ways in which flows may have crossed some links. Each has one or more, which stand together."""

    flow: Ints
    addloss: Floats  # from the links that are crossed by chance
    log_chance: Floats
    times: NDArray[np.int8]  # outcome by `place`: how often it crosses that link
    place: Ints  # of each entry that was given, among those of its flow
    offsets: Ints  # the first outcome of each flow, and one past the last


def outcomes_of(
    flows: int,
    flow: Ints,
    chances: Floats,
    addloss: Floats,
    excess: Callable[[Ints, Floats], Floats] | None = None,
    exact_to: int = 0,
) -> Outcomes:
    """Every combination of the crossings of each flow's entries, which have these chances and addlosses.

    `excess` gives the log-likelihood that flows lose by more addloss than they showed. With it, a flow
    that has more than `exact_to` entries keeps only its likelier outcomes.

    >>> found = outcomes_of(2, np.array([1, 1]), np.array([[0.5, 0.5, 0], [0, 0.9, 0.1]]), np.array([1, 10]))
    >>> found.flow.tolist(), found.addloss.tolist(), np.exp(found.log_chance).round(2).tolist()
    ([0, 1, 1, 1, 1], [0.0, 10.0, 20.0, 11.0, 21.0], [1.0, 0.45, 0.05, 0.45, 0.05])
    """
    if not len(flow):
        each, nothing = np.arange(flows + 1), np.zeros(flows)
        return Outcomes(each[:-1], nothing, nothing, np.zeros((flows, 0), np.int8), flow, each)
    place = _places(flow)
    entries, by_place = np.bincount(flow, minlength=flows), stable_order(place)
    starts = np.append(0, np.bincount(place).cumsum()).tolist()
    owner, (total, log_chance) = np.arange(flows), np.zeros((2, flows))
    times, entry_of, done = np.zeros((flows, len(starts) - 1), np.int8), np.empty(flows, np.intp), []
    for column, (start, stop) in enumerate(pairwise(starts)):
        ended = entries[owner] == column
        done.append((owner[ended], total[ended], log_chance[ended], times[ended]))
        entry_of[flow[by_place[start:stop]]] = by_place[start:stop]
        going = np.flatnonzero(~ended)
        before, count = np.nonzero(chances[entry_of[owner[going]]])
        before = going[before]
        owner, times = owner[before], times[before]
        entry = entry_of[owner]
        total, log_chance = (
            total[before] + count * addloss[entry],
            log_chance[before] + np.log(chances[entry, count]),
        )
        times[:, column] = count
        if excess and column >= max(exact_to, 1):
            misfit = excess(owner, total)
            kept = misfit > TOO_MUCH
            if np.bincount(owner[kept], minlength=1).max() > _MOST_OUTCOMES:
                kept &= _places(owner, -(log_chance + misfit)) < _MOST_OUTCOMES
            kept |= np.diff(owner, prepend=-1) > 0  # the outcome with the fewest crossings always stays
            owner, total, log_chance, times = owner[kept], total[kept], log_chance[kept], times[kept]
    owner, total, log_chance, times = map(
        np.concatenate, zip(*done, (owner, total, log_chance, times), strict=True)
    )
    order, offsets = stable_order(owner), np.append(0, np.bincount(owner, minlength=flows).cumsum())
    return Outcomes(owner[order], total[order], log_chance[order], times[order], place, offsets)


def _places(group: Ints, key: Floats | None = None) -> Ints:
    """Each item's place among those of its group, in the order of the key, or else as they stand."""
    order = stable_order(group) if key is None else np.lexsort((key, group))
    place = np.empty(len(group), np.intp)
    place[order] = np.arange(len(group)) - group[order].searchsorted(group[order])
    return place
