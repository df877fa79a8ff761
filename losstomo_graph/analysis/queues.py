"""The places that add queueing delay. They are found as loss is, and joined with any loss there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from losstomo_graph.analysis.cells import Cells
from losstomo_graph.analysis.faults import (
    SAME_PLACE,
    Fault,
    Place,
    above_usual,
    by_place,
    merged,
    place_of,
    placed,
    steady_fault,
)
from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.periods import periods_of
from losstomo_graph.analysis.sightings import passing_sightings, sightings_in, steps_of, without_echoes
from losstomo_graph.inference.bayes import delay
from losstomo_graph.model.findings import LEAST_DELAY, LEAST_QUEUE, Delay, DelaySpell
from losstomo_graph.model.pieces import joined, one_way
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import sums


def queues_of(fit: Fit, cells: Cells, faults: Sequence[Fault]) -> list[Fault]:
    """Every place that adds delay. With no loss to explain, those too small to be told are not looked for."""
    hyper, least = delay.HYPERPARAMETERS, float(delay.as_loss(LEAST_QUEUE))
    periods = periods_of(cells, fit.samples.router, float(delay.as_loss(LEAST_DELAY)))
    sent, lost = cells.counts(periods.usual, cells.sample, len(fit.samples))
    worth = least if faults or periods.bad else delay.as_loss(LEAST_DELAY) / 2
    steady = sightings_in(fit, sent, lost, hyper, least) if (lost > worth * sent).any() else []
    steady = without_echoes(steady, fit)
    passing = above_usual(passing_sightings(fit, periods, hyper, least), steady)
    found = (_queue(place, fit) for place in by_place(steady, passing, fit))
    return [queue for queue in found if queue.stretch.probability >= fit.min_probability]


def _queue(place: Place, fit: Fit) -> Fault:
    if not place.passing:
        steady = steady_fault(place)
        level = delay.as_delay(steady.level)
        return replace(steady, interval=level, level=level, only_queues=True)
    stretch, chances, samples = place_of(place, fit)
    parts, level = merged(part for each in place.passing for part in each.parts), delay.as_delay(place.level)
    mean = sum(part.total for part in parts) / sum(part.trials for part in parts)
    return Fault(stretch, chances, level * mean / level[1], level, samples, parts, only_queues=True)


def with_queues(
    faults: Sequence[Fault], queues: Sequence[Fault], fit: Fit
) -> tuple[list[Fault], list[Fault]]:
    """The faults, each with the queue at its place, and the other queues that are worth telling.

    A lossy link often has a queue, and any other seldom. So the queue's place is evidence for the loss's.
    """
    found, left = [], {id(queue): (queue, steps_of(queue.chances, fit)) for queue in queues}
    for fault in faults:
        steps = steps_of([each for each, chance in fault.chances.items() if chance >= SAME_PLACE], fit)
        here = [left.pop(key)[0] for key, (_, its) in list(left.items()) if not steps.isdisjoint(its)]
        if queue := max(here, key=lambda queue: len(queue.samples) * queue.interval[1], default=None):
            fault = replace(_narrowed(fault, queue, fit), queue=queue)
        found.append(fault)
    return found, [queue for queue, _ in left.values() if queue.interval[1] >= LEAST_DELAY]


def _narrowed(fault: Fault, queue: Fault, fit: Fit) -> Fault:
    both = {
        each: chance * (SAME_PLACE + queue.chances.get(each, 0)) for each, chance in fault.chances.items()
    }
    if len(both) == 1:
        return fault
    shares = {each: chance / sum(both.values()) for each, chance in both.items()}
    stretch, chances, samples = placed(shares, fault.stretch.probability, fault.samples, fit)
    if stretch.probability < fit.min_probability:
        return fault
    return replace(fault, stretch=stretch, chances=chances, samples=samples)


@dataclass(frozen=True)
class DelayTeller:
    """What a result says of delay."""

    fit: Fit
    cells: Cells
    queues: Sequence[Fault]  # all that were found

    def added_by(self, fault: Fault) -> float | None:
        """The delay at a lossy place. With no queue found there, it is what no other place accounts for."""
        if fault.queue:
            return float(fault.queue.interval[1])
        cells, size = self.cells, len(self.fit.samples)
        replies, total = (sums(cells.sample, each, size) for each in (cells.trials, cells.total))
        if not len(timed := fault.samples[replies[fault.samples] > 0]):
            return None
        left = total / np.maximum(replies, 1)
        for queue in self.queues:
            left[queue.samples] -= queue.interval[1]
        return float(max(left[timed].min(), 0))

    def timeline(self, samples: Ints) -> tuple[float | None, ...]:
        """The mean delay of these samples' hosts in each part of the period; None where there is no reply."""
        cells, timeline = self.cells, self.fit.timing.timeline
        own: Flags = np.isin(cells.sample, samples[~self.fit.samples.router[samples]]) & (cells.round >= 0)
        if not (timeline and own.any()):
            return ()
        (start, end), parts = timeline.period, min(timeline.sent.shape[1], cells.rounds.count)
        part = np.clip((cells.time[own] - start) * parts / (end - start or 1), 0, parts - 1).astype(np.intp)
        replies, total = (sums(part, each[own], parts).tolist() for each in (cells.trials, cells.total))
        return tuple(some / count if count else None for count, some in zip(replies, total, strict=True))

    def told(self, queue: Fault) -> Delay:
        factors, samples = self.fit.factors, self.fit.samples
        likeliest = set(factors.hops[queue.stretch.likeliest])
        pieces = joined(one_way(piece for each in queue.stretch.factors for piece in factors.pieces(each)))
        hops, *also = sorted(pieces, key=lambda piece: not likeliest <= set(piece))
        interval: Floats = queue.interval
        low, mean, high = interval.tolist()
        return Delay(
            hops=hops,
            also=tuple(also),
            added_delay_ms=mean,
            low=low,
            high=high,
            probability=queue.stretch.probability,
            paths=len({samples.hops[each] for each in queue.samples.tolist() if not samples.router[each]}),
            spells=tuple(DelaySpell(part.start, part.end, part.total / part.trials) for part in queue.parts),
            delay_timeline=self.timeline(queue.samples),
        )
