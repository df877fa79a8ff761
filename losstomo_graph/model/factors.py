"""The things that a probe meets. Its addloss is the sum of theirs, and few of them are lossy.

Logical links come first. Each further kind of factor is one function in `_KINDS`, which says at which steps
of which paths it is met. Factors that exactly the same paths meet cannot be told apart, and become one.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Literal, get_args

import numpy as np

from losstomo_graph.model.diamonds import Diamond, diamonds_of
from losstomo_graph.model.network import Network
from losstomo_graph.model.stand_ins import first_silent_key, is_silent_hop, varying_key, way_back_key
from losstomo_graph.model.steps import Steps
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import first_places, grouped, numbered, renumbered, stable_order
from losstomo_graph.support.sparse import Sparse, tags

FactorKind = Literal["link", "stretch", "silent", "router", "return", "large"]
_PRECEDENCE = get_args(FactorKind)  # several factors that become one take the first of their kinds


@dataclass(frozen=True, slots=True)
class Factor:
    kind: FactorKind
    pieces: tuple[Hops, ...]  # its loss lies on one of these


@dataclass(frozen=True)
class Probed:
    """The paths of a network, with what sets their probes apart."""

    network: Network
    paths: Sequence[Hops]
    replier: Flags  # the path ends at a router that must answer, and so does not pass it
    large: Flags
    traced: bool
    round_trip: bool

    @cached_property
    def diamonds(self) -> list[Diamond]:
        return diamonds_of(self.paths) if self.traced and self.network.parent is None else []


@dataclass(frozen=True)
class _Met:
    """The factor numbered `factor[i]` is met at step `step[i]`, and at no other step of that path."""

    step: Ints
    factor: Ints
    describe: Callable[[int], Factor]


def _among(steps: Steps, keys: Collection[str]) -> Flags:
    """Of each router."""
    return np.array([key in keys for key in steps.routers]) if keys else np.zeros(len(steps.routers), bool)


def _routers_left(probed: Probed) -> _Met:
    """A router that drops what it should forward, or a source that drops what it sends."""
    steps = probed.network.steps
    at = np.flatnonzero(steps.tail != steps.head)
    return _Met(at, steps.tail[at], lambda router: Factor("router", ((steps.routers[router],),)))


def _routers_entered(probed: Probed) -> _Met:
    """A router or a target that drops what comes in, by any link."""
    steps = probed.network.steps
    at = np.flatnonzero(steps.tail != steps.head)
    return _Met(at, steps.head[at], lambda router: Factor("router", ((steps.routers[router],),)))


def _silent_next_hops(probed: Probed) -> _Met:
    """The silent hops that follow one router are often one router, wherever the routes go on to."""
    steps = probed.network.steps
    silent = _among(steps, set(filter(is_silent_hop, steps.routers)) if probed.traced else ())
    at = np.flatnonzero(silent[steps.head] & ~silent[steps.tail])

    def describe(router: int) -> Factor:
        return Factor("silent", ((steps.routers[router], first_silent_key(steps.routers[router])),))

    return _Met(at, steps.tail[at], describe)


def _balanced_stretches(probed: Probed) -> _Met:
    """Where one source's traced routes split and meet again, a probe may take any member.

    One that is answered by a member's last router has passed all of the stretch but its last link.
    """
    diamonds = probed.diamonds
    numbers: dict[str, list[int]] = defaultdict(list)
    for number, diamond in enumerate(diamonds):
        numbers[diamond.start].append(number)
    steps, met = probed.network.steps, []
    starts = _among(steps, numbers)
    for step in np.flatnonzero(starts[steps.tail] & (steps.tail != steps.head)).tolist():
        start, hops = steps.routers[steps.tail[step]], probed.paths[steps.path[step]]
        onward = hops[hops.index(start) + 1 :]
        met += [
            (step, number)
            for number in numbers[start]
            if diamonds[number].stop in onward
            or (probed.replier[steps.path[step]] and hops[-1] in diamonds[number].last)
        ]

    def describe(number: int) -> Factor:
        start, stop, _ = diamonds[number]
        return Factor("stretch", ((start, varying_key(start, stop), stop),))

    pairs = np.array(met, np.intp).reshape(-1, 2)
    return _Met(pairs[:, 0], pairs[:, 1], describe)


def _links_after_stretches(probed: Probed) -> _Met:
    """The members' last routers are often one, seen by several addresses, and their last links are then one.

    Only those routers' own counts can tell that link from the rest of the stretch.
    """
    steps = probed.network.steps
    answered = {hops[-1] for hops in compress(probed.paths, probed.replier)}
    diamonds = [each for each in probed.diamonds if not answered.isdisjoint(set(each.last) - {each.start})]
    numbers = {(last, each.stop): number for number, each in enumerate(diamonds) for last in each.last}
    stops = {each.stop for each in diamonds}
    at = np.flatnonzero(_among(steps, stops)[steps.head])
    links = zip(steps.tail[at].tolist(), steps.head[at].tolist(), strict=True)
    met = np.array([numbers.get((steps.routers[a], steps.routers[b]), -1) for a, b in links], np.intp)

    def describe(number: int) -> Factor:
        return Factor("stretch", tuple((last, diamonds[number].stop) for last in diamonds[number].last))

    return _Met(at[met >= 0], met[met >= 0], describe)


def _ways_back(probed: Probed) -> _Met:
    """Replies take a way that no trace shows. Where other sources clear each link out, only that is left.

    With one source, a target's last link stands for it.
    """
    pinged = np.flatnonzero(~probed.replier & probed.traced & probed.round_trip)
    if len({probed.paths[path][0] for path in pinged.tolist()}) < 2:
        pinged = pinged[:0]
    ends = ((hops[0], hops[-1]) for hops in map(probed.paths.__getitem__, pinged.tolist()))
    pairs, met = numbered(ends)
    pieces = [(source, way_back_key(source, target), target) for source, target in pairs]
    last = np.searchsorted(probed.network.steps.path, pinged, "right") - 1
    return _Met(last, met, lambda number: Factor("return", (pieces[number],)))


def _links_for_large_probes(probed: Probed) -> _Met:
    network = probed.network
    at = np.flatnonzero(probed.large[network.crossing])
    return _Met(network.entries[at], network.crossed[at], lambda link: Factor("large", network.pieces(link)))


# In the order in which a step meets them; None is the link itself.
_KINDS = (
    _routers_left,
    _silent_next_hops,
    _balanced_stretches,
    None,
    _links_after_stretches,
    _links_for_large_probes,
    _routers_entered,
    _ways_back,
)


@dataclass(frozen=True)
class Factors:
    """Factor i is logical link i of the network, for as many as it has."""

    hops: list[Hops]  # each one's first piece
    also: dict[int, tuple[Hops, ...]]  # the further pieces of some; each that is more than a link is here
    kind: Ints  # a place in `_PRECEDENCE`
    length: Ints  # the links in its pieces
    paths: Sparse  # the factors that each path meets, in the order of travel
    hop_counts: Ints  # the physical links whose background loss each one carries

    def of_kind(self, *kinds: FactorKind) -> Flags:
        return np.array([kind in kinds for kind in _PRECEDENCE])[self.kind]

    def only(self, kept: Flags) -> "Factors":
        number = np.cumsum(kept) - 1
        also = {int(number[factor]): pieces for factor, pieces in self.also.items() if kept[factor]}
        arrays = self.kind[kept], self.length[kept], self.paths.columns(kept), self.hop_counts[kept]
        return Factors(list(compress(self.hops, kept)), also, *arrays)


def factors_of(probed: Probed) -> Factors:
    """A set of paths is known by the sum of their tags."""
    network = probed.network
    steps, links = network.steps, len(network.links)
    own = _Met(network.entries, network.crossed, lambda link: Factor("link", network.pieces(link)))
    makers = [None, *filter(None, _KINDS)]
    kinds = [maker(probed) if maker else own for maker in makers]
    of_step, present, sums = tags(len(probed.paths))[steps.path], [], []
    for kind in kinds:
        present.append(np.flatnonzero(np.bincount(kind.factor)))
        total = np.zeros(kind.factor.max(initial=0) + 1, np.uint64)
        np.add.at(total, kind.factor, of_step[kind.step])
        sums.append(total[present[-1]])
    first, group = renumbered(*grouped(np.concatenate(sums)))
    numbers = np.split(group, np.cumsum(list(map(len, present)))[:-1])

    members: dict[int, list[Factor]] = {}
    places, columns = [], []
    for maker, kind, raw, number in list(zip(makers, kinds, present, numbers, strict=True))[1:]:
        # A router that a link stands for adds nothing to it, and most are such.
        told = number >= (links if maker in (_routers_left, _routers_entered) else 0)
        for each, factor in zip(raw[told].tolist(), number[told].tolist(), strict=True):
            members.setdefault(factor, [own.describe(factor)] if factor < links else []).append(
                kind.describe(each)
            )
        if (further := number >= links).any():
            column_of = np.full(raw[-1] + 1, -1)
            column_of[raw[further]] = number[further]
            at = np.flatnonzero(column_of[kind.factor] >= 0)
            places.append(kind.step[at] * len(_KINDS) + _KINDS.index(maker))
            columns.append(column_of[kind.factor[at]])

    more, paths = (0, len(first) - links), network.routing
    if places:
        place, column = np.concatenate(places), np.concatenate(columns)
        order = stable_order(place)
        row = steps.path[place // len(_KINDS)]
        order = order[np.sort(first_places((row * len(first) + column)[order]))]
        at = np.searchsorted(network.entries * len(_KINDS) + _KINDS.index(None), place[order])
        row, column = np.insert(paths.row, at, row[order]), np.insert(paths.column, at, column[order])
        paths = Sparse(row, column, np.ones(len(row)), len(probed.paths), len(first))
    hop_counts = np.pad(network.hop_counts, more)
    hops = network.links + [()] * more[1]
    factors = Factors(
        hops, dict(network.also), np.zeros_like(hop_counts), hop_counts.copy(), paths, hop_counts
    )
    for factor, some in members.items():
        one = _as_one(some)
        hops[factor], factors.also[factor] = one.pieces[0], one.pieces[1:]
        factors.kind[factor] = _PRECEDENCE.index(one.kind)
        factors.length[factor] = sum(len(piece) - 1 for piece in one.pieces)
    return factors


def _as_one(members: Sequence[Factor]) -> Factor:
    if len(members) == 1:
        return members[0]
    kind = min((member.kind for member in members), key=_PRECEDENCE.index)
    pieces = [piece for member in members if member.kind == kind for piece in member.pieces]
    if kind == "link":  # a stretch widens the links around it, unless it is a silent hop that they hold
        left = {key for piece in pieces for key in piece[:-1]}
        stretches = [each.pieces[0] for each in members if each.kind in ("stretch", "silent")]
        pieces += [piece for piece in stretches if piece[2:] or piece[0] not in left]
    return Factor(kind, joined(pieces))


def joined(pieces: Iterable[Hops]) -> tuple[Hops, ...]:
    """Runs of routers, put end to end where they can be. One that lies within another goes.

    >>> joined([("a", "b"), ("c", "d"), ("c",), ("b", "c"), ("x", "y")])
    (('a', 'b', 'c', 'd'), ('x', 'y'))
    """
    runs = list(dict.fromkeys(pieces))
    while True:
        runs = [run for run in runs if not any(run != other and _within(run, other) for other in runs)]
        pairs = ((a, b) for a in runs for b in runs if a[-1] == b[0] and set(a).isdisjoint(b[1:]) and a != b)
        if (pair := next(pairs, None)) is None:
            return tuple(runs)
        runs[runs.index(pair[0])] = pair[0] + pair[1][1:]


def _within(run: Hops, other: Hops) -> bool:
    return run[0] in other and other[other.index(run[0]) :][: len(run)] == run
