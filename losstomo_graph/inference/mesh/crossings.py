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

import numpy as np

from losstomo_graph.inference.bayes.route_shares import Hashing, RouteShares
from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import stable_order
from losstomo_graph.support.sparse import Sparse

_TIMES = np.arange(3)
_FEW = 3  # links that a flow may or may not cross; up to so many, every outcome is kept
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
    """The ways in which flows may have crossed some links. Each flow has one or more, which stand together."""

    flow: Ints
    addloss: Floats  # from the links that are crossed by chance
    log_chance: Floats
    times: Ints  # outcome by `place`: how often it crosses that link
    place: Ints  # of each entry that was given, among those of its flow
    offsets: Ints  # the first outcome of each flow, and one past the last


def outcomes_of(
    flows: int,
    flow: Ints,
    chances: Floats,
    addloss: Floats,
    excess: Callable[[Ints, Floats], Floats] | None = None,
) -> Outcomes:
    """Every combination of the crossings of each flow's entries, which have these chances and addlosses.

    `excess` gives the log-likelihood that flows lose by more addloss than they showed. With it, a flow
    that may cross many lossy links keeps only its likelier outcomes.

    >>> found = outcomes_of(2, np.array([1, 1]), np.array([[0.5, 0.5, 0], [0, 0.9, 0.1]]), np.array([1, 10]))
    >>> found.flow.tolist(), found.addloss.tolist(), np.exp(found.log_chance).round(2).tolist()
    ([0, 1, 1, 1, 1], [0.0, 10.0, 20.0, 11.0, 21.0], [1.0, 0.45, 0.05, 0.45, 0.05])
    """
    place = _places(flow)
    owner, (total, log_chance) = np.arange(flows), np.zeros((2, flows))
    times = np.zeros((flows, place.max(initial=-1) + 1), np.int8)
    # A flow that has run out of entries takes the last row, and crosses nothing.
    chances, addloss = np.vstack([chances, [1, 0, 0]]), np.append(addloss, 0)
    for column in range(times.shape[1]):
        entry = np.full(flows, -1)
        entry[flow[place == column]] = np.flatnonzero(place == column)
        entry = entry[owner]
        before, count = np.nonzero(chances[entry])
        owner, entry, times = owner[before], entry[before], times[before]
        total = total[before] + count * addloss[entry]
        log_chance = log_chance[before] + np.log(chances[entry, count])
        times[:, column] = count
        if excess and column >= _FEW:
            misfit = excess(owner, total)
            rank = _places(owner, -(log_chance + misfit))
            # A flow's first outcome has the fewest crossings, and always stays.
            first = np.diff(owner, prepend=-1) > 0
            kept = first | (entry < 0) | ((misfit > TOO_MUCH) & (rank < _MOST_OUTCOMES))
            owner, total, log_chance, times = owner[kept], total[kept], log_chance[kept], times[kept]
    offsets = np.append(0, np.bincount(owner, minlength=flows).cumsum())
    return Outcomes(owner, total, log_chance, times.astype(np.intp), place, offsets)


def _places(group: Ints, key: Floats | None = None) -> Ints:
    """Each item's place among those of its group, in the order of the key, or else as they stand."""
    order = stable_order(group) if key is None else np.lexsort((key, group))
    place = np.empty(len(group), np.intp)
    place[order] = np.arange(len(group)) - group[order].searchsorted(group[order])
    return place
