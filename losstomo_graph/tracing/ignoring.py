"""Leaving out the hosts that the user names."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from ipaddress import ip_network

from losstomo_graph.errors import InputError
from losstomo_graph.model.evidence import Hop, Route
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.addresses import canonical, parse_address
from losstomo_graph.support.wording import listed, printable
from losstomo_graph.tracing.identities import folded


class Ignored:
    """Hosts by name, address or prefix."""

    def __init__(self, entries: Iterable[str]) -> None:
        self._names, self._prefixes = {}, {}
        for entry in entries:
            if "/" in entry and parse_address(entry.partition("/")[0]):
                with suppress(ValueError):
                    self._prefixes[ip_network(entry, strict=False)] = entry
                    continue
                raise InputError(f"--ignore {printable(entry)} is no prefix.", "Write it as in 192.0.2.0/24.")
            self._names[folded(canonical(entry))] = entry
        self.unused = dict.fromkeys([*self._names.values(), *self._prefixes.values()])
        self.holds = cache(self._holds)

    def _holds(self, *spellings: str | None) -> bool:
        found = []
        for host in filter(None, spellings):
            address = parse_address(host)
            found += [entry for prefix, entry in self._prefixes.items() if address and address in prefix]
            found += filter(None, [self._names.get(folded(canonical(host)))])
        for entry in found:
            self.unused.pop(entry, None)
        return bool(found)


def without(readings: Sequence[Reading], ignored: Ignored) -> list[Reading]:
    """The readings without the ignored hosts' counts. An ignored router stays on the routes through it."""
    # One file may name a host that another gives only by its address.
    names = {host: name for each in readings for route in each.routes for host, name in route.names}
    runs = [run for each in readings for run in each.observations]
    names |= {run.receiver: run.receiver_name for run in runs if run.receiver_name}
    others = names | {name: host for host, name in names.items()}

    def left_out(host: str) -> bool:
        return ignored.holds(host, others.get(host))

    def uncounted(route: Route) -> Route:
        hops = (Hop(hop.responders) if any(map(left_out, hop.responders)) else hop for hop in route.hops)
        return replace(route, hops=tuple(hops))

    kept = [
        replace(
            reading,
            routes=[uncounted(route) for route in reading.routes if not left_out(route.target)],
            observations=[seen for seen in reading.observations if not left_out(seen.receiver)],
        )
        for reading in readings
    ]
    if runs and not any(each.observations or each.routes for each in kept):
        raise InputError("--ignore leaves out every measurement.", "Ignore fewer hosts.")
    if ignored.unused:
        unused = f"--ignore matches no host in the input: {listed(map(printable, ignored.unused))}."
        kept[0] = replace(kept[0], warnings=[*kept[0].warnings, unused])
    return kept
