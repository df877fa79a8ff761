"""The queues that a watch has announced, where it was given a limit of delay.

A queue that outlasts the pool passes for distance, so its end is read from the round trips themselves.
"""

from dataclasses import dataclass, replace
from typing import Literal

from losstomo_graph.model.findings import SURE, Delay, Hotspot, Json, iso_time
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.probing.events import event_line
from losstomo_graph.probing.pool import Pool
from losstomo_graph.support.wording import milliseconds, plural


@dataclass(frozen=True)
class QueueEvent:
    kind: Literal["slow", "prompt"]
    time: float
    place: Hotspot | Delay
    where: str
    targets: frozenset[str]
    round_trip: float  # their mean when the queue was announced

    @property
    def text(self) -> str:
        state = "no longer adds" if self.kind == "prompt" else f"adds {milliseconds(self.added)} of"
        return f"{self.where} ({plural(len(self.targets), 'target')}) {state} delay."

    @property
    def added(self) -> float:
        return self.place.added_delay_ms or 0

    @property
    def line(self) -> str:
        return event_line(self.time, self.kind, self.text)

    def to_json(self) -> Json:
        return {
            "time": iso_time(self.time),
            "event": self.kind,
            "text": self.text,
            "targets": sorted(self.targets),
            "place": self.place.to_json(),
        }


class Queues:
    def __init__(self, pool: Pool, limit: float) -> None:
        self._pool, self._limit = pool, limit
        self._open: list[QueueEvent] = []

    def update(self, result: Result, time: float) -> list[QueueEvent]:
        """The events that this answer brings."""
        over = [each for each in self._open if self._has_drained(each)]
        self._open = [each for each in self._open if each not in over]
        events = [replace(each, kind="prompt", time=time) for each in over]
        for place in result.queues:
            targets, added = _targets(place, result, self._pool), place.added_delay_ms or 0
            trips = self._pool.round_trips(targets)
            is_known = any(targets <= each.targets or each.targets <= targets for each in self._open)
            if added > self._limit and (place.probability or 0) >= SURE and trips and not is_known:
                latest, best = trips
                if latest - best > added / 2:  # and so it is no spell of the past
                    where = Names(result.labels).group(place.stretches)
                    self._open.append(event := QueueEvent("slow", time, place, where, targets, latest))
                    events.append(event)
        return events

    def _has_drained(self, queue: QueueEvent) -> bool:
        trips = self._pool.round_trips(queue.targets)
        return trips is not None and trips[0] < queue.round_trip - queue.added / 2


def _targets(place: Hotspot | Delay, result: Result, pool: Pool) -> frozenset[str]:
    if isinstance(place, Hotspot):
        return pool.targets_behind(result, place)
    ends = {hops[-1] for hops in place.stretches}
    return frozenset(pool.target_at(path.hops) for path in result.paths if not ends.isdisjoint(path.hops))
