"""What the routers on a route answered, as counts for the route as far as each of them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from itertools import repeat
from operator import attrgetter

import numpy as np

from losstomo_graph.model.evidence import Counts, Hop, Observation, Probes, Route
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.grouping import numbered
from losstomo_graph.tracing.private import BEHIND

_REPEATED = 10  # fewer traces show a few moments, which need not be those of the pings
_TIMEOUT = 5.0  # seconds for which tracers usually wait for a reply
_sustained, _sent = attrgetter("sustained"), attrgetter("sent")


def have_hop_counts(routes: Sequence[Route]) -> bool:
    return len(routes) >= _REPEATED or any(map(_sustained, routes))


def hop_counts(
    path: Hops, routes: Sequence[Route], key: Callable[[str], str]
) -> Iterator[tuple[Hops, Observation]]:
    """Each count at a router of the path, with the path as far as it. `key` gives a responder's key."""
    key, places = cache(key), {router: place for place, router in enumerate(path) if place}
    # A private router answers from its address, whatever network its key names.
    places = {router.partition(BEHIND)[0]: place for router, place in reversed(places.items())} | places
    runs = [
        (route, {place: Counts(*pair) for place, pair in _answers(route.hops, places, key).items()})
        for route in routes
        if route.sustained
    ]
    traces = [route for route in routes if not route.sustained and any(map(_sent, route.hops))]
    if len(traces) >= _REPEATED:
        by_class: dict[Hashable, list[Route]] = defaultdict(list)
        for trace in traces:
            by_class[trace.flow, trace.size].append(trace)
        runs += [(some[0], dict(_of_traces(places, some, key))) for some in by_class.values()]
    for route, counts in runs:
        at_target = counts.pop(len(path) - 1, None)
        for place, counted in counts.items():
            seen = Observation(
                receiver=path[place],
                server=path[0],
                path=path,
                evidence=counted,
                round_trip=True,
                time=route.time,
                file=route.file,
                line=route.line,
                from_trace=True,
                size=route.size,
                flow=route.flow,
                at_target=at_target,
            )
            yield path[: place + 1], seen


def _answers(
    hops: Sequence[Hop], places: dict[str, int], key: Callable[[str], str]
) -> dict[int, tuple[int, int]]:
    """The probes sent and lost at each place of the path whose router answered alone."""
    found: dict[int, tuple[int, int]] = {}
    for responders, sent, lost in hops:
        if sent and len(responders) == 1 and (place := places.get(key(responders[0]))):
            found.setdefault(place, (sent, lost))
    return found


def _of_traces(
    places: dict[str, int], traces: Sequence[Route], key: Callable[[str], str]
) -> Iterator[tuple[int, Counts]]:
    """The counts of all the traces at each place of the path.

    A router that a trace does not show has lost its probes, unless the trace plainly went another way.
    Counting only the traces that got as far as a router would make the way to it look clean.
    """
    # Many traces are alike, so each kind is read once.
    kinds, kind = numbered((route.hops, route.reached) for route in traces)
    target, ttl = max(places.values()), min((len(hops) for hops, reached in kinds if reached), default=0)
    table, waited, shown = [], [], set[int]()
    for hops, reached in kinds:
        found = _answers(hops, places, key)
        # A trace that gets no reply at the target's hop goes on, and is answered at a later one.
        if target in found and len(hops) > ttl and not (hop := hops[ttl - 1]).responders and hop.sent:
            found[target] = hop.sent, hop.sent
        unseen = 0 if reached and all(hop.responders for hop in hops) else max(hop.sent for hop in hops)
        table.append([*map(found.get, range(target + 1), repeat((unseen, unseen)))])
        waited.append(_timeouts_before(hops, places, key, target))
        shown.update(found)
    times = np.array([route.time for route in traces], np.float64)
    order, timed = np.argsort(times, kind="stable"), not np.isnan(times).any()
    counts, timeouts, times = np.array(table)[kind[order]], np.array(waited)[kind[order]], times[order]
    for place in sorted(shown):
        sent, lost = counts[:, place].T
        ends = sent.cumsum()
        fate = np.arange(ends[-1]) < (ends - sent + lost).repeat(sent)
        # The trace first waited for the probes that it lost, and by then an outage may have been over.
        time = times.repeat(sent) + _TIMEOUT * timeouts[:, place].repeat(sent) * ~fate
        yield place, Counts(len(fate), int(lost.sum()), Probes(fate, time) if timed else None)


def _timeouts_before(
    hops: Sequence[Hop], places: dict[str, int], key: Callable[[str], str], target: int
) -> list[int]:
    """For each place of the path, the probes that a trace lost up to there."""
    found, lost = [0] * (target + 1), 0
    for hop in hops:
        lost += hop.lost
        if lost and len(hop.responders) == 1:
            found[places.get(key(hop.responders[0]), 0)] = lost
    return found
