"""From faults to hotspots, with what else is known of each."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, permutations

import numpy as np

from losstomo_graph.analysis.faults import Fault
from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.model.evidence import Observation
from losstomo_graph.model.factors import joined
from losstomo_graph.model.findings import Hotspot, LinkFinding
from losstomo_graph.model.stand_ins import is_varying, is_way_back
from losstomo_graph.model.survey import Hops, Survey

# The odds that a last hop's loss is the host's rationing, for each unit of loss, where no order of probes
# tells. A limiter withholds any share as readily, while links seldom lose a large one.
_HOST_RATIONS = 0.5
_PASSES_FOR_CHANCE = 0.3  # the share of it that their order does not show either
_FIRST_TTLS = (64, 128, 255)  # those that hosts give their replies


def hotspot_of(
    fault: Fault,
    fit: Fit,
    links: Sequence[LinkFinding],
    places: Sequence[int],
    survey: Survey,
    cut_off: Mapping[Hops, float],
) -> Hotspot:
    """`places` gives each factor's index in `links`."""
    stretch, at = fault.stretch, fault.stretch.likeliest
    members = [links[places[factor]] for factor in stretch.factors]
    hotspot = Hotspot.of(links[places[at]], places[at])
    hotspot.links += tuple(places[factor] for factor in stretch.factors if factor != at)
    crossing = fit.factors.paths.transposed.columns_of(at)
    pieces = [piece for link in members for piece in link.stretches]
    if routers := {piece[0] for piece in pieces if len(piece) == 1}:
        # Where it may lie at either of two neighbours, it may lie between them.
        keys = {key for piece in pieces for key in piece}
        steps = pairwise(fit.samples.hops[crossing[0]])
        pieces += [step for step in steps if keys.issuperset(step) and routers.intersection(step)]
    pieces = list(joined(pieces))
    hotspot.hops, *also = sorted(pieces, key=lambda piece: -len({*piece} & {*hotspot.likeliest}))
    hotspot.also = tuple(also)
    hotspot.kind = "link" if hotspot.steps[0][1:] or also else "router"
    hotspot.least = max(link.least for link in members)
    hotspot.most = 1 - float(np.prod([1 - link.most for link in members])) if members[1:] else hotspot.most
    hotspot.ambiguous = any(link.ambiguous for link in members)
    hotspot.spells = fault.spells

    crossing = crossing[~fit.samples.replier[crossing]]
    routes = [fit.samples.hops[index] for index in crossing.tolist()]
    probability = stretch.probability
    if fit.timing.timeline and fit.timing.timeline[0][crossing].any():
        sent, lost = (counts[crossing].sum(axis=0).tolist() for counts in fit.timing.timeline)
        hotspot.timeline = tuple(zip(sent, lost, strict=True))
    if hotspot.down and cut_off:
        probability *= max((cut_off.get(hops, 1.0) for hops in routes), default=1.0)
    if survey.round_trip:
        targets = {hops[-1] for hops in routes}
        hotspot.may_be_host = len(targets) == 1 and any(piece[-1] in targets for piece in pieces)
        if hotspot.may_be_host and not (hotspot.down or hotspot.spells):
            unseen = _PASSES_FOR_CHANCE if fit.timing.ordered[crossing].any() else 1
            probability /= 1 + unseen * _HOST_RATIONS * fault.loss
        returns = [
            other
            for index, hops in zip(crossing.tolist(), routes, strict=True)
            for other in _comes_back_another_way(hops, fit.samples.runs[index])
        ]
        hotspot.may_be_return = survey.routes == "traced" and 2 * sum(returns) > len(returns)
        hotspot.may_be_return |= any(is_way_back(key) for piece in pieces for key in piece)
    hotspot.probability = probability
    return hotspot


def _comes_back_another_way(hops: Hops, runs: Sequence[Observation]) -> Iterator[bool]:
    """A reply's TTL falls by one at each router, so it tells the length of the way back."""
    for ttl in {run.reply_ttl for run in runs if run.reply_ttl}:
        if not any(map(is_varying, hops)):
            yield (min((first for first in _FIRST_TTLS if first >= ttl), default=ttl) - ttl != len(hops) - 2)


def mark_aliases(hotspots: Sequence[Hotspot], paths: Sequence[Sequence[Hops]]) -> None:
    """Servers see one router by different addresses, and so one fault as several.

    Those are probably one if they lose as much, on the way to the same targets. `paths` are each one's own.
    """
    alike: dict[frozenset[str], list[tuple[Hotspot, set[str]]]] = defaultdict(list)
    for hotspot, crossing in zip(hotspots, paths, strict=True):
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
