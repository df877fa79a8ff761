"""Probes with their times and fates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.support.arrays import Flags, Floats, Ints

_VOLLEY, _HOLE = 0.1, 5  # times the usual wait


@dataclass(frozen=True)
class Log:
    """Probes on one scale of time, by path and then in order of time."""

    path: Ints
    time: Floats
    lost: Flags
    clock: Ints  # of each path, whether it has probes or not: those of one source share a number
    timed: bool = True  # else its times are only the places of the probes in their runs

    @cached_property
    def offsets(self) -> Ints:
        return np.searchsorted(self.path, np.arange(len(self.clock) + 1))

    @cached_property
    def losses(self) -> Ints:
        return np.flatnonzero(self.lost)

    @cached_property
    def wait(self) -> float:
        """The usual time between two probes on a path. Where probes go in rounds, it is between rounds."""
        waits = np.diff(self.time)
        waits = waits[(waits > 0) & (self.path[1:] == self.path[:-1])]
        return float(np.quantile(waits, 0.9, overwrite_input=True)) if len(waits) else 1.0

    @cached_property
    def in_volley(self) -> Flags:
        """Whether each probe follows hard on the one before, as in Atlas's threes. It has one entry more."""
        close = (np.diff(self.time) < _VOLLEY * self.wait) & (self.path[1:] == self.path[:-1])
        return np.concatenate([[False], close, [False]])

    @property
    def hole(self) -> float:
        """The longest wait that is no gap in the log. No spell is said to span a gap."""
        return _HOLE * self.wait

    @cached_property
    def span(self) -> float:
        return float(np.ptp(self.time)) + self.wait
