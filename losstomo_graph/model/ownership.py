"""Whose network a router or a hotspot is in, claiming no more than is known.

A router answers from the address of the link that the probe came in by, and a link between two networks is
numbered from either. So where the owner of the addresses changes, the border may be one link earlier.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

from losstomo_graph.model.findings import Delay, Hotspot
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import OWN, PROVIDER, Hops, Label
from losstomo_graph.support.addresses import is_address, is_masked, is_private
from losstomo_graph.support.wording import listed, printable


class Ownership:
    def __init__(self, result: Result) -> None:
        self._result = result

    def of(self, key: str) -> str | None:
        """A router's AS, or `OWN` or `PROVIDER`, or else the domain of its name."""
        label = self._result.labels.get(key, Label())
        if label.owner or label.silent:
            return label.owner
        domain = _domain(label.name or key) if self._result.routes == "traced" else None
        return domain and self._numbers_of_domains.get(domain, domain)

    @cached_property
    def _numbers_of_domains(self) -> dict[str, str]:
        """The AS of each domain whose routers, as far as they have one, all have the same."""
        found = defaultdict(set)
        for key, label in self._result.labels.items():
            if label.owner and label.owner.startswith("AS") and (domain := _domain(label.name or key)):
                found[domain].add(label.owner)
        return {domain: min(some) for domain, some in found.items() if len(some) == 1}

    def where(self, place: Hotspot | Delay) -> str:
        """Words that can follow "it is", or none if nothing is known of one of its places."""
        phrases = {self._where(hops) for hops in place.stretches}
        if len(phrases) == 1:
            return printable(phrases.pop())
        owners = [self.of(key) for hops in place.stretches for key in (hops[0], hops[-1])]
        known = [_shown(owner) for owner in dict.fromkeys(owners) if owner and owner != OWN]
        among = f"in or next to {listed(known, last='or')}" if all(owners) and OWN not in owners else ""
        return printable(", ".join(filter(None, (among, self._beyond * self.is_beyond_own(place)))))

    def is_beyond_own(self, place: Hotspot | Delay) -> bool:
        """Whether a path over it starts in a private network, and it lies past that and the line out of it.

        A trace from the far end crosses that line last.
        """
        routes = {hops: next(self._routes_over(hops), hops) for hops in place.stretches}
        outward = {hops for hops, route in routes.items() if self.of(route[0]) == OWN}
        return bool(outward) and all(
            self.of(hops[0]) != OWN and (hops in outward or hops[-1] != route[-1])
            for hops, route in routes.items()
        )

    def _where(self, hops: Hops) -> str:
        route = next(self._routes_over(hops), hops)
        owners, your = list(map(self.of, hops)), self._your
        if set(owners) == {OWN}:
            return f"in {your} own network" + ", on the way to the gateway" * (hops == route[:2])
        if owners[0] == OWN:
            before, after = (
                owners.count(OWN) > 1,
                len(hops) - owners.count(OWN) > 1 or self._is_unseen(hops[-1]),
            )
            if before:
                return f"in {your} own network" + (
                    ", on the access line or beyond" if after else " or on the access line"
                )
            return "on the access line" + (
                " or beyond it" if after else f", between {your} own network and the provider"
            )
        beyond = self._beyond if self.of(route[0]) == OWN else ""
        return ", ".join(filter(None, (self._among_networks(hops, route), beyond)))

    def _among_networks(self, hops: Hops, route: Hops) -> str:
        first, last = self.of(hops[0]), self.of(hops[-1])
        known = [_shown(owner) for owner in dict.fromkeys(map(self.of, hops)) if owner and owner != OWN]
        if not known or (hops[0] == route[0] and len(hops) > 1):  # a source's name says little of its line
            return ""
        if not (first and last):
            return f"in or next to {listed(known, last='or')}"
        if len({owner.startswith("AS") for owner in known}) > 1 or (PROVIDER in (first, last) and known[1:]):
            return f"between {listed(known)}, which may be one network"
        if known[1:]:
            return f"between {listed(known)}, on a border or just inside one of them"
        following = route[route.index(hops[-1]) + 1 :][:1]
        if (after := following and self.of(following[0])) and after != last:
            return f"inside {known[0]}, or on its border with {_shown(after)}"
        return f"inside {known[0]}" + ", or on its border" * bool(following and not after)

    def _routes_over(self, hops: Hops) -> Iterator[Hops]:
        return (path.hops for path in self._result.paths if hops[-1] in path.hops and hops[0] in path.hops)

    def _is_unseen(self, key: str) -> bool:
        return self._result.labels.get(key, Label()).silent

    @cached_property
    def _your(self) -> str:
        """Whose the private network is. It is the user's if the only other source is a far end."""
        sources = {path.hops[0] for path in self._result.paths}
        is_users = len(sources) <= 2 and sum(self.of(each) == OWN for each in sources) <= 1
        return "your" if is_users else "the source's"

    @property
    def _beyond(self) -> str:
        return f"beyond {self._your} own network and access line"


def name_owners(result: Result) -> None:
    ownership = Ownership(result)
    for place in (*result.hotspots, *(result.delays or ())):
        place.owners = tuple(map(ownership.of, place.hops))


def _shown(owner: str) -> str:
    return "the provider's network" if owner == PROVIDER else owner


def _domain(name: str) -> str | None:
    """The domain that a host's name is registered under."""
    if " " in name or is_address(name) or is_private(name) or is_masked(name) or name.endswith(".arpa"):
        return None
    found: str | None = _suffixes().privatesuffix(name.rstrip("."))
    return found


@cache
def _suffixes() -> Any:
    from publicsuffixlist import PublicSuffixList

    return PublicSuffixList(accept_unknown=False, only_icann=True)
