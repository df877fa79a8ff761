"""What the times and order of the probes add: spells, hosts that ration, and bursts counted once."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from losstomo_graph.analysis.hop_runs import loss_seen
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.inference.order import burst_lengths, is_rationed
from losstomo_graph.inference.spells.log import Log
from losstomo_graph.inference.spells.search import FoundSpell, find_spells
from losstomo_graph.model.evidence import Counts, Probes
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import numbered
from losstomo_graph.support.sparse import Sparse

_TIMELINE_PARTS = 60  # fits a terminal beside a label


@dataclass
class Timing:
    """`sent` and `lost` are each sample's steady counts: without its spells, and with each burst as one."""

    sent: Ints
    lost: Ints
    ordered: Flags  # the samples whose probes are known one by one
    other_time: Flags  # the routers' counts that missed the loss on their paths, and so tell nothing of it
    withholds: Flags  # the samples that end at a replier, or at a host that rations
    rationing: set[str] = field(default_factory=set)
    spells: list[tuple[FoundSpell, bool]] = field(default_factory=list)  # each, and whether it has real times
    period: tuple[float, float] | None = None
    timeline: tuple[Ints, Ints] | None = None  # sent and lost, as samples by parts of the period


def timing_of(samples: Samples, paths: Sparse, role: Ints, min_probability: float) -> Timing:
    sent, lost, replier = samples.sent.copy(), samples.lost.copy(), samples.replier
    timing = Timing(sent, lost, *np.zeros((3, len(samples)), bool))
    # A path that lost everything has no time at which it worked, and so no spell.
    uninformative = replier | (sent == lost)
    for file, log in _logs(samples).items():
        if file is None and not replier[log.path].all():
            _add_timeline(timing, log, replier)
        spells, taken = find_spells(paths, log, uninformative, role, min_probability)
        timing.spells += [(spell, file is None) for spell in spells]
        parts = {
            index: slice(*log.offsets[index : index + 2])
            for index in np.flatnonzero(np.diff(log.offsets)).tolist()
        }
        series = [log.lost[own][~taken[own]] for own in parts.values()]
        for (index, own), steady, burst in zip(parts.items(), series, burst_lengths(series), strict=True):
            # Whole numbers, at the rate that was measured.
            count = int(np.count_nonzero(steady))
            events = max(round(count / burst), bool(count))
            worth = events / count if events else 1 / burst
            sent[index] += round(len(steady) * worth) - (own.stop - own.start)
            lost[index] += events - np.count_nonzero(log.lost[own])
            timing.ordered[index] = True
            if (
                count
                and not replier[index]
                and is_rationed(steady, log.time[own][~taken[own]] if file is None else None)
            ):
                timing.rationing.add(samples.hops[index][-1])
    # The engines need a probe on every path.
    sent = np.maximum(sent, 1)
    timing.withholds = replier | (
        bool(timing.rationing) and [hops[-1] in timing.rationing for hops in samples.hops]
    )
    ratio = (
        loss_seen(samples, lost / sent, timing.ordered, timing.withholds)
        if replier.any()
        else np.ones(len(sent))
    )
    timing.other_time = ratio < 1
    # Runs that saw more than their share have their losses spread over the probes that saw none.
    timing.sent = np.where(timing.other_time, 1, np.rint(sent * ratio)).astype(np.intp)
    timing.lost = np.where(timing.other_time, 0, lost)
    return timing


def _logs(samples: Samples) -> dict[str | None, Log]:
    """Timed probes share one clock, under None. The others have only their order, within each file."""
    series: dict[str | None, dict[int, list[Probes]]] = defaultdict(lambda: defaultdict(list))
    for index, runs in enumerate(samples.runs):
        for run in runs:
            if isinstance(counts := run.evidence, Counts) and (probes := counts.probes):
                series[None if probes.time is not None else run.file or ""][index].append(probes)
    logs = {}
    clock = numbered(hops[0] for hops in (samples.hops if series else ()))[1]
    for file, by_sample in series.items():
        times, fates = [], []
        for some in by_sample.values():
            lost = np.concatenate([probes.lost for probes in some])
            time = (
                np.concatenate([probes.time for probes in some if probes.time is not None])
                if file is None
                else np.arange(len(lost), dtype=np.float64)
            )
            order = np.argsort(time, kind="stable")
            times.append(time[order])
            fates.append(lost[order])
        path = np.repeat(list(by_sample), list(map(len, times)))
        logs[file] = Log(path, np.concatenate(times), np.concatenate(fates), clock)
    return logs


def _add_timeline(timing: Timing, log: Log, replier: Flags) -> None:
    counted = ~replier[log.path]
    start, end = float(log.time[counted].min()), float(log.time[counted].max())
    # A part shorter than the wait between probes would pass for a gap in the log.
    parts = int(np.clip((end - start) / log.wait, 1, _TIMELINE_PARTS))
    part = np.minimum((log.time[counted] - start) * (parts / (end - start or 1)), parts - 1).astype(np.intp)
    cell, size = log.path[counted] * parts + part, len(replier) * parts
    sent, lost = (
        np.bincount(cells, minlength=size).reshape(-1, parts) for cells in (cell, cell[log.lost[counted]])
    )
    timing.period, timing.timeline = (start, end), (sent, lost)
