"""What the times and order of the probes show: spells, the length of bursts, and signs of rationing."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from losstomo_graph.analysis.cells import loss_cells
from losstomo_graph.analysis.periods import (
    LEAST_IN_A_PERIOD,
    Periods,
    bursts_between_runs,
    periods_of,
    usual_samples,
)
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.inference.order import burst_lengths, log_regularity
from losstomo_graph.inference.spells.log import Log
from losstomo_graph.inference.spells.search import FoundSpell, find_spells
from losstomo_graph.model.evidence import Counts, Probes
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import numbered
from losstomo_graph.support.sparse import Sparse

_TIMELINE_PARTS = 60  # fits a terminal beside a label


class CountsByTime(NamedTuple):
    """The probes to hosts, as samples by equal parts of the period."""

    period: tuple[float, float]
    sent: Ints
    lost: Ints


@dataclass
class Timing:
    """The arrays have an entry for each sample, and tell of its probes outside the spells and bad periods."""

    sent: Ints
    lost: Ints
    burst: Floats  # their mean length; 0 where the order of the probes is not known
    regularity: Floats  # `log_regularity`, of a host's probes
    spells: list[FoundSpell] = field(default_factory=list)
    periods: Periods | None = None  # of the runs whose probes have no times
    timeline: CountsByTime | None = None


def timing_of(samples: Samples, shares: Sparse, role: Ints, min_probability: float) -> Timing:
    cells = loss_cells(samples)
    periods = periods_of(cells, samples.router, LEAST_IN_A_PERIOD) if cells else None
    # A router's silence shows nothing, and a path that lost everything has no time at which it worked.
    uninformative = samples.router | (samples.sent == samples.lost)
    samples = usual_samples(samples, periods)
    burst, regularity = np.zeros((2, len(samples)))
    timing = Timing(samples.sent.copy(), samples.lost.copy(), burst, regularity, periods=periods)
    if cells:
        timing.timeline = _timeline(
            cells.sample, cells.time, cells.trials, cells.total, cells.rounds.length, samples.router
        )
    steady: dict[int, list[Flags]] = defaultdict(list)
    for log in _logs(samples):
        if log.timed and not samples.router[log.path].all():
            timing.timeline = _timeline(log.path, log.time, None, log.lost, log.wait, samples.router)
        spells, in_spell = find_spells(shares, log, uninformative, role, min_probability)
        timing.spells += spells
        timing.sent -= np.bincount(log.path[in_spell], minlength=len(samples))
        timing.lost -= np.bincount(log.path[in_spell & log.lost], minlength=len(samples))
        for index in np.flatnonzero(np.diff(log.offsets)).tolist():
            own = slice(*log.offsets[index : index + 2])
            steady[index].append(lost := log.lost[own][~in_spell[own]])
            if not samples.router[index] and lost.any():
                time = log.time[own][~in_spell[own]] if log.timed else None
                timing.regularity[index] += log_regularity(lost, time)
    timing.burst[list(steady)] = burst_lengths(list(map(np.concatenate, steady.values())))
    if periods:
        timing.burst = np.maximum(timing.burst, bursts_between_runs(periods, len(samples)))
    timing.sent = np.maximum(timing.sent, 1)  # the engines need a probe on every path
    return timing


def _logs(samples: Samples) -> list[Log]:
    """One log of all the timed probes, and one for each file that gives only their order."""
    series: dict[str | None, dict[int, list[Probes]]] = defaultdict(lambda: defaultdict(list))
    for index, runs in enumerate(samples.runs):
        for run in runs:
            if isinstance(counts := run.evidence, Counts) and (probes := counts.probes):
                series[None if probes.time is not None else run.file or ""][index].append(probes)
    if not series:
        return []
    logs, clock = [], numbered(hops[0] for hops in samples.hops)[1]
    for file, by_sample in series.items():
        times, fates = [], []
        for some in by_sample.values():
            lost = np.concatenate([probes.lost for probes in some])
            known = [probes.time for probes in some if probes.time is not None]
            time = np.concatenate(known) if known else np.arange(len(lost), dtype=np.float64)
            order = np.argsort(time, kind="stable")
            times.append(time[order])
            fates.append(lost[order])
        path = np.repeat(list(by_sample), list(map(len, times)))
        logs.append(Log(path, np.concatenate(times), np.concatenate(fates), clock, timed=file is None))
    return logs


def _timeline(
    sample: Ints, time: Floats, sent: Floats | None, lost: Floats | Flags, wait: float, router: Flags
) -> CountsByTime:
    """From runs, or with no `sent` from single probes."""
    counted = ~router[sample]
    time = time[counted]
    start, end = float(time.min()), float(time.max())
    # A part shorter than the wait between probes would pass for a gap in the log.
    parts = int(np.clip((end - start) / wait, 1, _TIMELINE_PARTS))
    part = np.minimum((time - start) * (parts / (end - start or 1)), parts - 1).astype(np.intp)
    cell, size = sample[counted] * parts + part, len(router) * parts
    counts = (np.bincount(cell, None if each is None else each[counted], size) for each in (sent, lost))
    return CountsByTime((start, end), *(each.astype(np.intp).reshape(-1, parts) for each in counts))
