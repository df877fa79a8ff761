"""The things that a probe meets. Its addloss is the sum of theirs, and few of them are lossy.

Logical links come first. Factors that exactly the same paths meet cannot be told apart, and become one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from losstomo_graph.model.factor_kinds import (
    KINDS,
    Factor,
    FactorKind,
    Maker,
    Met,
    ProbeClass,
    Probed,
    both_directions,
    links_for_classes,
    logical_links,
    routers_entered,
    routers_for_classes,
    routers_left,
)
from losstomo_graph.model.network import Network
from losstomo_graph.model.pieces import joined
from losstomo_graph.model.shares import ONCE, share_met
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import first_places, grouped, renumbered, stable_order
from losstomo_graph.support.sparse import Sparse, tags

_PRECEDENCE = get_args(FactorKind)  # several factors that become one take the first of their kinds


@dataclass(frozen=True)
class Factors:
    """Factor i is logical link i of the network, for as many as it has."""

    hops: list[Hops]  # each one's first piece
    also: dict[int, tuple[Hops, ...]]  # the further pieces of some; each that is more than a link is here
    kind: Ints  # a place in `_PRECEDENCE`
    length: Ints  # the links in its pieces
    paths: Sparse  # the factors that each path may meet, in the order of travel
    kinds: Ints  # of the shares of each entry of `paths`
    shown: Flags  # the entries of `paths` that lie on the path's own hops
    hop_counts: Ints  # the physical links whose background loss each one carries
    only: dict[int, ProbeClass]  # of those that hit one class

    @cached_property
    def shares(self) -> Sparse:
        """`paths`, with the share of each path's flows that meet the factor."""
        return self.paths if self.known else self.paths.with_values(share_met(self.kinds))

    @property
    def surely(self) -> Sparse:
        """`paths`, with only the factors that every flow meets."""
        return self.paths if self.known else self.paths.entries(self.shares.value == 1)

    @cached_property
    def known(self) -> bool:
        """Whether every path surely meets each of its factors, and just once."""
        return bool((self.kinds == ONCE).all())

    def pieces(self, factor: int) -> tuple[Hops, ...]:
        return (self.hops[factor], *self.also.get(factor, ()))

    def of_kind(self, *kinds: FactorKind) -> Flags:
        return np.array([kind in kinds for kind in _PRECEDENCE])[self.kind]


def factors_of(probed: Probed) -> Factors:
    """The factors that these paths meet. Factors that exactly the same paths meet are merged."""
    network, links = probed.network, len(probed.network.links)
    kinds = {maker: maker(probed) for maker in dict.fromkeys([logical_links, *KINDS])}
    numbers = _merged_numbers(probed, kinds)
    size = max(int(each.max(initial=0)) for each in numbers.values()) + 1

    members: dict[int, list[Factor]] = {}
    for maker, kind in list(kinds.items())[1:]:
        # A router or a cable that a link stands for adds nothing to it, and most are such.
        least = links if maker in (routers_left, routers_entered, both_directions) else 0
        wanted = np.flatnonzero(numbers[maker] >= least).tolist()
        for own in sorted({*wanted, *probed.one_link_into}) if maker is routers_entered else wanted:
            factor = int(numbers[maker][own])
            if factor not in members:
                members[factor] = [kinds[logical_links].describe(factor)] if factor < links else []
            members[factor].append(kind.describe(own))

    hop_counts = np.pad(network.hop_counts, (0, size - links))
    paths, step, shares = network.routing, network.entries, network.kinds
    if size > links:
        paths, step, shares = _with_further(network, kinds, numbers, size)
    factors = Factors(
        hops=network.links + [()] * (size - links),
        also=dict(network.also),
        kind=np.zeros_like(hop_counts),
        length=hop_counts.copy(),
        paths=paths,
        kinds=shares,
        shown=network.steps.shown[step],
        hop_counts=hop_counts,
        only={},
    )
    for factor, some in members.items():
        one = _as_one(some)
        factors.hops[factor], factors.also[factor] = one.pieces[0], one.pieces[1:]
        factors.kind[factor] = _PRECEDENCE.index(one.kind)
        factors.length[factor] = sum(len(piece) - 1 for piece in one.pieces)
        if one.only:
            factors.only[factor] = one.only
    return factors


def _merged_numbers(probed: Probed, kinds: Mapping[Maker, Met]) -> dict[Maker, Ints]:
    """For each kind, the number of each of its factors among the merged ones; -1 for one that no path meets.

    A factor is known by a hash of its paths and shares. One that hits a class is never one that hits all.
    """
    of_step, present, hashes = tags(len(probed.paths))[probed.network.steps.path], [], []
    for maker, kind in kinds.items():
        present.append(np.bincount(kind.factor) > 0)
        total = np.full(len(present[-1]), maker in (links_for_classes, routers_for_classes), np.uint64)
        np.add.at(total, kind.factor, of_step[kind.step] * kind.kind.astype(np.uint64))
        hashes.append(total[present[-1]])
    merged = np.full(sum(map(len, present)), -1)
    merged[np.concatenate(present)] = renumbered(*grouped(np.concatenate(hashes)))[1]
    return dict(zip(kinds, np.split(merged, np.cumsum(list(map(len, present)))[:-1]), strict=True))


def _with_further(
    network: Network, kinds: Mapping[Maker, Met], numbers: Mapping[Maker, Ints], size: int
) -> tuple[Sparse, Ints, Ints]:
    """The routing matrix with the factors that are no logical link, each where its path first meets it.

    The step and the kind of each entry are returned too.
    """
    places, columns, shares = [], [], []
    for rank, maker in enumerate(KINDS):
        met, number = kinds[maker], numbers[maker]
        further = np.flatnonzero((number >= len(network.links))[met.factor])
        places.append(met.step[further] * len(KINDS) + rank)
        columns.append(number[met.factor[further]])
        shares.append(met.kind[further])
    place, column, kind = map(np.concatenate, (places, columns, shares))
    row, order = network.steps.path[place // len(KINDS)], stable_order(place)
    order = order[np.sort(first_places((row * size + column)[order]))]
    at = np.searchsorted(network.entries * len(KINDS) + KINDS.index(logical_links), place[order])
    paths = network.routing
    row, column = np.insert(paths.row, at, row[order]), np.insert(paths.column, at, column[order])
    step, kind = (
        np.insert(network.entries, at, place[order] // len(KINDS)),
        np.insert(network.kinds, at, kind[order]),
    )
    return Sparse(row, column, np.ones(len(row)), paths.height, size), step, kind


def _as_one(members: Sequence[Factor]) -> Factor:
    if len(members) == 1:
        return members[0]
    kind = min((member.kind for member in members), key=_PRECEDENCE.index)
    pieces = [piece for member in members if member.kind == kind for piece in member.pieces]
    if kind == "link":  # a stretch widens the links around it, unless it is a silent hop that they hold
        left = {key for piece in pieces for key in piece[:-1]}
        stretches = [piece for each in members if each.kind in ("stretch", "silent") for piece in each.pieces]
        pieces += [piece for piece in stretches if len(piece) > 2 or piece[0] not in left]
    return Factor(kind, joined(pieces), members[0].only)
