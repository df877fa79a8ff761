"""Which routers an address lies behind: those of the longest prefix that holds it."""

from collections import defaultdict
from collections.abc import Iterable
from socket import AF_INET, AF_INET6, inet_pton

from losstomo_graph.model.map import Network, Router
from losstomo_graph.support.addresses import parse_address

Attachments = list[tuple[str, Network]]


class Networks:
    def __init__(self, routers: Iterable[Router]) -> None:
        # By the bits of an address and those of them that name the host, and then by the rest.
        tables: dict[tuple[int, int], dict[int, Attachments]] = defaultdict(lambda: defaultdict(list))
        for router in routers:
            for network in router.networks:
                start, _, length = network.prefix.partition("/")
                packed = inet_pton(AF_INET6 if ":" in start else AF_INET, start)
                host_bits = 8 * len(packed) - int(length)
                number = int.from_bytes(packed) >> host_bits
                tables[8 * len(packed), host_bits][number].append((router.key, network))
        self._tables = sorted(tables.items(), key=lambda each: each[0])

    def holding(self, host: str) -> Attachments:
        if address := parse_address(host):
            for (bits, host_bits), table in self._tables:
                if bits == address.max_prefixlen and (found := table.get(int(address) >> host_bits)):
                    return found
        return []

    def routers_on(self, host: str) -> set[str]:
        return {key for key, _ in self.holding(host)}

    def of_router(self, router: Router) -> list[Network]:
        """The networks by which a router's first address, which is its loopback as a rule, is reached."""
        found = self.holding(router.addresses[0]) if router.addresses else []
        return [network for key, network in found if key == router.key]
