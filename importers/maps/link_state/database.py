"""A map from the adverts of one dump or several. A link counts only if both of its ends list it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from losstomo_graph.errors import InputError
from losstomo_graph.importers.maps.link_state.adverts import SEGMENT, Adjacency, Advert, Dump
from losstomo_graph.importers.maps.link_state.circuits import paired, with_subnets
from losstomo_graph.importers.maps.link_state.fields import SAVE_AGAIN
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.wording import examples, quoted
from losstomo_graph.model.map import (
    BACKBONES,
    LEVEL_1,
    LEVEL_2,
    OVERLOADED,
    Circuit,
    Link,
    Network,
    Router,
    link_of,
)
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.addresses import is_address
from losstomo_graph.support.wording import plural

_Node = tuple[str, str]  # an area, and a router or segment in it


def joined(dumps: Sequence[Dump]) -> Reading:
    """The map that these dumps of one protocol describe. Of two versions of an advert, the later counts."""
    adverts = [advert for dump in dumps for advert in dump.adverts]
    database = _Database(_newest(adverts))
    if not database.routers:
        raise InputError("It describes no router.", "Save the router LSAs with it.", file=dumps[0].file)
    links, warnings = database.links(), [each for dump in dumps for each in dump.warnings]
    if not any(dump.abridged for dump in dumps):
        _require_whole(adverts)
    database.add_networks()
    return Reading(
        dumps[0].format,
        ", ".join(dump.file for dump in dumps),
        list(database.routers.values()),
        links,
        warnings=list(dict.fromkeys([*warnings, *database.warnings()])),
    )


def _require_whole(adverts: Sequence[Advert]) -> None:
    """Refuse a dump that ends between two adverts. A router's advert outlives every adjacency to it."""
    held = {(advert.area, advert.node) for advert in adverts}
    with_segments = {advert.area for advert in adverts if advert.segment}
    for advert in _newest(adverts).values():
        for neighbour, *_ in advert.adjacencies:
            expected = advert.area in with_segments or not neighbour.startswith(SEGMENT)
            if expected and (advert.area, neighbour) not in held:
                problem = f"The dump is cut off: it lacks {quoted(neighbour)}, which is a neighbour here."
                raise advert.error(problem, SAVE_AGAIN)


def _newest(adverts: Iterable[Advert]) -> dict[_Node, Advert]:
    """All that each node says in each area, as one advert."""
    parts: dict[tuple[str, str, str], Advert] = {}
    for advert in adverts:
        known = parts.setdefault((advert.area, advert.node, advert.part), advert)
        if (advert.sequence, advert.withdrawn) > (known.sequence, known.withdrawn):
            parts[advert.area, advert.node, advert.part] = advert
    nodes: dict[_Node, Advert] = {}
    for part in parts.values():
        if not part.withdrawn and (known := nodes.setdefault((part.area, part.node), part)) is not part:
            nodes[part.area, part.node] = replace(
                known,
                adjacencies=known.adjacencies + part.adjacencies,
                networks=known.networks + part.networks,
                addresses=known.addresses + part.addresses,
                overloaded=known.overloaded or part.overloaded,
                border=known.border or part.border,
            )
    return nodes


class _Database:
    def __init__(self, nodes: dict[_Node, Advert]) -> None:
        self._nodes = nodes
        self.routers = {key: Router(key) for (_, key), advert in nodes.items() if not advert.segment}
        self._towards: dict[tuple[str, str, str], list[Adjacency]] = defaultdict(list)
        self._advertisers: dict[tuple[str, str], set[str]] = defaultdict(set)  # by area and network
        for (area, key), advert in nodes.items():
            for adjacency in advert.adjacencies:
                self._towards[area, key, adjacency.neighbour].append(adjacency)
            for network, _ in advert.networks:
                self._advertisers[area, network].add(key)
            if advert.overloaded:
                self.routers[key].kind = OVERLOADED
        self._one_way: list[str] = []
        self._bare_segments: list[str] = []  # that only their routers describe

    def links(self) -> list[Link]:
        circuits: dict[tuple[str, str], list[Circuit]] = defaultdict(list)
        for a, b, circuit in (*self._between_routers(), *self._across_segments()):
            circuits[min(a, b), max(a, b)].append(circuit if a < b else circuit.reversed())
            for key, interface in ((a, circuit.interface), (b, circuit.far_interface)):
                if is_address(interface):
                    self.routers[key].add_addresses([interface])
        return [link_of(*pair, some) for pair, some in circuits.items()]

    def _between_routers(self) -> Iterator[tuple[str, str, Circuit]]:
        for (area, a, b), ours in self._towards.items():
            if a == b or a.startswith(SEGMENT) or b.startswith(SEGMENT):
                continue
            if not (theirs := self._towards.get((area, b, a))):
                self._one_way.append(f"{a} > {b}")
            elif a < b:
                yield from ((a, b, each) for each in paired(area, ours, theirs, *self._shared(area, [a, b])))

    def _shared(self, area: str, keys: Collection[str]) -> Iterator[list[tuple[str, float]]]:
        """For each of some routers, the networks that just they are on, with its cost for each."""
        for key in keys:
            yield [
                each
                for each in self._nodes[area, key].networks
                if self._advertisers[area, each[0]] == {*keys}
            ]

    def _across_segments(self) -> Iterator[tuple[str, str, Circuit]]:
        """Join the routers of each broadcast segment. Each pays its own cost to enter it."""
        attached: dict[_Node, dict[str, Adjacency]] = defaultdict(dict)
        for (area, key, segment), (adjacency, *_) in self._towards.items():
            if segment.startswith(SEGMENT) and key in self.routers:
                attached[area, segment][key] = adjacency
        described = {area for (area, _), advert in self._nodes.items() if advert.segment}
        for (area, segment), members in attached.items():
            if area not in described:
                self._bare_segments.append(segment.removeprefix(SEGMENT))
            else:
                for key in [key for key in members if (area, segment, key) not in self._towards]:
                    self._one_way.append(f"{key} > {segment}")
                    del members[key]
            networks = self._nodes[area, segment].networks if (area, segment) in self._nodes else []
            for (key, adjacency), shared in zip(
                members.items(), list(self._shared(area, members)), strict=True
            ):
                own = [(network, adjacency.cost) for network, _ in networks]
                self._nodes[area, key].networks += own
                (members[key],) = with_subnets([adjacency], own or shared)
            yield from self._joining(area, segment, members)

    def _joining(
        self, area: str, segment: str, members: dict[str, Adjacency]
    ) -> Iterator[tuple[str, str, Circuit]]:
        if len(members) > limits.MAX_CLIQUE_ROUTERS:
            self.routers[segment] = Router(segment, kind="junction")
            for key, own in members.items():
                yield key, segment, Circuit(own.interface, "", max(own.cost - 0.5, 0), 0.5, area)
        else:
            for (a, ours), (b, theirs) in combinations(members.items(), 2):
                yield a, b, Circuit(ours.interface, theirs.interface, ours.cost, theirs.cost, area)

    def add_networks(self) -> None:
        """Give the routers their networks, and the addresses that are surely their own."""
        # A border router repeats the networks of its area in level 2, as if they were its own.
        in_level_1: dict[str, set[str]] = defaultdict(set)
        for (area, network), keys in self._advertisers.items():
            in_level_1[network].update(keys if area.startswith(LEVEL_1) else ())
        taken = {each for router in self.routers.values() for each in router.addresses}
        taken.update(self.routers, *(advert.addresses for advert in self._nodes.values()))
        for (area, key), advert in self._nodes.items():
            if advert.segment:
                continue
            router, own = self.routers[key], list(advert.addresses)
            for network, cost in dict.fromkeys(advert.networks):
                if network.endswith("/0") or (area == LEVEL_2 and key not in (in_level_1[network] or {key})):
                    continue
                router.networks += (Network(network, cost, area),)
                host, _, length = network.partition("/")
                alone = len(self._advertisers[area, network]) == 1 and not (area == LEVEL_2 and advert.border)
                if (
                    alone
                    and length == ("128" if ":" in host else "32")
                    and (host == key or host not in taken)
                ):
                    own.append(host)
            router.addresses = tuple(dict.fromkeys((*own, *router.addresses)))  # a loopback first

    def warnings(self) -> Iterator[str]:
        if self._one_way:
            links = plural(len(self._one_way), "link")
            yield f"Left out {links} that only one end lists, as routers do: {examples(self._one_way)}."
        if overloaded := [key for key, router in self.routers.items() if router.kind == OVERLOADED]:
            yield f"No route passes through a router that is overloaded: {examples(overloaded)}."
        bare = [
            key for key, router in self.routers.items() if not (router.networks or key.startswith(SEGMENT))
        ]
        if not any(router.networks for router in self.routers.values()):
            yield (
                "The dump has no prefixes, so no address can find its router. For OSPFv3, save the fuller "
                "'show ipv6 ospf6 database detail'."
            )
        elif bare:
            yield f"Some routers have no networks, so the dump may be cut off: {examples(bare)}."
        if self._bare_segments and not bare:
            yield (
                f"The dump lacks the networks of its broadcast segments, such as {self._bare_segments[0]}. "
                "Add 'show ip ospf database network'."
            )
        if borders := self._borders_to_the_unknown():
            yield (
                f"Other areas lie beyond {examples(borders)}, and routes into them are unknown. Import a "
                "dump from each area together with this one."
            )

    def _borders_to_the_unknown(self) -> list[str]:
        areas: dict[str, set[str]] = defaultdict(set)
        for area, key in self._nodes:
            areas[key].add(area)
        borders = (key for (_, key), advert in self._nodes.items() if advert.border)
        return [
            key for key in dict.fromkeys(borders) if len(areas[key]) < 2 or areas[key].isdisjoint(BACKBONES)
        ]
