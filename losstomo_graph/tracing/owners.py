"""What the input says of whose each router is."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from losstomo_graph.model.evidence import is_unnamed
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.survey import OWN, PROVIDER, Hops, Label
from losstomo_graph.support.addresses import is_address, is_private, is_shared_space
from losstomo_graph.tracing.binding import Bound
from losstomo_graph.tracing.private import BEHIND


def label_owners(bound: Bound, readings: Sequence[Reading], aliases: Mapping[str, str]) -> None:
    """Give routers the owners that the readings name. Of two, the earlier counts."""
    owners = {
        aliases.get(host, host): owner for each in reversed(readings) for host, owner in each.owners.items()
    }
    for key in set(chain.from_iterable(bound.paths)) if owners else ():
        label = bound.labels.get(key, Label())
        if owner := owners.get(key) or owners.get(label.name or ""):
            bound.labels[key] = replace(label, owner=owner)
    if bound.routes == "traced":
        on_map = set(aliases.values())
        for start in {_private_start(hops, on_map) for hops in bound.paths} - {()}:
            _label_start(start, bound.labels)


def _private_start(hops: Hops, on_map: Collection[str]) -> Hops:
    """A path as far as its first router that is neither private nor silent, without that."""
    for place, key in enumerate(hops):
        if place and (key in on_map or not (key.startswith("* ") or is_private(_address(key)))):
            return hops[:place]
    # A name without a domain, such as "modem", tells of a home only where the route then leaves it.
    return hops if is_address(hops[-1]) or is_unnamed(hops[-1]) else ()


def _label_start(start: Hops, labels: dict[str, Label]) -> None:
    """Private addresses at the start of a route are the user's, until those of shared space begin."""
    owner, unowned = OWN, [start[0]]
    for key in start[1:]:
        unowned.append(key)
        if not labels.get(key, Label()).silent:
            if is_shared_space(_address(key)):
                owner, unowned = PROVIDER, [key]
            labels |= {each: replace(labels.get(each, Label()), owner=owner) for each in unowned}
            unowned = []


def _address(key: str) -> str:
    return key.partition(BEHIND)[0]
