"""The parts of a route that no one router's answer names: silent hops, and stretches that vary."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from losstomo_graph.model.stand_ins import silent_key, varying_key
from losstomo_graph.model.survey import UNTRACED, Hops, Label
from losstomo_graph.support.notes import Notes
from losstomo_graph.tracing.consensus import merged_gaps
from losstomo_graph.tracing.legs import Leg
from losstomo_graph.tracing.traces import Gap, Step, Trace, Variation

_FILLED = "A silent hop is taken to be the one router that other traces show between the same neighbours"
_SILENT = Label(silent=True)

_Ways = dict[Step, dict[Step, set[tuple[Step, ...]]]]  # from one router to another


def fill_silence(legs: Sequence[Leg], notes: Notes) -> None:
    """Name silent hops where the same source shows just one way between the routers around them."""
    with_gaps = [(leg, steps := _with_target(leg), _gaps(steps)) for leg in legs if leg.route.gaps]
    ways: dict[str, _Ways] = defaultdict(lambda: defaultdict(dict))  # by source
    for leg, steps, gaps in with_gaps:
        for start, stop in gaps:
            ways[leg.source][steps[start]].setdefault(steps[stop], set())
    for leg in legs:
        if leg.source in ways:
            _add_ways(ways[leg.source], _with_target(leg))

    for leg, steps, gaps in with_gaps:
        for start, stop in gaps:
            if len(found := ways[leg.source][steps[start]][steps[stop]]) != 1:
                continue
            (way,), known = found, leg.route.steps
            routers = [step for step in way if isinstance(step, str)]
            fits = len(way) == stop - start - 1 and Gap.UNSURE not in way
            if fits and steps[start + 1] is Gap.SILENT and {*known, leg.target}.isdisjoint(routers):
                leg.route = replace(leg.route, steps=(*known[: start + 1], *way, *known[stop:]))
                for router in routers:
                    notes.add(_FILLED, router)


def _add_ways(ways: _Ways, steps: tuple[Step, ...]) -> None:
    """Add what this route shows between each two routers of `ways`, unless it is only silence."""
    for router in ways.keys() & steps:
        start = steps.index(router) + 1
        for end in ways[router].keys() & steps[start:]:
            between = steps[start : steps.index(end)]
            if not between or between.count(Gap.SILENT) < len(between):
                ways[router][end].add(between)


def drop_members(legs: Sequence[Leg]) -> None:
    """Mark as unsure the members of balanced stretches, which a trace of another flow may show by chance."""
    members: dict[str, set[str]] = defaultdict(set)
    for leg in legs:
        if leg.route.members:
            members[leg.source] |= leg.route.members
    for leg in legs:
        route, unsure = leg.route, members.get(leg.source)
        if unsure and not leg.flow_known and not unsure.isdisjoint(passed := route.steps[1:]):
            steps = merged_gaps(
                [route.steps[0], *(Gap.UNSURE if each in unsure else each for each in passed)]
            )
            variations = route.variations or (Variation.BALANCED,)
            leg.route = replace(route, steps=steps, gaps=True, variations=variations)


def keyed_hops(route: Trace, target: str, direct: bool, labels: dict[str, Label]) -> Hops:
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
                labels[hops[index]] = _SILENT
            else:
                hops[index] = varying_key(hops[start], hops[stop])
                name = UNTRACED if unseen and hops[stop] == target else route.variations[0].value
                labels[hops[index]] = Label(name, silent=True)
    return tuple(hops)


def _with_target(leg: Leg) -> tuple[Step, ...]:
    return (*leg.route.steps, leg.target) if leg.route.whole else leg.route.steps


def _gaps(steps: Sequence[Step]) -> list[tuple[int, int]]:
    """The places of the two routers around each gap."""
    gaps, start = [], 0
    for stop, step in enumerate(steps):
        if isinstance(step, str):
            if stop > start + 1:
                gaps.append((start, stop))
            start = stop
    return gaps
