"""Which names and addresses are one host, across the files of several tools."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, groupby
from operator import attrgetter

from losstomo_graph.model.evidence import ATLAS_PROBE, Observation, Route, error_at
from losstomo_graph.support.addresses import canonical, is_address
from losstomo_graph.support.lookalikes import name_key
from losstomo_graph.support.wording import listed, printable

# No address or host name has brackets, so this key is no router's.
UNNAMED_SOURCE = "(source)"


class Identities:
    """Gives every source and router its key: the map's key, else its address, else its name."""

    def __init__(
        self, routes: Sequence[Route], observations: Sequence[Observation], aliases: Mapping[str, str]
    ) -> None:
        self._aliases = aliases
        self.names: dict[str, str] = {}  # by key
        named = {(route.source, route.source_name): None for route in routes}
        named |= {(observation.server, observation.server_name): None for observation in observations}
        self._sources = self._source_keys([(source, name) for source, name in named if source])
        self.named_sources = list(dict.fromkeys(self._sources.values()))
        # An Atlas probe runs none of the tools that leave their source unnamed.
        self._hosts = [source for source in self.named_sources if not source.startswith(ATLAS_PROBE)]

        # A name such as "_gateway" means another router from each source, and a DNS name may too.
        self._addresses: dict[str, dict[str | None, set[str]]] = defaultdict(dict)  # by name, then source
        self._aliased: dict[str, str] = {}
        self._respelled = _other_spellings([route for route in routes if route.sustained])
        for source, host, name in self._named_hosts(routes, observations):
            for scope in (source, None) if "." in name else (source,):
                self._addresses[folded(name)].setdefault(scope, set()).add(host)
            if name in aliases:
                self._aliased.setdefault(host, aliases[name])
            self.names.setdefault(host, name)

    def source(self, source: str | None) -> str:
        """The source's key. An unnamed source is taken for the named one, if there is just one."""
        if source:
            return self._sources[source]
        return self._hosts[0] if len(self._hosts) == 1 else UNNAMED_SOURCE

    def server(self, observation: Observation) -> str:
        if not observation.server and len(self._hosts) > 1:
            servers = printable(listed(self._hosts))
            raise error_at(
                observation,
                f"These counts name no server, and there are several: {servers}.",
                "Name their server with --source, or keep each server's files in a folder of its own.",
            )
        return self.source(observation.server)

    def router(self, source: str, host: str) -> str:
        if host in self._aliases:
            return self._aliases[host]
        if (scopes := self._addresses.get(folded(host))) and not is_address(host):
            known = scopes.get(source) or scopes.get(None)
            if known and len(known) == 1:
                (host,) = known
        host = self._respelled.get(host) or canonical(host)
        return self._aliases.get(host) or self._aliased.get(host, host)

    def routers_of(self, source: str) -> Callable[[str], str]:
        return (
            partial(self.router, source) if self._aliases or self._addresses or self._respelled else canonical
        )

    def _source_keys(self, sources: Sequence[tuple[str, str | None]]) -> dict[str, str]:
        """Each source's key, which joins mtr's host name and scamper's address for each IP version."""
        addresses: dict[str, list[str]] = defaultdict(list)
        for source, name in sources:
            if name:
                addresses[name].append(source)
        keys = {source: self._aliases.get(source, source) for source, _ in sources}
        for name, found in addresses.items():
            if len({":" in address for address in found}) == len(found):
                spellings = [*sorted(found, key=lambda address: ":" in address), name]
                key = next((self._aliases[each] for each in spellings if each in self._aliases), spellings[0])
                keys |= dict.fromkeys(spellings, key)
                self.names[spellings[0]] = name
        return keys

    def _named_hosts(
        self, routes: Iterable[Route], observations: Iterable[Observation]
    ) -> Iterator[tuple[str, str, str]]:
        for source, some in groupby(routes, attrgetter("source")):
            for host, name in dict.fromkeys(chain.from_iterable(map(attrgetter("names"), some))):
                yield self.source(source), host, name
        for observation in observations:
            if observation.receiver_name:
                yield self.source(observation.server), observation.receiver, observation.receiver_name


def _other_spellings(reports: Sequence[Route]) -> dict[str, str]:
    """For tables of hops, which give a router's name or else its address: the name that stands for each.

    A lookup may fail, so an address is taken for the one name that other reports have between the same two
    neighbours.
    """
    between: dict[Hashable, set[str]] = defaultdict(set)
    found = {}
    for source, rows in dict.fromkeys(
        (each.source, tuple(hop.responders for hop in each.hops)) for each in reports
    ):
        for before, row, after in zip(rows, rows[1:], rows[2:], strict=False):
            if len(before) == len(after) == 1:
                between[source, before, after].update(row)
                if len(row) > 1:  # several routers do answer there
                    between[source, before, after].add("")
    for hosts in (
        sorted(each, key=is_address) for each in between.values() if len(each) == 2 and "" not in each
    ):
        if is_address(hosts[1]) and not is_address(hosts[0]):
            found[hosts[1]] = hosts[0]
    return found


def folded(name: str) -> str:
    return name_key(name).lower().rstrip(".")
