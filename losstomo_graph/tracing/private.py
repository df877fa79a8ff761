"""Private addresses, which mean different routers in different networks."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from losstomo_graph.model.evidence import is_unnamed
from losstomo_graph.support.addresses import is_private
from losstomo_graph.support.notes import Notes
from losstomo_graph.tracing.legs import Leg
from losstomo_graph.tracing.traces import Step

BEHIND = " behind "

_KEPT_APART = (
    "A private address or name that several sources saw is kept as one router for each network, unless "
    "a map lists it"
)


def separate_private(legs: Sequence[Leg], map_keys: Collection[str], notes: Notes) -> None:
    """Rename each private router that several sources see in different networks."""
    private = {leg: list(_private_routers(leg, map_keys)) for leg in legs}
    sources: dict[str, set[str]] = defaultdict(set)
    networks: dict[str, set[str | None]] = defaultdict(set)
    for leg, routers in private.items():
        for router, network in routers:
            sources[router].add(leg.source)
            networks[router].add(network)

    for leg, routers in private.items():
        renamed: dict[Step, Step] = {}
        for router, network in routers:
            if network and len(sources[router]) > 1 and len(networks[router]) > 1:
                renamed[router] = f"{router}{BEHIND}{network}"
                notes.add(_KEPT_APART, router, len(networks[router]))
        if renamed:
            leg.route = replace(leg.route, steps=tuple(renamed.get(step, step) for step in leg.route.steps))


def _private_routers(leg: Leg, map_keys: Collection[str]) -> Iterator[tuple[str, str | None]]:
    """Each private router with the public one or source before it, or None if all is one network."""
    network, *routers = (step for step in leg.route.steps if isinstance(step, str))
    inside = all(map(is_private, routers)) if is_unnamed(leg.target) else is_private(leg.target)
    for router in routers:
        if router in map_keys or not is_private(router):
            network = router
        else:
            yield router, None if inside else network
