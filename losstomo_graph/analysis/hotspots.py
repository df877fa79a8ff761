"""From faults to hotspots, with what else is known of each."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, permutations, takewhile
from typing import get_args

import numpy as np

from losstomo_graph.analysis.faults import Fault
from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.reroutes import detour_of
from losstomo_graph.analysis.settling import settling_probe
from losstomo_graph.analysis.sightings import Part
from losstomo_graph.analysis.ways_back import comes_back_another_way
from losstomo_graph.inference.bayes.naming import FEWEST_LOST
from losstomo_graph.inference.spells.search import OUTAGE
from losstomo_graph.model.findings import SURE, Direction, Hotspot, LinkFinding, NextProbe, Spell
from losstomo_graph.model.pieces import joined, one_way
from losstomo_graph.model.result import Result
from losstomo_graph.model.stand_ins import is_way_back
from losstomo_graph.model.survey import Hops
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Ints


def hotspot_of(
    fault: Fault, fit: Fit, result: Result, places: Sequence[int], routers: Forwarding | None
) -> Hotspot:
    """A fault as the result tells it. `places` gives each factor's index in the result's links."""
    stretch, at, samples = fault.stretch, fault.stretch.likeliest, fit.samples
    members = [result.links[places[factor]] for factor in stretch.factors]
    hotspot = Hotspot.of(result.links[places[at]], places[at])
    hotspot.links += tuple(places[factor] for factor in stretch.factors if factor != at)
    crossing = fault.samples
    pieces = [piece for link in members for piece in link.stretches]
    if whole := {piece[0] for piece in pieces if len(piece) == 1}:
        # Where it may lie at either of two neighbours, it may lie between them.
        keys = {key for piece in pieces for key in piece}
        steps = pairwise(samples.hops[crossing[0]])
        pieces += [step for step in steps if keys.issuperset(step) and whole.intersection(step)]
    pieces = list(joined(one_way(pieces)))
    hotspot.hops, *also = sorted(pieces, key=lambda piece: not {*piece} >= {*hotspot.likeliest})
    hotspot.also = tuple(also)
    hotspot.kind = "link" if len(hotspot.hops) > 1 or also else "router"
    hotspot.probability, hotspot.spells = stretch.probability, tuple(map(_spell, fault.parts))
    hotspot.direction = _direction(fault, members, fit, result.round_trip) if hotspot.kind == "link" else None
    hotspot.two_way |= hotspot.direction != "forward" and fit.network.steps.legs is not None
    hotspot.detour = detour_of(hotspot, crossing, samples, routers)
    if hotspot.also or (routers and len(hotspot.hops) > 2):
        hotspot.settled_by = settling_probe(fault.chances, crossing, fit, result.labels, routers)
    hotspot.ambiguous = any(link.ambiguous for link in members)
    if len(members) > 1:
        hotspot.least = max(link.least for link in members)
        hotspot.most = 1 - float(np.prod([1 - link.most for link in members]))
    # A stretch may pass through an unlikely factor that hits all probes.
    of_a_class = sum(chance for factor, chance in fault.chances.items() if factor in fit.factors.only)
    if at in fit.factors.only and of_a_class >= SURE * sum(fault.chances.values()):
        hotspot.above_size, hotspot.protocol = fit.factors.only[at]
    if any(kind.above_size is not None and has[crossing].all() for kind, has in samples.classes.items()):
        hotspot.lost_size = min(
            (run.size or 0 for each in crossing for run in samples.runs[each]), default=None
        )

    crossing = crossing[~samples.router[crossing] & ~fit.naming.unanswered[crossing]]
    if (timeline := fit.timing.timeline) and timeline.sent[crossing].any():
        sent, lost = (counts[crossing].sum(axis=0).tolist() for counts in (timeline.sent, timeline.lost))
        hotspot.timeline = tuple(zip(sent, lost, strict=True))
    if result.round_trip:
        targets = {samples.hops[index][-1] for index in crossing.tolist()}
        unknown = crossing[fit.routed.unknown_way_back[crossing]]
        hotspot.may_be_host = len(targets) == 1 and any(piece[-1] in targets for piece in pieces)
        hotspot.may_be_return = result.routes == "traced" and bool(
            comes_back_another_way(unknown.tolist(), samples)
        )
        hotspot.may_be_return |= any(is_way_back(key) for piece in pieces for key in piece)
        _add_way_back(hotspot, crossing, fit)
    return hotspot


def _spell(part: Part) -> Spell:
    return Spell(part.start, part.end, part.total / part.trials, part.total >= OUTAGE * part.trials)


def _add_way_back(hotspot: Hotspot, hosts: Ints, fit: Fit) -> None:
    """Say what a shared way back leaves open, and which trace would show it."""
    for way in fit.samples.ways_back:
        if hotspot.likeliest not in way.pieces:
            continue
        hotspot.also += way.doubtful
        if is_way_back(hotspot.hops[0]) and len(hosts):
            source, *_, target = fit.samples.hops[hosts[0]]
            hotspot.settled_by = NextProbe("trace", target, source)
        starts = {fit.routed.router.get(piece[0], piece[0]) for piece in way.pieces}
        if len(starts) == 1 and not way.doubtful:
            hotspot.direction = "forward"


def _direction(fault: Fault, members: Sequence[LinkFinding], fit: Fit, round_trip: bool) -> Direction | None:
    """Which way the fault loses, if that is sure wherever in its places it lies."""
    if round_trip and fit.routed.unknown_way_back[fault.samples].all():
        return None
    chances, listed = {"forward": 0.0, "both": 0.0, None: 0.0}, set[Hops]()
    for factor, link in zip(fault.stretch.factors, members, strict=True):
        either = link.two_way or len(link.hops) == 1 or any(step[::-1] in listed for step in link.steps)
        chances["both" if fit.factors.of_kind("both")[factor] else None if either else "forward"] += (
            fault.chances[factor]
        )
        listed.update(link.steps)
    return next((each for each in get_args(Direction) if chances[each] >= SURE * sum(chances.values())), None)


def mark_aliases(result: Result) -> None:
    """Set `same_as` of the hotspots that lose as much from different sources to the same targets.

    Servers see one router by different addresses, and so one fault as several.
    """
    if len(result.hotspots) < 2:
        return
    paths: dict[int, list[Hops]] = {hotspot.links[0]: [] for hotspot in result.hotspots}
    for path in result.paths:
        for link in paths.keys() & path.links:
            paths[link].append(path.hops)
    alike: dict[frozenset[str], list[tuple[Hotspot, set[str]]]] = defaultdict(list)
    for hotspot, crossing in zip(result.hotspots, paths.values(), strict=True):
        sources = {hops[0] for hops in crossing}
        if crossing and hotspot.hops[0] not in sources:
            alike[frozenset(hops[-1] for hops in crossing)].append((hotspot, sources))
    for group in alike.values():
        for (one, own), (other, others) in permutations(group, 2):
            if (
                own.isdisjoint(others)
                and (one.low or 0) <= (other.high or 1)
                and (other.low or 0) <= (one.high or 1)
            ):
                one.same_as += (other.hops,)


def unanswered_hosts(fit: Fit, result: Result) -> list[Hotspot]:
    """A hotspot for each host whose silence shows no fault, from the last router that worked."""
    samples = fit.samples
    mute = np.flatnonzero(fit.naming.unanswered & ~samples.router).tolist()
    if not mute:
        return []
    answered = np.flatnonzero(samples.lost < samples.sent).tolist()
    working = {step for index in answered for step in pairwise(samples.hops[index])}
    reached = {samples.hops[index][-1] for index in answered}
    links = {path.hops: path.links for path in result.paths}
    by_responder: dict[tuple[str, str | None], list[int]] = defaultdict(list)
    for index in mute:
        # The protocol is worth naming only where the host answered another.
        host = samples.hops[index][-1]
        by_responder[host, samples.protocol(index) if host in reached else None].append(index)

    def after_working(hops: Hops) -> Hops:
        places = [place for place, step in enumerate(pairwise(hops[:-1]), 1) if step in working]
        return hops[max(places, default=0) :]

    found = []
    for (_, protocol), own in by_responder.items():
        if (sent := int(samples.sent[own].sum())) < FEWEST_LOST:
            continue
        paths = list(dict.fromkeys(samples.hops[index] for index in own))
        backwards = zip(*(reversed(after_working(path)) for path in paths), strict=False)
        hops = tuple(keys[0] for keys in takewhile(lambda keys: len(set(keys)) == 1, backwards))[::-1]
        found.append(
            Hotspot(
                hops=hops,
                status="down",
                loss=1.0,
                receivers=1,
                paths=len(paths),
                sent=sent,
                lost=sent,
                kind="unanswered",
                likeliest=hops,
                links=tuple(dict.fromkeys(links[path][-1] for path in paths)),
                protocol=protocol,
            )
        )
    return found
