"""From what a user typed to a result's routers and links."""

import difflib
from collections.abc import Sequence

from losstomo_graph.errors import InputError
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.support.wording import listed, printable

_LINKS_OF_A_ROUTER = 6


class Lookup:
    def __init__(self, result: Result) -> None:
        self.result = result
        self.names = Names(result.labels)
        self._routers = {key for path in result.paths for key in path.hops}
        self._routers |= {key for link in result.links for hops in link.stretches for key in hops}

    def routers_of(self, target: str | Sequence[str]) -> list[str]:
        """The keys for `ROUTER`, `FROM>TO` or a list, each given by key or name."""
        if isinstance(target, str):
            target = [target] if target in self._routers else [word.strip() for word in target.split(">")]
        return [self._router(word) for word in target]

    def _router(self, text: str) -> str:
        if text in self._routers:
            return text
        named = [
            key for key, label in self.result.labels.items() if (label.name or "").lower() == text.lower()
        ]
        if len(named) == 1:
            return named[0]
        near = named or difflib.get_close_matches(text, self._routers, 3)
        guess = f"Did you mean {listed(map(self.names.router, near), last='or')}? " if near else ""
        what = "more than one router" if named else "no router"
        raise InputError(
            f"'{printable(text)}' is {what} on the measured paths.",
            f"{guess}Give a router's key or name, or a link as 'FROM>TO'.",
        )

    def links_at(self, routers: Sequence[str]) -> list[int]:
        """The links that hold all these routers in this order, or else those that lie between them.

        For one router, the most telling.
        """
        found = [
            index
            for index, link in enumerate(self.result.links)
            if any(
                _in_order(routers, hops) or (link.two_way and _in_order(routers, hops[::-1]))
                for hops in link.stretches
            )
        ]
        if len(routers) > 1:
            return found or self._between(routers)
        links = self.result.links
        telling = [
            index for index in found if links[index].status != "clean" or links[index].hops[0] != routers[0]
        ]
        return sorted(telling or found, key=lambda index: -(links[index].loss or 0))[:_LINKS_OF_A_ROUTER]

    def _between(self, routers: Sequence[str]) -> list[int]:
        """A hotspot's stretch may be several links, and so may what was one link in an earlier run."""
        for hotspot in self.result.hotspots:
            if _in_order(routers, hotspot.hops):
                return list(hotspot.links)
        for path in self.result.paths:
            if path.links and _in_order(routers, path.hops):
                inside = set(path.hops[path.hops.index(routers[0]) : path.hops.index(routers[-1]) + 1])
                return [
                    index
                    for index in path.links
                    if len(inside.intersection(self.result.links[index].hops)) > 1
                ]
        return []


def _in_order(routers: Sequence[str], hops: Sequence[str]) -> bool:
    remaining = iter(hops)
    return all(router in remaining for router in routers)
