"""What a watch has announced, and what a new answer changes of that.

A watch looks a thousand times a day, so being named once is not enough for news, and being left out once
is no all-clear. Both need the plain counts to agree.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from losstomo_graph.model.changes import predecessors
from losstomo_graph.model.evidence import Counts
from losstomo_graph.model.findings import SURE, Hotspot, Json, iso_time
from losstomo_graph.model.names import Names
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Label
from losstomo_graph.probing.pool import ROUNDS, Pool
from losstomo_graph.support.wording import percent, plural

Kind = Literal["new", "worse", "better", "gone"]

_FALSE_NEWS = 1e-6  # that a link at half the least loss that matters would lose so many
_FALSE_CLEAR = 0.01  # that a link at half its announced loss would lose so few
_FAINT = 0.002  # the least loss that matters, where the user sets none
_SILENT = 10  # pings
_NOTABLE = 2  # the ratio of two losses


@dataclass(frozen=True)
class Event:
    kind: Kind
    time: float
    hotspot: Hotspot  # as it is now, or for `gone` as it last was
    before: float | None
    targets: frozenset[str]
    labels: dict[str, Label]

    @property
    def text(self) -> str:
        hotspot, names = self.hotspot, Names(self.labels)
        place = names.group(hotspot.stretches) if hotspot.fault else names.short(hotspot.hops[-1])
        if not hotspot.fault:
            return f"{place} {'answers again' if self.kind == 'gone' else 'does not answer'}."
        behind = f"({plural(len(self.targets), 'target')})"
        if self.kind == "gone":
            return f"{place} {behind} {'is up again' if self.before == 1 else 'no longer loses packets'}."
        state = "is down" if hotspot.down else f"loses {percent(hotspot.loss)}"
        if hotspot.down and hotspot.spells:
            state = f"went down at {_to_the_second(hotspot.spells[-1].start)}"
        if self.before is not None:
            state += "; it was down" if self.before == 1 else f"; it lost {percent(self.before)}"
        return f"{place} {behind} {state}."

    @property
    def line(self) -> str:
        return event_line(self.time, self.kind, self.text)

    def to_json(self) -> Json:
        return {
            "time": iso_time(self.time),
            "event": self.kind,
            "text": self.text,
            "before": self.before,
            "after": None if self.kind == "gone" else self.hotspot.loss,
            "targets": sorted(self.targets),
            "hotspot": self.hotspot.to_json(),
        }


def event_line(time: float, kind: str, text: str) -> str:
    return f"{_to_the_second(time)} {kind:6} {text}"


def _to_the_second(time: float) -> str:
    return iso_time(time)[:19] + "Z"


@dataclass
class Incident:
    hotspot: Hotspot  # at its latest place, with the loss that was last announced
    targets: frozenset[str]
    labels: dict[str, Label]
    unnamed: int = 0  # rounds in a row

    def event(self, kind: Kind, time: float, before: float | None) -> Event:
        return Event(kind, time, self.hotspot, before, self.targets, self.labels)


class Incidents:
    def __init__(self, pool: Pool, min_loss: float) -> None:
        self._pool, self._floor = pool, max(min_loss, _FAINT)
        self.open: list[Incident] = []

    def judge(self, solve: Callable[[list[Reading]], Result], time: float) -> tuple[Result, list[Event]]:
        """Solve the pool, less what a change has outdated, and tell what is new."""
        pool = self._pool
        for incident in self.open:
            *earlier, last = pool.counts(incident.targets)
            if incident.hotspot.down and last.sent and not last.lost:
                pool.forget(incident.targets, len(earlier))
            pool.forget_before_change(incident.targets)
        result = solve(pool.readings())
        forgot = False
        for hotspot in result.faults:
            targets = pool.targets_behind(result, hotspot)
            if hotspot.spells and any(targets & each.targets for each in self.open):
                forgot |= pool.forget_until(targets, hotspot.spells[-1].end)
            forgot |= pool.forget_before_change(targets)
        if forgot:
            result = solve(pool.readings())
        return result, self._update(result, time)

    def _update(self, result: Result, time: float) -> list[Event]:
        """The events that this answer brings."""
        labels = {key: label for each in self.open for key, label in each.labels.items()}
        matches = predecessors([each.hotspot for each in self.open], result, labels)
        unmatched = dict(enumerate(self.open))
        cut_off = {target for each in self.open if each.hotspot.down for target in each.targets}
        events, still_open = [], []
        for now, same in zip(result.hotspots, matches, strict=True):
            was = next((unmatched.pop(index) for index in same if index in unmatched), None)
            current = Incident(_at_present(now), self._pool.targets_behind(result, now), result.labels)
            if not (was or now.fault) and current.targets & cut_off:
                continue  # an outage has outlasted the pool, which no longer shows that the host answered
            kind = _news(was, current.hotspot) if self._is_sure(current) else None
            if kind:
                events.append(current.event(kind, time, was.hotspot.loss if was else None))
            elif was:
                figures = {name: getattr(was.hotspot, name) for name in ("status", "loss", "low", "high")}
                current.hotspot = replace(current.hotspot, **figures)
            if kind or was:
                still_open.append(current)
        for was in unmatched.values():
            if self._is_over(was):
                events.append(was.event("gone", time, was.hotspot.loss))
            else:
                still_open.append(was)
        self.open = still_open
        return events

    def _is_sure(self, incident: Incident) -> bool:
        from scipy.special import bdtrc

        counts = Counts.total(self._pool.counts(incident.targets))
        if counts.lost == counts.sent:
            return counts.sent >= _SILENT
        beyond_chance = counts.lost > 0 and bdtrc(counts.lost - 1, counts.sent, self._floor / 2) < _FALSE_NEWS
        return bool(beyond_chance) and (incident.hotspot.probability or 1) >= SURE

    def _is_over(self, incident: Incident) -> bool:
        from scipy.special import bdtr

        rounds = self._pool.counts(incident.targets)
        if 2 * rounds[-1].lost >= rounds[-1].sent:  # another outage hides it, or nothing was sent
            return False
        incident.unnamed += 1
        counts = Counts.total(rounds)
        cleared = bdtr(counts.lost, counts.sent, (incident.hotspot.loss or 0) / 2) < _FALSE_CLEAR
        return incident.hotspot.down or bool(cleared) or incident.unnamed > ROUNDS


def _at_present(hotspot: Hotspot) -> Hotspot:
    """The hotspot as down if its last spell is an outage, and not by its mean over the pool."""
    if hotspot.spells and hotspot.spells[-1].down:
        return replace(hotspot, status="down", loss=1.0, low=None, high=None)
    return hotspot


def _news(incident: Incident | None, now: Hotspot) -> Kind | None:
    if incident is None:
        return "new"
    was = incident.hotspot
    if was.down or now.down:
        return None if was.down == now.down else "worse" if now.down else "better"
    return "worse" if _exceeds(now, was) else "better" if _exceeds(was, now) else None


def _exceeds(more: Hotspot, less: Hotspot) -> bool:
    return (more.low or 0) > (less.high or 1) and (more.loss or 0) >= _NOTABLE * (less.loss or 0)
