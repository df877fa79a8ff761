"""What the routers on a route answered, as counts for the route as far as each of them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import accumulate
from operator import attrgetter

import numpy as np

from losstomo_graph.model.evidence import Counts, Hop, Observation, Probes, RoundTrips, Route
from losstomo_graph.model.stand_ins import is_varying
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Floats
from losstomo_graph.support.grouping import numbered, sums
from losstomo_graph.support.memo import Memo
from losstomo_graph.tracing.private import BEHIND

_REPEATED = 10  # fewer traces show a few moments, which need not be those of the pings
_TIMEOUT = 5.0  # seconds for which tracers usually wait for a reply
_sustained, _responders, _sent, _lost = map(attrgetter, ("sustained", "responders", "sent", "lost"))


def have_hop_counts(routes: Sequence[Route]) -> bool:
    return len(routes) >= _REPEATED or any(map(_sustained, routes))


def hop_counts(
    path: Hops, routes: Sequence[Route], key: Callable[[str], str]
) -> Iterator[tuple[Hops, Observation]]:
    """Each count at a router of the path, with the path as far as it. `key` gives a responder's key."""
    places = _Places(path, key)
    runs = [(route, dict(_of_table(places, route))) for route in routes if route.sustained]
    traces = [route for route in routes if not route.sustained and any(map(_sent, route.hops))]
    if len(traces) >= _REPEATED:
        by_class: dict[Hashable, list[Route]] = defaultdict(list)
        for trace in traces:
            by_class[trace.flow, trace.size].append(trace)
        runs += [(some[0], dict(_of_traces(places, some))) for some in by_class.values()]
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


class _Places:
    """Finds the hops of a trace on a path."""

    def __init__(self, path: Hops, key: Callable[[str], str]) -> None:
        self.target, self._key = len(path) - 1, key
        places = {router: place for place, router in enumerate(path) if place}
        # A private router answers from its address, whatever network its key names.
        self._of_key = {router.partition(BEHIND)[0]: at for router, at in reversed(places.items())} | places
        self._of_responders = Memo(self._place)
        self._before_stand_in = {place - 1 for place, router in enumerate(path) if is_varying(router)}

    def _place(self, responders: tuple[str, ...]) -> int | None:
        return self._of_key.get(self._key(responders[0])) if len(responders) == 1 else None

    def in_trace(self, hops: Sequence[Hop], sustained: bool = False) -> dict[int, int]:
        """By place, the index of the hop whose router answered alone there.

        Where the route varies, whoever answers first after the last sure router stands for the stretch. A
        hop that is silent throughout a `sustained` run never answers, while in one trace it may have lost.
        """
        found, before = dict[int, int](), 0
        for index, hop in enumerate(hops):
            if sustained and not hop.responders and before in self._before_stand_in:
                continue
            place = self._of_responders[hop.responders]
            counted = before + 1 if place is None and before in self._before_stand_in else place
            if counted and hop.sent:
                found.setdefault(counted, index)
            before = -1 if place is None else place
        return found


def _of_table(places: _Places, route: Route) -> Iterator[tuple[int, Counts]]:
    for place, index in places.in_trace(route.hops, sustained=True).items():
        _, sent, lost = route.hops[index]
        yield place, Counts(sent, lost, None, route.round_trips[index] if route.round_trips[index:] else None)


def _of_traces(places: _Places, traces: Sequence[Route]) -> Iterator[tuple[int, Counts]]:
    """The counts of all the traces at each place of the path.

    A router that a trace does not show has lost its probes, unless the trace plainly went another way.
    Counting only the traces that got as far as a router would make the way to it look clean.
    """
    # Many traces are alike, so each kind is read once.
    kinds, kind = numbered((route.hops, route.reached) for route in traces)
    target, ttl = places.target, min((len(hops) for hops, reached in kinds if reached), default=0)
    # Kinds by places: the probes sent and lost, those lost up to there, and the TTL.
    table = np.zeros((len(kinds), target + 1, 4), np.intp)
    for row, (hops, reached) in zip(table, kinds, strict=True):
        found, waited = places.in_trace(hops), list(accumulate(map(_lost, hops)))
        if not (reached and all(map(_responders, hops))):
            row[:, :2] = max(map(_sent, hops))
        if found:
            row[list(found)] = [(*hops[index][1:], waited[index], index + 1) for index in found.values()]
        # A trace that gets no reply at the target's hop goes on, and is answered at a later one.
        if target in found and len(hops) > ttl and not (hop := hops[ttl - 1]).responders and hop.sent:
            row[target, :2] = hop.sent
    times = np.array([route.time for route in traces], np.float64)
    order, timed = np.argsort(times, kind="stable"), not np.isnan(times).any()
    counts, times = table[kind[order]], times[order]
    round_trips = _mean_round_trips([traces[each] for each in order.tolist()], int(table[:, :, 3].max()))
    for place in np.flatnonzero(table[:, :, 3].any(axis=0)).tolist():
        sent, lost, timeouts, ttls = counts[:, place].T
        ends = sent.cumsum()
        fate = np.arange(ends[-1]) < (ends - sent + lost).repeat(sent)
        # The trace first waited for the probes that it lost, and by then an outage may have been over.
        time = times.repeat(sent) + _TIMEOUT * timeouts.repeat(sent) * ~fate
        round_trip = np.where(fate, np.nan, round_trips[np.arange(len(ttls)), ttls].repeat(sent))
        summed = None if timed else RoundTrips.of(round_trip[~np.isnan(round_trip)].tolist())
        yield (
            place,
            Counts(len(fate), int(lost.sum()), Probes(fate, time, round_trip) if timed else None, summed),
        )


def _mean_round_trips(traces: Sequence[Route], last_ttl: int) -> Floats:
    """Traces by TTLs; NaN where no reply has a time, and at TTL 0."""
    listed = (route.replies for route in traces)
    replies = [np.asarray(each.split() if isinstance(each, str) else each, np.float32) for each in listed]
    ttl, milliseconds = np.concatenate(replies).reshape(-1, 2).T
    trace = np.arange(len(traces)).repeat([len(each) // 2 for each in replies])
    kept, size = (ttl > 0) & (ttl <= last_ttl), len(traces) * (last_ttl + 1)
    cell = (trace * (last_ttl + 1) + ttl.astype(np.intp))[kept]
    count = np.bincount(cell, minlength=size)
    return (sums(cell, milliseconds[kept], size) / np.where(count, count, np.nan)).reshape(len(traces), -1)
