"""What the routers on a route answered, as counts for the route as far as each of them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import repeat
from operator import attrgetter

import numpy as np

from losstomo_graph.model.evidence import Counts, Hop, Observation, Probes, Route
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.grouping import numbered

_REPEATED = 10  # fewer traces show a few moments, which need not be those of the pings
_sustained, _sent = attrgetter("sustained"), attrgetter("sent")


def have_hop_counts(routes: Sequence[Route]) -> bool:
    return len(routes) >= _REPEATED or any(map(_sustained, routes))


def hop_counts(
    path: Hops, routes: Sequence[Route], key: Callable[[str], str]
) -> Iterator[tuple[Hops, Observation]]:
    """`key` gives a responder's key on the path. Those that are not on it give nothing."""
    key, places = cache(key), {router: place for place, router in enumerate(path) if place}
    runs = [
        (route, {place: Counts(*pair) for place, pair in _answers(route.hops, places, key).items()})
        for route in routes
        if route.sustained
    ]
    traces = [route for route in routes if not route.sustained and any(map(_sent, route.hops))]
    if len(traces) >= _REPEATED:
        runs.append((traces[0], dict(_of_traces(places, traces, key))))
    for route, counts in runs:
        at_target = counts.pop(len(path) - 1, None)
        for place, counted in counts.items():
            yield (
                path[: place + 1],
                Observation(
                    path[place],
                    path[0],
                    path,
                    counted,
                    round_trip=True,
                    time=route.time,
                    file=route.file,
                    line=route.line,
                    from_trace=True,
                    size=route.size,
                    at_target=at_target,
                ),
            )


def _answers(
    hops: Sequence[Hop], places: dict[str, int], key: Callable[[str], str]
) -> dict[int, tuple[int, int]]:
    found: dict[int, tuple[int, int]] = {}
    for responders, sent, lost in hops:
        if sent and len(responders) == 1 and (place := places.get(key(responders[0]))):
            found.setdefault(place, (sent, lost))
    return found


def _of_traces(
    places: dict[str, int], traces: Sequence[Route], key: Callable[[str], str]
) -> Iterator[tuple[int, Counts]]:
    """A router that a trace does not show has lost its probes, unless the trace plainly went another way.

    Counting only the traces that got as far as a router would make the way to it look clean.
    """
    # Many traces are alike, so each kind is read once.
    kinds, kind = numbered((route.hops, route.reached) for route in traces)
    target, ttl = max(places.values()), min((len(hops) for hops, reached in kinds if reached), default=0)
    table, shown = [], set[int]()
    for hops, reached in kinds:
        found = _answers(hops, places, key)
        # A trace that gets no reply at the target's hop goes on, and is answered at a later one.
        if target in found and len(hops) > ttl and not (hop := hops[ttl - 1]).responders and hop.sent:
            found[target] = hop.sent, hop.sent
        unseen = 0 if reached and all(hop.responders for hop in hops) else max(hop.sent for hop in hops)
        table.append([*map(found.get, range(target + 1), repeat((unseen, unseen)))])
        shown.update(found)
    times = np.array([route.time for route in traces], np.float64)
    order, timed = np.argsort(times, kind="stable"), not np.isnan(times).any()
    counts, times = np.array(table)[kind[order]], times[order]
    for place in sorted(shown):
        sent, lost = counts[:, place].T
        ends = sent.cumsum()
        fate = np.arange(ends[-1]) < (ends - sent + lost).repeat(sent)
        yield place, Counts(len(fate), int(lost.sum()), Probes(fate, times.repeat(sent)) if timed else None)
