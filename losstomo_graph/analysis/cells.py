"""Loss and delay by sample and by round of time, where runs or probes have times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from losstomo_graph.analysis.samples import Samples
from losstomo_graph.inference.bayes import delay
from losstomo_graph.model.evidence import FEWEST_ROUNDS, Counts, Observation, Probes
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import numbered, run_starts, sums

_MOST_ROUNDS = 1000
_LONG_RUN, _IN_A_ROUND = 60, 10  # probes: a run that is cut into rounds, and the fewest in one of those
# A queue that never empties also jitters, and a longer route does not. So a run's best round trip counts as
# queueing only up to this many times the delay that the run shows above it.
_STANDING = 4
_ALIKE = 5  # probes in a row that say no more than one, since a stall or a burst of traffic holds them all
_AT_ONCE = 500_000  # probes; bounds the memory

Run = tuple[int, Observation]  # with its sample


@dataclass(frozen=True)
class Rounds:
    """Equal parts of time. Without any, `count` is 0."""

    start: float = 0.0
    length: float = 1.0
    count: int = 0

    def of(self, time: Floats) -> Ints:
        """The round of each time, or -1."""
        number = np.nan_to_num((time - self.start) // self.length, nan=-1)
        return np.where((number >= 0) & (number < self.count), number, -1).astype(np.intp)


@dataclass(frozen=True, kw_only=True)
class Cells:
    """One entry for each run, or for each part of one that lies in one round."""

    rounds: Rounds
    sample: Ints
    pair: Ints  # a number for the source and the target that the run was for
    time: Floats  # NaN where it has none
    trials: Floats  # the probes sent; or for delay, the replies
    total: Floats  # those lost; or the sum of their delays, in ms
    variance: Floats | None = None  # of that sum of delays
    runs: Sequence[Observation] = ()  # of loss, one for each entry

    @cached_property
    def round(self) -> Ints:
        return self.rounds.of(self.time)

    def size_of(self, loss: float) -> float:
        """What the model takes for this loss, in the unit of `total`."""
        return loss if self.variance is None else float(delay.as_delay(np.array(loss)))

    def counts(
        self, chosen: Flags, group: Ints, size: int, exposure: Floats | float = 1
    ) -> tuple[Floats, Floats]:
        """Sent and lost in each group of the chosen entries, each of whose trials counts by its exposure."""
        trials, total = (
            sums(group[chosen], each[chosen], size) for each in (self.trials * exposure, self.total)
        )
        if self.variance is None:
            return np.maximum(trials, total), total
        some = np.maximum(trials, 1e-9)
        sent, lost = delay.as_counts(total / some, sums(group[chosen], self.variance[chosen], size) / some**2)
        return sent * (trials > 0), lost


def loss_cells(samples: Samples) -> Cells | None:
    """The runs that have a time while their probes have none, if they are enough to show a change."""
    runs = [
        (sample, run)
        for sample, some in enumerate(samples.runs)
        for run in some
        if run.time is not None
        and (counts := run.counts)
        and not (counts.probes and counts.probes.time is not None)
    ]
    if len(runs) < FEWEST_ROUNDS:
        return None
    sample, pair, time = _columns(runs, samples)
    if not (rounds := _rounds_of_runs(pair, time, ~samples.router[sample])).count:
        return None
    sent, lost = np.array([(run.sent, run.lost) for _, run in runs], np.float64).T
    return Cells(
        rounds=rounds,
        sample=sample,
        pair=pair,
        time=time,
        trials=sent,
        total=lost,
        runs=[run for _, run in runs],
    )


def delay_cells(samples: Samples) -> Cells | None:
    """Each reply's time above the best on its route, which takes out the distance, if any has a time."""
    summed: list[Run] = []
    listed: list[Run] = []
    figures, probes = [], []
    for number, some in enumerate(samples.runs):
        for seen in some:
            if isinstance(counts := seen.evidence, Counts) and counts.lost < counts.sent:
                if counts.probes and counts.probes.round_trip is not None:
                    listed.append((number, seen))
                    probes.append(counts.probes)
                elif counts.round_trips:
                    summed.append((number, seen))
                    figures.append((counts.sent - counts.lost, *counts.round_trips))
    if not (runs := summed + listed):
        return None
    sample, pair, start = _columns(runs, samples)
    host = ~samples.router[sample]
    if rounds := _rounds_of_probes(probes, host[len(summed) :]):
        start[:] = np.nan  # a run whose probes have no times may span many such rounds
    else:
        rounds = _rounds_of_runs(pair, start, host)
    parts = [_of_figures(figures, start), *_of_probes(probes, start, len(summed), rounds)]
    run, time, replies, mean, best, variance = map(np.concatenate, zip(*parts, strict=True))
    if not len(run):
        return None

    run_mean = sums(run, replies * mean, len(runs)) / np.maximum(sums(run, replies, len(runs)), 1)
    run_best = _least(run, best, len(runs))
    # No router on the way is further than the target, whose other routes may have had an empty queue.
    least = np.minimum(
        _least(sample, run_best, len(samples))[sample],
        _least(pair[host], run_best[host], pair.max() + 1)[pair],
    )
    base = np.maximum(least, run_best - _STANDING * np.maximum(run_mean - run_best, 0))
    return Cells(
        rounds=rounds,
        sample=sample[run],
        pair=pair[run],
        time=time,
        trials=replies,
        total=replies * np.maximum(mean - base[run], 0),
        variance=replies * variance,
    )


def _columns(runs: Sequence[Run], samples: Samples) -> tuple[Ints, Ints, Floats]:
    """Each run's sample, pair and start."""
    hops = samples.hops
    pair = numbered((hops[sample][0], (run.path or hops[sample])[-1]) for sample, run in runs)[1]
    return np.array([sample for sample, _ in runs]), pair, np.array([run.time for _, run in runs], np.float64)


def _least(group: Ints, values: Floats, size: int) -> Floats:
    least = np.full(size, np.inf)
    np.minimum.at(least, group, values)
    return least


def _rounds_of_runs(pair: Ints, time: Floats, host: Flags) -> Rounds:
    """Rounds as long as the usual wait between two runs to a target, with the runs in their middles."""
    known = host & ~np.isnan(time)
    order = np.lexsort((time[known], pair[known]))
    pair, time = pair[known][order], time[known][order]
    again = (np.diff(pair) == 0) & (np.diff(time) > 0)
    if np.bincount(pair[1:][again], minlength=1).max() < FEWEST_ROUNDS - 1:
        return Rounds()
    length = max(float(np.quantile(np.diff(time)[again], 0.75)), np.ptp(time) / _MOST_ROUNDS)
    return Rounds(float(time.min()) - length / 2, length, int(np.ptp(time) / length + 1.5))


def _rounds_of_probes(runs: Sequence[Probes], host: Flags) -> Rounds | None:
    """Rounds within the runs, if most probes to hosts are in long runs that give each one's time."""
    times = [run.time for run, counted in zip(runs, host, strict=True) if counted and run.time is not None]
    long = [time for time in times if len(time) >= _LONG_RUN]
    if 2 * sum(map(len, long)) <= sum(map(len, times)):
        return None
    start, end = min(float(time[0]) for time in times), max(float(time[-1]) for time in times)
    wait = float(np.median([np.ptp(time) / len(time) for time in long]))
    length = max(_IN_A_ROUND * wait, (end - start) / _MOST_ROUNDS)
    return Rounds(start, length, int((end - start) / length) + 1) if length else None


# The run, the time, the replies, their mean and best round trip, and its variance.
_Part = tuple[Ints, Floats, Floats, Floats, Floats, Floats]


def _of_figures(figures: Sequence[Sequence[float | None]], start: Floats) -> _Part:
    """With no deviation given, a delay is taken to be exponential, or as wide as its worst reply asks."""
    replies, mean, best, worst, deviation = np.array(figures, np.float64).reshape(-1, 5).T
    best = np.fmin(best, mean)
    guess = np.fmax((mean - best) ** 2, (worst - mean) ** 2 / replies)
    variance = np.where(np.isnan(deviation), guess, deviation**2)
    return np.arange(len(mean)), start[: len(mean)], replies, mean, best, variance


def _of_probes(runs: Sequence[Probes], start: Floats, first: int, rounds: Rounds) -> Iterator[_Part]:
    """The parts of these runs, which are numbered from `first`."""
    sizes = np.array([len(run.lost) for run in runs], np.intp)
    for begin, end in pairwise([*run_starts(sizes.cumsum() // _AT_ONCE).tolist(), len(runs)]):
        some, run = runs[begin:end], np.arange(first + begin, first + end).repeat(sizes[begin:end])
        round_trip = np.concatenate([each.round_trip for each in some if each.round_trip is not None])
        time = start[run]
        if timed := [each.time for each in some if each.time is not None]:
            time[np.repeat([each.time is not None for each in some], sizes[begin:end])] = np.concatenate(
                timed
            )
        run, time, round_trip = (each[np.isfinite(round_trip)] for each in (run, time, round_trip))
        if len(run):
            at = run_starts(run * (rounds.count + 1) + rounds.of(time))
            replies = np.diff(at, append=len(run)).astype(np.float64)
            mean, square = (np.add.reduceat(each, at) / replies for each in (round_trip, round_trip**2))
            yield (
                run[at],
                time[at],
                replies,
                mean,
                np.minimum.reduceat(round_trip, at),
                _ALIKE * np.abs(square - mean**2),
            )
