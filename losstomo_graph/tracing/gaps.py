"""The parts of a route that no one router's answer names: silent hops, and stretches that vary."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import cast

from losstomo_graph.model.stand_ins import silent_key, varying_key
from losstomo_graph.model.survey import Hops, Label
from losstomo_graph.support.notes import Notes
from losstomo_graph.tracing.consensus import Consensus, Gap, Step, Variation, merged_gaps
from losstomo_graph.tracing.legs import Leg

_FILLED = "A silent hop is taken to be the one router that other traces show between the same neighbours"


def fill_silence(legs: Sequence[Leg], notes: Notes) -> None:
    """Name silent hops where the same source shows just one way between the routers around them."""
    ways: dict[tuple[str, Step], dict[Step, set[tuple[Step, ...]]]] = defaultdict(dict)
    with_gaps = [leg for leg in legs if leg.route.gaps]
    for leg in with_gaps:
        source, steps = leg.source, _with_target(leg)
        for start, stop in _gaps(steps):
            ways[source, steps[start]][steps[stop]] = set()
    for leg in legs if ways else ():
        source, steps = leg.source, _with_target(leg)
        for start, step in enumerate(steps):
            if ends := ways.get((source, step)):
                for stop in range(start + 1, len(steps)):
                    if steps[stop] in ends and set(between := steps[start + 1 : stop]) != {Gap.SILENT}:
                        ends[steps[stop]].add(between)

    for leg in with_gaps:
        source, steps, known = leg.source, _with_target(leg), list(leg.route.steps)
        for start, stop in _gaps(steps):
            way, *others = ways[source, steps[start]][steps[stop]] or [()]
            routers = [step for step in way if isinstance(step, str)]
            fits = not others and len(way) == stop - start - 1 and Gap.UNSURE not in way
            if fits and steps[start + 1] is Gap.SILENT and {*known, leg.target}.isdisjoint(routers):
                known[start + 1 : stop] = way
                for router in routers:
                    notes.add(_FILLED, router)
        leg.route = replace(leg.route, steps=tuple(known))


def drop_members(legs: Sequence[Leg]) -> None:
    """A trace of another flow than the pings' may show one member of a balanced stretch by chance."""
    members: dict[str, set[str]] = defaultdict(set)
    for leg in legs:
        if leg.route.members:
            members[leg.source] |= leg.route.members
    for leg in legs if members else ():
        route, (source, *steps) = leg.route, leg.route.steps
        if not (route.flow_known or members[leg.source].isdisjoint(steps)):
            sure = merged_gaps(
                [source, *(Gap.UNSURE if step in members[leg.source] else step for step in steps)]
            )
            leg.route = replace(
                route, steps=sure, gaps=True, variations=route.variations or (Variation.BALANCED,)
            )


def keyed_hops(route: Consensus, target: str, direct: bool, labels: dict[str, Label]) -> Hops:
    """The whole path, with a labelled stand-in for each gap.

    A stand-in is shared by the paths that have it between the same two routers. With `direct`, a
    target that no trace reached follows the last answer.
    """
    if route.whole and not route.gaps:
        return cast("Hops", (*route.steps, target))
    steps = [*route.steps, target]
    unseen = not (route.whole or direct or route.steps[-1] is Gap.UNSURE)
    if unseen:
        steps.insert(-1, Gap.UNSURE)
    hops = [step if isinstance(step, str) else "" for step in steps]
    for start, stop in _gaps(steps):
        for index in range(start + 1, stop):
            if steps[index] is Gap.SILENT:
                hops[index] = silent_key(index - start, stop - start - 1, hops[start], hops[stop])
                labels[hops[index]] = Label(silent=True)
            else:
                hops[index] = varying_key(hops[start], hops[stop])
                name = "untraced stretch" if unseen and hops[stop] == target else route.variations[0].value
                labels[hops[index]] = Label(name, silent=True)
    return tuple(hops)


def _with_target(leg: Leg) -> tuple[Step, ...]:
    return (*leg.route.steps, leg.target) if leg.route.whole else leg.route.steps


def _gaps(steps: Sequence[Step]) -> Iterator[tuple[int, int]]:
    """The places of the two routers around each gap."""
    routers = (index for index, step in enumerate(steps) if isinstance(step, str))
    return ((start, stop) for start, stop in pairwise(routers) if stop > start + 1)
