"""The recent rounds of a watch, and the routes that they took."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from operator import attrgetter, itemgetter
from statistics import fmean

from losstomo_graph.model.evidence import Counts, Observation, RoundTrips, Route
from losstomo_graph.model.findings import Hotspot
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops
from losstomo_graph.probing.doubts import paths_through
from losstomo_graph.support.g_test import g_of_one_loss

ROUNDS = 10  # at the default rate, a minute each gives 30 targets the pings that rule out 1%

_TRACES = 3  # of each target, so that one fills another's silence
_CHANGE = 24.0  # a G statistic that chance reaches once in a million


class Pool:
    """Each target keeps the rounds since the last change on its path, so the pool tells of the present."""

    def __init__(
        self,
        target_of: Callable[[Observation], str] = attrgetter("receiver"),
        target_at: Callable[[Hops], str] = itemgetter(-1),
    ) -> None:
        """The two give the target of an observation, and that of a result's path."""
        self._target_of, self.target_at = target_of, target_at
        self._rounds: deque[list[Reading]] = deque(maxlen=ROUNDS)
        self._routes: dict[str, list[Route]] = {}

    def readings(self) -> list[Reading]:
        routes = [route for some in self._routes.values() for route in some]
        return [Reading("traces", "traces", routes=routes), *(each for some in self._rounds for each in some)]

    def add(self, readings: Sequence[Reading]) -> None:
        for reading in readings:
            for route in reading.routes:
                self._add_route(replace(route, sustained=False))  # mtr's counts stay with their round
        for older in self._rounds[-1] if self._rounds else ():
            older.warnings = []
        self._rounds.append([reading for reading in readings if reading.observations])

    def _add_route(self, route: Route) -> None:
        """Keep a trace, unless it stops short, as in an outage, and an earlier one got through."""
        known = [each for each in self._routes.get(route.target, ()) if each.reached]
        if known and not route.reached:
            return
        if known and all(_differ(each, route) for each in known):
            known = []
            self.forget([route.target], len(self._rounds))
        self._routes[route.target] = [*known, route][-_TRACES:]

    def is_traced(self, target: str) -> bool:
        return any(route.reached for route in self._routes.get(target, ()))

    def fallen_silent(self) -> list[str]:
        """The targets whose last two pings of the latest round were lost."""
        seen = [each for reading in self._rounds[-1] for each in reading.observations] if self._rounds else []
        return [
            each.receiver
            for each in seen
            if each.counts and each.counts.probes and each.counts.probes.lost[-2:].all()
        ]

    def counts(self, targets: Collection[str]) -> list[Counts]:
        """The targets' total in each round."""
        return [
            Counts.total([Counts(0, 0), *self._counts_in(readings, targets)]) for readings in self._rounds
        ]

    def round_trips(self, targets: Collection[str]) -> tuple[float, float] | None:
        """The mean round trip of the latest round and the best of the pool, over the targets with both."""
        found = []
        for target in targets:
            rounds = [
                [*filter(None, map(_round_trips, self._counts_in(some, [target])))] for some in self._rounds
            ]
            if rounds and rounds[-1]:
                best = min(each.best or each.mean for some in rounds for each in some)
                found.append((fmean(each.mean for each in rounds[-1]), best))
        return (fmean(mean for mean, _ in found), fmean(best for _, best in found)) if found else None

    def forget(self, targets: Collection[str], rounds: int) -> bool:
        """Forget the targets' part of so many of the oldest rounds, and return whether they had any."""
        had = any(counts.sent for counts in self.counts(targets)[:rounds])
        for place in range(rounds):
            self._rounds[place] = [
                replace(
                    reading,
                    routes=[each for each in reading.routes if each.target not in targets],
                    observations=[
                        each for each in reading.observations if self._target_of(each) not in targets
                    ],
                )
                for reading in self._rounds[place]
            ]
        return had

    def forget_until(self, targets: Collection[str], time: float) -> bool:
        """Forget the rounds that began to ping them before this time, unless that is all of them."""
        for place, readings in enumerate(self._rounds):
            logs = (counts.probes for counts in self._counts_in(readings, targets) if counts.sent)
            starts = [log.time[0] for log in logs if log and log.time is not None]
            if starts and min(starts) >= time:
                return self.forget(targets, place)
        return False

    def forget_before_change(self, targets: Collection[str]) -> bool:
        """Forget the rounds before a plain change in these targets' loss, and return whether there was one.

        Silence keeps its past, since that is what tells an outage from hosts that ignore pings.
        """
        counts = self.counts(targets)
        splits = []
        for place in range(1, len(counts)):
            before, after = Counts.total(counts[:place]), Counts.total(counts[place:])
            if after.sent:
                statistic = g_of_one_loss([(before.sent, before.lost), (after.sent, after.lost)])
                splits.append((statistic, place, after.lost < after.sent))
        statistic, place, answers = max(splits, default=(0, 0, False))
        return statistic > _CHANGE and answers and self.forget(targets, place)

    def _counts_in(self, readings: Sequence[Reading], targets: Collection[str]) -> list[Counts]:
        seen = (each for reading in readings for each in reading.observations)
        return [each.counts for each in seen if each.counts and self._target_of(each) in targets]

    def targets_behind(self, result: Result, hotspot: Hotspot) -> frozenset[str]:
        return frozenset(self.target_at(path.hops) for path in paths_through(result, hotspot))


def _round_trips(counts: Counts) -> RoundTrips | None:
    if counts.probes and (times := counts.probes.round_trip) is not None:
        return RoundTrips.of(times[times >= 0].tolist())  # which no NaN is
    return counts.round_trips


def _differ(one: Route, other: Route) -> bool:
    return any(
        a.responders and b.responders and set(a.responders).isdisjoint(b.responders)
        for a, b in zip(one.hops, other.hops, strict=False)
    )
