"""Routers and links as files list them in; one link for each pair of routers out, with a weight each way."""

from dataclasses import dataclass, field

from losstomo_graph.errors import InputError
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.wording import examples, quoted
from losstomo_graph.model.map import Circuit, Link, Router, link_of
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import plural


@dataclass
class MapBuilder:
    """Collects routers and links in the order of the file. Links may come before their routers."""

    format: str
    file: str
    routers: dict[str, Router] = field(default_factory=dict)
    links: dict[tuple[str, str], Link] = field(default_factory=dict)
    _self_loops: int = 0
    _repeats: int = 0
    _disagreements: int = 0
    _reversed: set[tuple[str, str]] = field(
        default_factory=set
    )  # the links that were also listed from b to a

    def add_router(self, router: Router, line: int | None) -> None:
        if self.routers.setdefault(router.key, router) is not router:
            raise InputError(
                f"Router {quoted(router.key)} is defined twice.",
                "Give each router an id of its own, and each map a file of its own.",
                file=self.file,
                line=line,
            )
        self._check_router_count()

    def router(self, key: str) -> Router:
        """The router of this key, made if it is new."""
        router = self.routers.get(key)
        if router is None:
            router = self.routers[key] = Router(key)
            self._check_router_count()
        return router

    def add_link(self, link: Link) -> None:
        a, b = link.a, link.b
        if a == b:
            self._self_loops += 1
            return
        known = self.links.setdefault((a, b) if a < b else (b, a), link)
        if known is not link:
            there, back = link.weight, link.reverse_weight
            if known.a != a:
                there, back = back, there
            if link.circuits:
                self._add_circuits(known, link)
                return
            self._repeats += known.a == a or (b, a) in self._reversed
            if known.a != a:
                self._reversed.add((b, a))
            known.weight = self._lower(known.weight, there)
            known.reverse_weight = self._lower(known.reverse_weight, back)
            known.latency = self._lower(known.latency, link.latency)
        elif len(self.links) > limits.MAX_LINKS:
            raise limits.too_many(self.file, limits.MAX_LINKS, "links")

    def _add_circuits(self, known: Link, link: Link) -> None:
        """Keep parallel circuits apart. One that is listed from both ends has a weight from each."""
        circuits = {each[:2]: each for each in known.circuits}
        for new in link.circuits if link.a == known.a else map(Circuit.reversed, link.circuits):
            old = circuits.get(new[:2], new)
            there, back = (
                self._lower(old.weight, new.weight),
                self._lower(old.reverse_weight, new.reverse_weight),
            )
            circuits[new[:2]] = old._replace(weight=there, reverse_weight=back)
        known.circuits, known.latency = tuple(circuits.values()), self._lower(known.latency, link.latency)

    def finish(self, *, repeats_expected: bool = False, directed: bool = True) -> Reading:
        """Unless the file is `directed`, a link that it lists from both ends is two parallel ones."""
        for link in self.links.values():
            if link.circuits:
                whole = link_of(link.a, link.b, list(map(_with_both_weights, link.circuits)))
                link.circuits = whole.circuits
                if whole.weight is not None:
                    link.weight, link.reverse_weight = whole.weight, whole.reverse_weight
            if link.reverse_weight is None:
                continue
            if not directed or link.weight is None:
                link.weight, link.reverse_weight = self._lower(link.weight, link.reverse_weight), None
            elif link.reverse_weight == link.weight:
                link.reverse_weight = None
        self._repeats += 0 if directed else len(self._reversed)
        routers = self.routers
        if not routers:
            raise InputError("It holds no routers.", "Check that this is the right file.", file=self.file)
        links = [link for link in self.links.values() if link.a in routers and link.b in routers]
        warnings = self_loop_warnings(self._self_loops)
        if len(links) < len(self.links):
            missing = dict.fromkeys(key for pair in self.links for key in pair if key not in routers)
            warnings.append(
                f"Left out {plural(len(self.links) - len(links), 'link')} to routers that the file "
                f"does not define ({examples(missing)})."
            )
        if self._repeats and not repeats_expected:
            warnings.append(f"Merged {plural(self._repeats, 'parallel or repeated link')}.")
        if self._disagreements:
            warnings.append(
                f"In {plural(self._disagreements, 'case')} a link has two latencies, or two weights in "
                "one direction. The lower is kept."
            )
        return Reading(self.format, self.file, list(routers.values()), links, warnings=warnings)

    def _lower(self, known: float | None, new: float | None) -> float | None:
        if known is None or new is None:
            return new if known is None else known
        self._disagreements += known != new
        return min(known, new)

    def _check_router_count(self) -> None:
        if len(self.routers) > limits.MAX_ROUTERS:
            raise limits.too_many(self.file, limits.MAX_ROUTERS, "routers")


def _with_both_weights(circuit: Circuit) -> Circuit:
    there, back = circuit.weight, circuit.reverse_weight
    return circuit._replace(
        weight=back if there is None else there, reverse_weight=there if back is None else back
    )


def self_loop_warnings(count: int) -> list[str]:
    return [f"Left out {plural(count, 'self loop')}."] if count else []
