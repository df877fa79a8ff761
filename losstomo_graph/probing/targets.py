"""The hosts that the user names, as single addresses. Nothing else ever reaches a tool's command line."""

import re
import socket
from collections.abc import Sequence
from dataclasses import dataclass

from losstomo_graph.errors import InputError
from losstomo_graph.jobs.pipeline import ignored_hosts
from losstomo_graph.support.addresses import canonical, parse_address
from losstomo_graph.support.wording import listed
from losstomo_graph.tracing.identities import folded
from losstomo_graph.tracing.ignoring import Ignored

# The last label starts with a letter: the resolver would read `10.1` and `0x7f.1` as addresses.
_HOST_NAME = re.compile(r"(?:[a-z0-9_][a-z0-9_-]{0,62}\.)*[a-z][a-z0-9_-]{0,62}\.?", re.ASCII | re.IGNORECASE)
_LONGEST_NAME = 253


def check_target(target: str) -> None:
    """Refuse all but one host's name or address. This sends nothing and looks nothing up."""
    address = parse_address(target)
    if address is None:
        usable = len(target) <= _LONGEST_NAME and bool(_HOST_NAME.fullmatch(target))
    else:
        usable = not (address.is_multicast or address.is_unspecified or "%" in target)
        usable &= str(address) != "255.255.255.255"
    if not usable:
        raise InputError(
            f"{target[:80]!r} is not the name or address of one host.",
            "Name each target in full; ranges, files, options, zones and group addresses are not taken.",
        )


@dataclass(frozen=True)
class Targets:
    addresses: dict[str, str]  # by the target as it was given
    warnings: list[str]

    @property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.addresses.values()))

    def ignoring(self, entries: Sequence[str]) -> tuple[list[str], list[str]]:
        """The addresses that are to be pinged, and --ignore as the tools' output spells it."""
        by_name = {folded(name): address for name, address in self.addresses.items()}
        spelled = [by_name.get(folded(entry), entry) for entry in ignored_hosts(entries).unused]
        ignored = Ignored(spelled)
        if not (pinged := [address for address in self.distinct if not ignored.holds(address)]):
            raise InputError("--ignore leaves out every target.", "Ignore fewer hosts.")
        return pinged, spelled


def resolved(targets: Sequence[str]) -> Targets:
    """Look up each target and check its route, so that any fault is found before a probe is sent."""
    if not targets:
        raise InputError("No target was given.", "Name the hosts to probe.")
    for target in targets:
        check_target(target)
    found = {target: _routed_address(target) for target in targets}
    addresses = {target: address for target, address in found.items() if address}
    own = [target for target in found if target not in addresses]
    problem = f"{listed(own)} {'are' if len(own) > 1 else 'is'} this machine, so no link lies on the way."
    if not addresses:
        raise InputError(problem, "Name hosts on the far side of the network that you want to test.")
    return Targets(addresses, [f"{problem} The other targets are probed."] if own else [])


def _routed_address(target: str) -> str | None:
    """The target's first address that has a route; None if that is this machine's own."""
    try:
        found = socket.getaddrinfo(canonical(target), 9, type=socket.SOCK_DGRAM)
    except OSError as error:
        raise InputError(
            f"The name {target} was not found ({error.strerror}).", "Check its spelling, or give its address."
        ) from None
    reason = None
    for family, kind, _, _, place in found:
        address = canonical(str(place[0]))
        check_target(address)
        try:
            with socket.socket(family, kind) as unused:
                unused.connect(place)  # only asks for a route, and is refused for a broadcast address
                own = canonical(unused.getsockname()[0])
        except OSError as error:
            reason = error.strerror
        else:
            return None if address == own else address
    raise InputError(f"This host cannot send to {target} ({reason}).", "Check its routes, or leave it out.")
