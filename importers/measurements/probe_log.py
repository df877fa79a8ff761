"""Each probe's fate and time of sending, from what a tool prints of replies and time-outs.

Tools stamp a line when they print it. A reply's probe left one round trip earlier. A lost probe left
between the answered ones around it, where its sequence number puts it.
"""

from array import array
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from math import isnan, nan
from typing import TYPE_CHECKING

from losstomo_graph.model.evidence import Probes, RoundTrips

if TYPE_CHECKING:
    from losstomo_graph.support.arrays import Flags, Floats, Ints

_WRAP = 2**16  # ICMP's sequence number
_REORDERING = 2**12  # a number further back than this has wrapped
_CLOCK_STEP = 0.5  # seconds; a smaller step back is a rounded round trip
_USUAL_WAIT = 2.0  # seconds; fping waits one period for a reply, up to this
_RECENT = 20  # the replies that tell how long a round trip took at the end of a run
_PROBES_A_LINE = 1000  # a summary that claims more gets no arrays, whose size it would dictate


class ProbeLog:
    """The lines of one run toward one target. A time that is not known is NaN."""

    def __init__(self, wraps: bool = False) -> None:
        self.first = 0  # the number of the first probe
        self.began = nan  # when the tool began, if other targets' lines tell
        self.replies, self.timeouts = array("q"), array("q")
        self.reply_stamps, self.round_trips, self._timeout_stamps = array("d"), array("d"), array("d")
        self._ttls: dict[int, int] = {}
        self._wraps, self._latest = wraps, 0

    def reply(self, number: int, stamp: float = nan, round_trip: float = nan, ttl: int | None = None) -> None:
        """Record a reply. Its stamp is when it came, and both times are in seconds."""
        self.replies.append(self._unwrapped(number) if self._wraps else number)
        self.reply_stamps.append(stamp)
        self.round_trips.append(round_trip)
        if ttl is not None:
            self._ttls[ttl] = self._ttls.get(ttl, 0) + 1

    def timeout(self, number: int, stamp: float = nan) -> None:
        self.timeouts.append(self._unwrapped(number) if self._wraps else number)
        self._timeout_stamps.append(stamp)

    def _unwrapped(self, number: int) -> int:
        """The sequence number, counted on past each wrap."""
        self._latest += (number - self._latest + _REORDERING) % _WRAP - _REORDERING
        if self._latest < 0:
            self._latest += _WRAP
        return self._latest

    def reply_ttl(self) -> int | None:
        return max(self._ttls, key=self._ttls.__getitem__) if self._ttls else None

    def answered(self) -> int:
        return len(set(self.replies))

    def pending(self, sent: int, period: float | None = None) -> int:
        """How many of the last probes had too little time to come back, if the run was cut short."""
        if not self.replies:
            return 0
        if period is None and (probes := self.replies[-1] - self.replies[0]):
            period = (self.reply_stamps[-1] - self.reply_stamps[0]) / probes
        unanswered = sent + self.first - 1 - max(self.replies)
        return max(0, min(unanswered, in_flight(max(0, *self.round_trips[-_RECENT:]), period)))

    def probes(self, sent: int | None) -> Probes | None:
        """The first `sent` probes, or with None those that have a line. None if the lines do not fit."""
        import numpy as np

        replies, timeouts = (np.asarray(numbers) - self.first for numbers in (self.replies, self.timeouts))
        if not (listed := np.concatenate([replies, timeouts])).size:
            return None
        size = int(listed.max()) + 1 if sent is None else sent
        if listed.min() < 0 or replies.max(initial=0) >= size or size > _PROBES_A_LINE * listed.size:
            return None
        lost = np.ones(size, dtype=bool)
        lost[replies] = False
        came, round_trip, given_up = np.full((3, size), nan)
        came[replies[::-1]] = self.reply_stamps[::-1]  # backwards, so that a duplicate does not count
        round_trip[replies[::-1]] = self.round_trips[::-1]
        time = None
        if not all(map(isnan, chain(self.reply_stamps, self._timeout_stamps))):
            given_up[timeouts[timeouts < size]] = np.asarray(self._timeout_stamps)[timeouts < size]
            time = _sending_times(came - np.fmax(round_trip, 0), given_up, self.began)
        probes = Probes(lost, time, None if all(map(isnan, self.round_trips)) else 1000 * round_trip)
        return probes if sent is not None else probes[np.bincount(listed, minlength=size) > 0]

    def summed_up(self) -> RoundTrips | None:
        return RoundTrips.of([1000 * each for each in self.round_trips if not isnan(each)])


def in_flight(round_trip: float, period: float | None) -> int:
    """How many probes are on their way at any one time.

    >>> in_flight(0.15, 0.01), in_flight(0.15, 1), in_flight(0.15, None)
    (15, 0, 0)
    """
    return round(round_trip / period) if period and period > 1e-9 else 0


def _sending_times(left: "Floats", given_up: "Floats", began: float) -> "Floats | None":
    """When each probe left. `left` is known for answered probes, and `given_up` for listed time-outs."""
    import numpy as np

    answered, timed_out = np.flatnonzero(~np.isnan(left)), np.flatnonzero(~np.isnan(given_up))
    period = _period(left, answered) if answered.size > 1 else _period(given_up, timed_out)
    if not answered.size:
        if not timed_out.size:
            return None
        since_start = given_up[timed_out[0]] - timed_out[0] * period - began
        wait = np.fmax(since_start, min(period, _USUAL_WAIT))
        return _spread(given_up - wait, timed_out, period)
    if not period and left.size > 1:
        return None
    time = _spread(left, answered, period)
    if timed_out.size:
        # Where the prober stalled, even spacing is wrong, and a time-out tells on which side its probe left.
        wait = np.quantile(given_up[timed_out] - time[timed_out], 0.5, method="lower")
        after = np.searchsorted(answered, timed_out)
        low, high = answered[np.maximum(after - 1, 0)], answered[np.minimum(after, answered.size - 1)]
        earliest, latest = time[low] + (timed_out - low) * period, time[high] - (high - timed_out) * period
        stalled = latest - earliest > period
        time[timed_out[stalled]] = np.clip(given_up[timed_out] - wait, earliest, latest)[stalled]
    return np.maximum.accumulate(time)


def _period(times: "Floats", known: "Ints") -> float:
    import numpy as np

    return max(float(np.median(np.diff(times[known]) / np.diff(known))), 0) if known.size > 1 else 0


def _spread(times: "Floats", known: "Ints", period: float) -> "Floats":
    """Times for all probes, from those of some. After a clock is set back, the old clock is kept."""
    import numpy as np

    steps = np.diff(times[known])
    set_back = np.where(steps < -_CLOCK_STEP, np.diff(known) * period - steps, 0)
    steady = times[known] + np.concatenate([[0], np.cumsum(set_back)])
    every = np.arange(times.size)
    beyond = every - np.clip(every, known[0], known[-1])
    return np.maximum.accumulate(np.interp(every, known, steady) + beyond * period)


def in_order(
    lost: bytes, start: float | None = None, period: float = 1, round_trips: Sequence[float] = ()
) -> Probes:
    """Probes from a byte each, 1 if it was lost. They left `period` seconds apart, from `start` on."""
    import numpy as np

    flags, offsets = _short_run(lost, period) if len(lost) <= 16 else _run(lost, period)
    return Probes(
        flags, None if start is None else offsets + start, np.array(round_trips) if round_trips else None
    )


def _run(lost: bytes, period: float) -> tuple["Flags", "Floats"]:
    import numpy as np

    return np.frombuffer(lost, dtype=bool), np.arange(len(lost), dtype=float) * period


_short_run = lru_cache(maxsize=2**10)(_run)  # Atlas has millions of runs, and few patterns
