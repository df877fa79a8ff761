"""The things that a probe meets. Its addloss is the sum of theirs, and few of them are lossy.

Logical links come first. Each further kind of factor is one function in `_KINDS`, which says at which steps
of which paths it is met. Factors that exactly the same paths meet cannot be told apart, and become one.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from typing import Literal, NamedTuple, get_args

import numpy as np

from losstomo_graph.model.diamonds import Diamond, diamonds_of
from losstomo_graph.model.evidence import Flow
from losstomo_graph.model.network import Network
from losstomo_graph.model.pieces import joined
from losstomo_graph.model.shares import ONCE, share_met
from losstomo_graph.model.stand_ins import first_silent_key, is_silent_hop, varying_key, way_back_key
from losstomo_graph.model.steps import Steps
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import first_places, grouped, numbered, renumbered, stable_order, sums
from losstomo_graph.support.sparse import Sparse, tags

FactorKind = Literal["link", "both", "stretch", "silent", "router", "return", "class"]
_PRECEDENCE = get_args(FactorKind)  # several factors that become one take the first of their kinds
_NEARLY_TWICE = 1.5  # crossings, on average


class ProbeClass(NamedTuple):
    """The probes that a factor may hit while it spares the others. One of the two is set."""

    above_size: int | None = None  # those of more bytes than this
    protocol: Flow | None = None


@dataclass(frozen=True, slots=True)
class Factor:
    kind: FactorKind
    pieces: tuple[Hops, ...]  # its loss lies on one of these
    only: ProbeClass | None = None


class SharedWayBack(NamedTuple):
    """A fault that some paths may meet on a way back that no trace shows."""

    paths: Ints  # all that meet it, on either leg
    pieces: tuple[Hops, ...]  # where it lies; a stand-in if no trace crosses it
    doubtful: tuple[Hops, ...]  # where some of those paths start to lose, if that may be a fault of its own


@dataclass(frozen=True)
class Probed:
    """The paths of a network, with what sets their probes apart."""

    network: Network
    paths: Sequence[Hops]
    to_router: Flags  # the path ends at a router that must answer, and so does not pass it
    classes: Mapping[ProbeClass, Flags]  # the paths in each
    traced: bool
    on_map: bool  # which knows its routers by all their addresses
    unknown_way_back: Flags  # the path is a round trip, and no map gives all of its way back
    ways_back: Sequence[SharedWayBack] = ()

    @cached_property
    def diamonds(self) -> list[Diamond]:
        may_have = self.traced and not self.on_map and self.network.parent is None
        return diamonds_of(self.paths) if may_have else []

    @cached_property
    def targets_behind(self) -> dict[str, dict[str, set[str]]]:
        """By router and then by next hop, the targets of the traced paths that go that way."""
        found: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        if self.traced and not self.on_map and self.network.parent is None:
            for hops in compress(self.paths, ~self.to_router):
                for tail, head in pairwise(hops):
                    found[tail][head].add(hops[-1])
        return found

    @cached_property
    def one_link_into(self) -> dict[int, list[int]]:
        """For each router that is entered from just one other, the several addresses of that one."""
        steps, tails = self.network.steps, defaultdict[int, list[int]](list)
        if (same := steps.same) is None:
            return {}
        first = steps.physical[0]
        for tail, head in zip(steps.tail[first].tolist(), steps.head[first].tolist(), strict=True):
            tails[head] += [tail] * (tail != head)
        return {head: some for head, some in tails.items() if some[1:] and len(set(same[some])) == 1}


@dataclass(frozen=True)
class _Met:
    """The factor numbered `factor[i]` is met first at step `step[i]`, by shares of the kind `kind[i]`."""

    step: Ints
    factor: Ints
    kind: Ints
    describe: Callable[[int], Factor]


_Maker = Callable[[Probed], _Met]


def _among(steps: Steps, keys: Collection[str]) -> Flags:
    """Whether each router is one of these."""
    return np.array([key in keys for key in steps.routers]) if keys else np.zeros(len(steps.routers), bool)


def _routers_left(probed: Probed) -> _Met:
    """A router that drops what it should forward, or a source that drops what it sends.

    Where every traced link out of it leads to one target, those are parallel links, or one whose far end
    changes its address.
    """
    steps = probed.network.steps
    at = np.flatnonzero(steps.tail != steps.head)

    def describe(router: int) -> Factor:
        key = steps.routers[router]
        behind = probed.targets_behind.get(key, {})
        if len(behind) > 1 and set.intersection(*behind.values()):
            return Factor("stretch", tuple((key, head) for head in behind))
        return Factor("router", ((key,),))

    left = steps.tail[at] if steps.same is None else steps.same[steps.tail[at]]
    return _Met(*steps.meetings(at, left), describe)


def _routers_entered(probed: Probed) -> _Met:
    """A router or a target that drops what comes in, by any link.

    Where those links all come from one router, which each source sees by another address, they are one.
    """
    steps = probed.network.steps
    at = np.flatnonzero(steps.tail != steps.head)

    def describe(router: int) -> Factor:
        key = steps.routers[router]
        if tails := probed.one_link_into.get(router):
            return Factor("stretch", tuple((steps.routers[tail], key) for tail in tails))
        return Factor("router", ((key,),))

    return _Met(*steps.meetings(at, steps.head[at]), describe)


def _both_directions(probed: Probed) -> _Met:
    """A physical link that loses both ways, as a cut cable does, where the ways back are known.

    Where every round trip over it crosses it twice, half the loss each way is no other claim than the whole.
    """
    steps = probed.network.steps
    if not (steps.legs and steps.legs.back.any()):
        none = np.zeros(0, np.intp)
        return _Met(none, none, none, lambda _: Factor("both", ()))
    first, physical = steps.physical
    example, cable = grouped(steps.codes(symmetric=True)[first])
    at = np.flatnonzero((np.bincount(cable) > 1)[cable][physical])
    one, trip = grouped(steps.path[at] * len(example) + cable[physical[at]])
    seldom_twice = cable[physical[at[one]]][sums(trip, steps.legs.share[at]) < _NEARLY_TWICE]
    at = at[np.isin(cable[physical[at]], seldom_twice)]

    def describe(number: int) -> Factor:
        step = first[example[number]]
        return Factor("both", ((steps.routers[steps.tail[step]], steps.routers[steps.head[step]]),))

    return _Met(*steps.meetings(at, cable[physical[at]]), describe)


def _silent_next_hops(probed: Probed) -> _Met:
    """The silent hops that follow one router. They are often one router, wherever the routes go on to."""
    steps = probed.network.steps
    silent = _among(steps, set(filter(is_silent_hop, steps.routers)) if probed.traced else ())
    at = np.flatnonzero(silent[steps.head] & ~silent[steps.tail])

    def describe(router: int) -> Factor:
        return Factor("silent", ((steps.routers[router], first_silent_key(steps.routers[router])),))

    return _Met(*steps.meetings(at, steps.tail[at]), describe)


def _balanced_stretches(probed: Probed) -> _Met:
    """A stretch where one source's traced routes split and meet again, whichever member a probe takes.

    A probe that is answered by a member's last router has passed all of the stretch but its last link.
    """
    diamonds = probed.diamonds
    numbers: dict[str, list[int]] = defaultdict(list)
    for number, diamond in enumerate(diamonds):
        numbers[diamond.start].append(number)
    steps, met = probed.network.steps, []
    starts = _among(steps, numbers)
    for step in np.flatnonzero(starts[steps.tail] & (steps.tail != steps.head) & steps.shown).tolist():
        start, hops = steps.routers[steps.tail[step]], probed.paths[steps.path[step]]
        onward = hops[hops.index(start) + 1 :]
        met += [
            (step, number)
            for number in numbers[start]
            if diamonds[number].stop in onward
            or (probed.to_router[steps.path[step]] and hops[-1] in diamonds[number].last)
        ]

    def describe(number: int) -> Factor:
        start, stop, _ = diamonds[number]
        return Factor("stretch", ((start, varying_key(start, stop), stop),))

    pairs = np.array(met, np.intp).reshape(-1, 2)
    return _Met(*steps.meetings(*pairs.T), describe)


def _links_after_stretches(probed: Probed) -> _Met:
    """The links that end a balanced stretch, as one.

    The members' last routers are often one, seen by several addresses. Only their own counts can tell the
    link after them from the rest of the stretch.
    """
    steps = probed.network.steps
    answered = {hops[-1] for hops in compress(probed.paths, probed.to_router)}
    diamonds = [each for each in probed.diamonds if not answered.isdisjoint(set(each.last) - {each.start})]
    numbers = {(last, each.stop): number for number, each in enumerate(diamonds) for last in each.last}
    stops = {each.stop for each in diamonds}
    at = np.flatnonzero(_among(steps, stops)[steps.head])
    links = zip(steps.tail[at].tolist(), steps.head[at].tolist(), strict=True)
    met = np.array([numbers.get((steps.routers[a], steps.routers[b]), -1) for a, b in links], np.intp)

    def describe(number: int) -> Factor:
        return Factor("stretch", tuple((last, diamonds[number].stop) for last in diamonds[number].last))

    return _Met(*steps.meetings(at[met >= 0], met[met >= 0]), describe)


def _ways_back(probed: Probed) -> _Met:
    """The way back of one round trip, which no trace shows. Other sources may clear each link out.

    With one source, a target's last link stands for it.
    """
    pinged = np.flatnonzero(~probed.to_router & probed.traced & probed.unknown_way_back)
    if len({probed.paths[path][0] for path in pinged.tolist()}) < 2:
        pinged = pinged[:0]
    ends = ((hops[0], hops[-1]) for hops in map(probed.paths.__getitem__, pinged.tolist()))
    pairs, met = numbered(ends)
    pieces = [(source, way_back_key(source, target), target) for source, target in pairs]
    return _at_the_end(probed, pinged, met, lambda number: Factor("return", (pieces[number],)))


def _shared_ways_back(probed: Probed) -> _Met:
    """A link on the way back of several round trips. Which they are is found from a first answer."""
    ways = probed.ways_back
    paths = np.concatenate([np.zeros(0, np.intp), *(each.paths for each in ways)])
    met = np.arange(len(ways)).repeat([len(each.paths) for each in ways]) if ways else paths
    return _at_the_end(probed, paths, met, lambda number: Factor("return", ways[number].pieces))


def _at_the_end(probed: Probed, paths: Ints, met: Ints, describe: Callable[[int], Factor]) -> _Met:
    shown = np.flatnonzero(probed.network.steps.shown)
    last = shown[np.searchsorted(probed.network.steps.path[shown], paths, "right") - 1]
    return _Met(last, met, np.full(len(met), ONCE), describe)


def _links_for_classes(probed: Probed) -> _Met:
    """A link that drops only one class of probes, where it carries others too."""
    network, classes = probed.network, list(probed.classes)
    size, at, factors = len(network.links), [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    for number, members in enumerate(probed.classes.values()):
        carries_others = network.link_sums(~members) > 0
        at.append(np.flatnonzero(members[network.crossing] & carries_others[network.crossed]))
        factors.append(number * size + network.crossed[at[-1]])

    def describe(factor: int) -> Factor:
        return Factor("class", network.pieces(factor % size), classes[factor // size])

    entries = np.concatenate(at)
    return _Met(network.entries[entries], np.concatenate(factors), network.kinds[entries], describe)


def _logical_links(probed: Probed) -> _Met:
    network = probed.network
    return _Met(
        network.entries, network.crossed, network.kinds, lambda link: Factor("link", network.pieces(link))
    )


# In the order in which a step meets them.
_KINDS: tuple[_Maker, ...] = (
    _routers_left,
    _silent_next_hops,
    _balanced_stretches,
    _logical_links,
    _both_directions,
    _links_after_stretches,
    _links_for_classes,
    _routers_entered,
    _ways_back,
    _shared_ways_back,
)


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
    kinds = {maker: maker(probed) for maker in dict.fromkeys([_logical_links, *_KINDS])}
    numbers = _merged_numbers(probed, kinds)
    size = max(int(each.max(initial=0)) for each in numbers.values()) + 1

    members: dict[int, list[Factor]] = {}
    for maker, kind in list(kinds.items())[1:]:
        # A router or a cable that a link stands for adds nothing to it, and most are such.
        least = links if maker in (_routers_left, _routers_entered, _both_directions) else 0
        wanted = np.flatnonzero(numbers[maker] >= least).tolist()
        for own in sorted({*wanted, *probed.one_link_into}) if maker is _routers_entered else wanted:
            factor = int(numbers[maker][own])
            if factor not in members:
                members[factor] = [kinds[_logical_links].describe(factor)] if factor < links else []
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


def _merged_numbers(probed: Probed, kinds: Mapping[_Maker, _Met]) -> dict[_Maker, Ints]:
    """For each kind, the number of each of its factors among the merged ones; -1 for one that no path meets.

    A factor is known by a hash of its paths and shares. One that hits a class is never one that hits all.
    """
    of_step, present, hashes = tags(len(probed.paths))[probed.network.steps.path], [], []
    for maker, kind in kinds.items():
        present.append(np.bincount(kind.factor) > 0)
        total = np.full(len(present[-1]), maker is _links_for_classes, np.uint64)
        np.add.at(total, kind.factor, of_step[kind.step] * kind.kind.astype(np.uint64))
        hashes.append(total[present[-1]])
    merged = np.full(sum(map(len, present)), -1)
    merged[np.concatenate(present)] = renumbered(*grouped(np.concatenate(hashes)))[1]
    return dict(zip(kinds, np.split(merged, np.cumsum(list(map(len, present)))[:-1]), strict=True))


def _with_further(
    network: Network, kinds: Mapping[_Maker, _Met], numbers: Mapping[_Maker, Ints], size: int
) -> tuple[Sparse, Ints, Ints]:
    """The routing matrix with the factors that are no logical link, each where its path first meets it.

    The step and the kind of each entry are returned too.
    """
    places, columns, shares = [], [], []
    for rank, maker in enumerate(_KINDS):
        met, number = kinds[maker], numbers[maker]
        further = np.flatnonzero((number >= len(network.links))[met.factor])
        places.append(met.step[further] * len(_KINDS) + rank)
        columns.append(number[met.factor[further]])
        shares.append(met.kind[further])
    place, column, kind = map(np.concatenate, (places, columns, shares))
    row, order = network.steps.path[place // len(_KINDS)], stable_order(place)
    order = order[np.sort(first_places((row * size + column)[order]))]
    at = np.searchsorted(network.entries * len(_KINDS) + _KINDS.index(_logical_links), place[order])
    paths = network.routing
    row, column = np.insert(paths.row, at, row[order]), np.insert(paths.column, at, column[order])
    step, kind = (
        np.insert(network.entries, at, place[order] // len(_KINDS)),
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
