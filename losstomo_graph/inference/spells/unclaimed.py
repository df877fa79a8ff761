"""The probes that no spell has claimed yet, by time."""

from functools import cached_property

import numpy as np

from losstomo_graph.inference.spells.log import Log
from losstomo_graph.support.arrays import Flags, Floats, Ints


class Unclaimed:
    """A log's probes in order of time, so that a window is one slice, with those that spells have taken."""

    def __init__(self, log: Log, withholds: Flags) -> None:
        self.taken = np.zeros(len(log.time), bool)
        self._log, self._withholds = log, withholds
        self._free = ~self.taken  # in order of time, as are the columns
        self._rooms: dict[tuple[float, int], Floats] = {}  # rival spells share their edges

    @cached_property
    def _columns(self) -> tuple[Ints, Floats, Ints, Flags]:
        order = np.argsort(self._log.time, kind="stable")
        return order, self._log.time[order], self._log.path[order], self._log.lost[order]

    def _window(self, start: float, end: float) -> tuple[Ints, Floats, Ints, Flags, Flags]:
        """For each probe from one time to another: its number, time, path, whether lost, and whether free."""
        order, time, path, lost = self._columns
        at = slice(time.searchsorted(start), time.searchsorted(end, "right"))
        return order[at], time[at], path[at], lost[at], self._free[at]

    def take(self, probes: Ints) -> None:
        if len(probes):
            self.taken[probes] = True
            times = self._log.time[probes]
            around, *_, free = self._window(times.min(), times.max())
            free[:] = ~self.taken[around]
            self._rooms.clear()

    def between(self, start: float, end: float, paths: Ints) -> Ints:
        """The probes of these paths, in order of time."""
        probes, _, path, _, free = self._window(start, end)
        chosen = np.zeros(len(self._withholds), bool)
        chosen[paths] = True
        return probes[free & chosen[path]]

    def arrivals(self, start: float, end: float) -> Ints:
        """How many probes of each path arrived in this time."""
        _, _, path, lost, free = self._window(start, end)
        size = len(self._withholds)
        return np.bincount(path, minlength=size) - np.bincount(path[lost | ~free], minlength=size)

    def room(self, edge: float, side: int) -> Floats:
        """For each path, the time from this edge of a spell to its next probe that tells."""
        if (room := self._rooms.get((edge, side))) is None:
            wait = self._log.wait
            _, time, path, lost, free = self._window(*sorted((edge, edge + side * wait)))
            tells = free & (time != edge) & ~(lost & self._withholds[path])
            room = self._rooms[edge, side] = np.full(len(self._withholds), wait)
            np.minimum.at(room, path[tells], np.abs(time[tells] - edge))
        return room
