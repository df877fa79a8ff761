"""The kinds of thing that a probe meets.

Each kind is one function in `KINDS`, which says at which steps of which paths it is met.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from typing import Literal, NamedTuple

import numpy as np

from losstomo_graph.model.diamonds import Diamond, diamonds_of
from losstomo_graph.model.evidence import Flow
from losstomo_graph.model.network import Network
from losstomo_graph.model.shares import ONCE
from losstomo_graph.model.stand_ins import first_silent_key, is_silent_hop, varying_key, way_back_key
from losstomo_graph.model.steps import Steps
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import grouped, numbered, sums

FactorKind = Literal["link", "both", "stretch", "silent", "router", "return", "class"]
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
class Met:
    """The factor numbered `factor[i]` is met first at step `step[i]`, by shares of the kind `kind[i]`."""

    step: Ints
    factor: Ints
    kind: Ints
    describe: Callable[[int], Factor]


Maker = Callable[[Probed], Met]


def _among(steps: Steps, keys: Collection[str]) -> Flags:
    """Whether each router is one of these."""
    return np.array([key in keys for key in steps.routers]) if keys else np.zeros(len(steps.routers), bool)


def routers_left(probed: Probed) -> Met:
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
    return Met(*steps.meetings(at, left), describe)


def routers_entered(probed: Probed) -> Met:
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

    return Met(*steps.meetings(at, steps.head[at]), describe)


def both_directions(probed: Probed) -> Met:
    """A physical link that loses both ways, as a cut cable does, where the ways back are known.

    Where every round trip over it crosses it twice, half the loss each way is no other claim than the whole.
    """
    steps = probed.network.steps
    if not (steps.legs and steps.legs.back.any()):
        none = np.zeros(0, np.intp)
        return Met(none, none, none, lambda _: Factor("both", ()))
    first, physical = steps.physical
    example, cable = grouped(steps.codes(symmetric=True)[first])
    at = np.flatnonzero((np.bincount(cable) > 1)[cable][physical])
    one, trip = grouped(steps.path[at] * len(example) + cable[physical[at]])
    seldom_twice = cable[physical[at[one]]][sums(trip, steps.legs.share[at]) < _NEARLY_TWICE]
    at = at[np.isin(cable[physical[at]], seldom_twice)]

    def describe(number: int) -> Factor:
        step = first[example[number]]
        return Factor("both", ((steps.routers[steps.tail[step]], steps.routers[steps.head[step]]),))

    return Met(*steps.meetings(at, cable[physical[at]]), describe)


def _silent_next_hops(probed: Probed) -> Met:
    """The silent hops that follow one router. They are often one router, wherever the routes go on to."""
    steps = probed.network.steps
    silent = _among(steps, set(filter(is_silent_hop, steps.routers)) if probed.traced else ())
    at = np.flatnonzero(silent[steps.head] & ~silent[steps.tail])

    def describe(router: int) -> Factor:
        return Factor("silent", ((steps.routers[router], first_silent_key(steps.routers[router])),))

    return Met(*steps.meetings(at, steps.tail[at]), describe)


def _balanced_stretches(probed: Probed) -> Met:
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
    return Met(*steps.meetings(*pairs.T), describe)


def _links_after_stretches(probed: Probed) -> Met:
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

    return Met(*steps.meetings(at[met >= 0], met[met >= 0]), describe)


def _ways_back(probed: Probed) -> Met:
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


def _shared_ways_back(probed: Probed) -> Met:
    """A link on the way back of several round trips. Which they are is found from a first answer."""
    ways = probed.ways_back
    paths = np.concatenate([np.zeros(0, np.intp), *(each.paths for each in ways)])
    met = np.arange(len(ways)).repeat([len(each.paths) for each in ways]) if ways else paths
    return _at_the_end(probed, paths, met, lambda number: Factor("return", ways[number].pieces))


def _at_the_end(probed: Probed, paths: Ints, met: Ints, describe: Callable[[int], Factor]) -> Met:
    shown = np.flatnonzero(probed.network.steps.shown)
    last = shown[np.searchsorted(probed.network.steps.path[shown], paths, "right") - 1]
    return Met(last, met, np.full(len(met), ONCE), describe)


def links_for_classes(probed: Probed) -> Met:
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
    return Met(network.entries[entries], np.concatenate(factors), network.kinds[entries], describe)


def routers_for_classes(probed: Probed) -> Met:
    """A router that one class of probes loses on its way into, by whichever of several links.

    Those links are often one, whose near end each source sees by another address.
    """
    steps, classes = probed.network.steps, list(probed.classes)
    size, at, factors = len(steps.routers), [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    for number, members in enumerate(probed.classes.values() if not probed.on_map else ()):
        links = (steps.tail != steps.head) & steps.shown
        own, others = np.flatnonzero(links & members[steps.path]), links & ~members[steps.path]
        ways_in = np.bincount(np.unique(steps.head[own] * size + steps.tail[own]) // size, minlength=size)
        at.append(
            own[((ways_in > 1) & (np.bincount(steps.head[others], minlength=size) > 0))[steps.head[own]]]
        )
        factors.append(number * size + steps.head[at[-1]])

    def describe(factor: int) -> Factor:
        return Factor("class", ((steps.routers[factor % size],),), classes[factor // size])

    return Met(*steps.meetings(np.concatenate(at), np.concatenate(factors)), describe)


def logical_links(probed: Probed) -> Met:
    network = probed.network
    return Met(
        network.entries, network.crossed, network.kinds, lambda link: Factor("link", network.pieces(link))
    )


# In the order in which a step meets them.
KINDS: tuple[Maker, ...] = (
    routers_left,
    _silent_next_hops,
    _balanced_stretches,
    logical_links,
    both_directions,
    _links_after_stretches,
    links_for_classes,
    routers_entered,
    routers_for_classes,
    _ways_back,
    _shared_ways_back,
)
