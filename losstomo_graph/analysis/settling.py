"""The trace or ping that would best tell apart the places where one fault may lie.

A probe's worth is the chance that it parts the true place from another, both drawn by their posterior. A
trace of a lossy flow does so where the flow turns out not to cross the other. A ping does so where it crosses
one of the two and not the other.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise, product

import numpy as np

from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.inference.bayes.route_shares import Hashing
from losstomo_graph.model.findings import NextProbe
from losstomo_graph.model.survey import Label
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Floats, Ints

_MOST_TRIED = 12  # lossy samples, and sources
_WORTHWHILE = 0.2  # of the chance that the two places differ at all
_PLAIN = 0.2  # a difference in the share of the probes that cross two places, which counts can show

Places = dict[tuple[str, str], float]
"""Directed physical links, each with the chance that it holds the fault."""


def settling_probe(
    chances: Mapping[int, float],
    lossy: Ints,
    fit: Fit,
    labels: Mapping[str, Label],
    routers: Forwarding | None,
) -> NextProbe | None:
    """The best probe for factors with these chances, if any would help. The `lossy` samples met the fault."""
    places: Places = defaultdict(float)
    pieces: dict[tuple[str, str], int] = {}
    for factor, chance in chances.items():
        for piece in fit.factors.pieces(factor):
            pieces |= dict.fromkeys(pairwise(piece), len(pieces))
        steps = [step for piece in fit.factors.pieces(factor) for step in pairwise(piece)]
        for step in steps:
            places[step] += chance / len(steps)
    if not (total := sum(places.values())):
        return None
    weight = np.array(list(places.values())) / total
    cables = [frozenset(step) for step in places]
    pairs = np.outer(weight, weight) * np.array([[one != other for other in cables] for one in cables])
    lossy = lossy[~fit.naming.unanswered[lossy]]
    lossy = lossy[np.argsort(-fit.samples.lost[lossy] / fit.samples.sent[lossy], kind="stable")][:_MOST_TRIED]
    per_flow = fit.belief.hashing.get(Hashing.PER_PACKET, 0) < 0.5
    probes = list(_traces(places, np.array(list(map(pieces.get, places))), lossy, fit)) if per_flow else []
    measured = {(hops[0], hops[-1]) for hops in fit.samples.hops}
    pings = _pings_on_map(places, lossy, fit, routers) if routers else _pings_on_routes(places, lossy, fit)
    for probe, share in pings:
        if probe[1:] not in measured and not labels.get(probe.target, Label()).silent:
            # One flow may miss a link that only some cross, so then only what is sure counts.
            parts = np.outer(share > 1 - 1e-9, share == 0) if per_flow else share[:, None] - share > _PLAIN
            probes.append((probe, (parts | parts.T).astype(np.float64)))
    worth = [float((pairs * parts).sum()) for _, parts in probes]
    return probes[int(np.argmax(worth))][0] if max(worth, default=0) > _WORTHWHILE * pairs.sum() else None


def _traces(places: Places, piece: Ints, lossy: Ints, fit: Fit) -> Iterator[tuple[NextProbe, Floats]]:
    """A trace of each leg of the lossy samples, with the chance that it would rule out each place."""
    steps = fit.network.steps
    for sample in lossy.tolist() if steps.legs else ():
        assert steps.legs
        shares, ends = np.zeros((2, len(places))), (fit.samples.hops[sample][0], fit.samples.hops[sample][-1])
        number = {step: place for place, step in enumerate(places)}
        for at in range(*steps.path.searchsorted([sample, sample + 1])):
            if (step := (steps.routers[steps.tail[at]], steps.routers[steps.head[at]])) in number:
                shares[int(steps.legs.back[at]), number[step]] = steps.legs.share[at]
        for back, (own, other) in enumerate((shares, shares[::-1])):
            # Links of one piece lie on the same routes. Others are taken for parallel if their shares allow.
            missed = np.where(own[:, None] + own <= 1, 1, 1 - own) * (piece[:, None] != piece)
            yield (
                NextProbe("trace", *(ends[::-1] if back else ends)),
                missed * (own[:, None] > 0) * (own > 0) * (other == 0),
            )


def _pings_on_map(
    places: Places, lossy: Ints, fit: Fit, routers: Forwarding
) -> Iterator[tuple[NextProbe, Floats]]:
    """A ping from each source to each router at the places, with the share of it that would cross each."""
    sources = dict.fromkeys(fit.samples.hops[each][0] for each in (*lossy.tolist(), *range(len(fit.samples))))
    sources_tried = [key for key in sources if key in routers.index][:_MOST_TRIED]
    targets = dict.fromkeys(key for step in places for key in step if key in routers.index)
    ends = [pair for pair in product(sources_tried, targets) if pair[0] != pair[1]]
    starts, goals = routers.numbers([key for pair in ends for key in pair]).reshape(-1, 2).T
    spread = routers.spread(np.append(starts, goals), np.append(goals, starts))
    shares = np.zeros((len(ends), len(places)))
    for place, step in enumerate(places):
        tail, head = routers.numbers(step)
        crossing = spread[(spread.tail == tail) & (spread.head == head)]
        np.maximum.at(shares[:, place], crossing.leg % max(len(ends), 1), crossing.share)
    yield from zip((NextProbe("ping", *pair) for pair in ends), shares, strict=True)


def _pings_on_routes(places: Places, lossy: Ints, fit: Fit) -> Iterator[tuple[NextProbe, Floats]]:
    """A ping to each router on the lossy samples' routes, with whether it would cross each place."""
    for hops in dict.fromkeys(fit.samples.hops[sample] for sample in lossy.tolist()):
        for stop in range(2, len(hops)):
            crossed = set(pairwise(hops[:stop]))
            yield (
                NextProbe("ping", hops[0], hops[stop - 1]),
                np.array([step in crossed for step in places], float),
            )
