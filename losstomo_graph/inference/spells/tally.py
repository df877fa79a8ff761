"""Each factor's losses in order of time, with the probes that arrived between them.

Counting those takes time in proportion to the probes times the factors that each one meets. So it is done
once, and a later round takes off the few that spells have claimed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.inference.spells.log import Log
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import ranges, run_starts
from losstomo_graph.support.sparse import Sparse


@dataclass(frozen=True)
class Tally:
    """One factor's probes in slots of time.

    Slot 2i is the time before the i-th time of loss, and slot 2i + 1 is that time itself.
    """

    losses: Ints  # probes
    starts: Ints  # the place among them at which each time of loss begins
    times: Floats
    arrived: Ints  # in each slot

    @classmethod
    def of(cls, log: Log, losses: Ints, arrivals: Floats) -> "Tally":
        losses = losses[log.time[losses].argsort(kind="stable")]
        starts = run_starts(log.time[losses])
        times = log.time[losses[starts]]
        return cls(losses, starts, times, _in_slots(times, arrivals))

    def without(self, log: Log, taken: Flags, arrivals: Floats) -> "Tally":
        """The tally less the losses that are `taken`, and the arrivals at these times."""
        losses = self.losses[~taken[self.losses]]
        starts = run_starts(log.time[losses])
        times = log.time[losses[starts]]
        kept = 2 * self.times.searchsorted(times)[:, None] + [1, 2]
        arrived = self.arrived - _in_slots(self.times, arrivals) if len(arrivals) else self.arrived
        return Tally(losses, starts, times, np.add.reduceat(arrived, np.append(0, kept)))

    @cached_property
    def silences(self) -> tuple[Ints, Floats]:
        """The slots between two losses in which nothing arrived, and their lengths."""
        after = np.flatnonzero(self.arrived[2:-1:2] == 0)
        return 2 * after + 2, self.times[after + 1] - self.times[after]


def _in_slots(times: Floats, arrivals: Floats) -> Ints:
    arrivals.sort()
    edges = np.stack([arrivals.searchsorted(times), arrivals.searchsorted(times, "right")], axis=1)
    return np.diff(edges.ravel(), prepend=0, append=len(arrivals))


class _ByPath:
    """Some of a log's probes."""

    def __init__(self, log: Log, chosen: Flags) -> None:
        self._probes = np.flatnonzero(chosen)
        self._times = log.time[self._probes]
        self._offsets = self._probes.searchsorted(log.offsets)
        self.counts = np.diff(self._offsets)

    def _places(self, paths: Ints) -> Ints:
        return ranges(self._offsets[paths], self.counts[paths])

    def probes(self, paths: Ints) -> Ints:
        return self._probes[self._places(paths)]

    def times(self, paths: Ints) -> Floats:
        return self._times[self._places(paths)]


class Tallies:
    """The factors' tallies of the probes that are in no spell. Each is made when it is first asked for."""

    def __init__(self, paths: Sparse, log: Log, withholds: Flags) -> None:
        self._carried, self._log = paths.transposed, log
        self._losses, self._arrivals = _ByPath(log, log.lost & ~withholds[log.path]), _ByPath(log, ~log.lost)
        self._taken = np.zeros(len(log.time), bool)
        self._hidden = self._gone = _ByPath(log, self._taken)
        self._known: dict[int, Tally] = {}

    def leave_out(self, taken: Flags) -> None:
        """Leave out these probes, which include all that were left out before."""
        log, fresh = self._log, taken & ~self._taken
        self._taken = taken.copy()
        self._hidden, self._gone = _ByPath(log, taken), _ByPath(log, taken & ~log.lost)
        gone = _ByPath(log, fresh & ~log.lost)
        touched = self._carried.dot(_ByPath(log, fresh).counts.astype(np.float64))
        for factor, tally in self._known.items():
            if touched[factor]:
                self._known[factor] = tally.without(log, taken, gone.times(self._carried.columns_of(factor)))

    def of(self, factor: int) -> Tally:
        if factor not in self._known:
            members = self._carried.columns_of(factor)
            whole = Tally.of(self._log, self._losses.probes(members), self._arrivals.times(members))
            self._known[factor] = whole.without(self._log, self._taken, self._gone.times(members))
        return self._known[factor]

    def holes(self, factor: int) -> Ints:
        """The slots that are gaps in the log. A wider spell that was taken out is none."""
        tally = self.of(factor)
        slots, lengths = tally.silences
        if not len(holes := slots[lengths > self._log.hole]):
            return holes
        under = tally.times.searchsorted(self._hidden.times(self._carried.columns_of(factor)))
        return holes[~np.isin(holes, 2 * under)]
