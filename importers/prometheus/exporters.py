"""Pings, from the series of blackbox_exporter and smokeping_prober. A gap in a series is never loss."""

from collections.abc import Iterator

import numpy as np

from losstomo_graph.importers.prometheus.api import Series
from losstomo_graph.model.evidence import Counts, Probes, RoundTrips
from losstomo_graph.support.arrays import Floats

_GAP = 1.5  # times the usual time between two scrapes
_SCRAPES_IN_A_RUN, _MOST_RUNS = 4, 1440


def blackbox_pings(
    success: Series, setup: Series, round_trip: Series, after: float
) -> Iterator[tuple[float, Counts]]:
    """One ping for each scrape. A probe with no setup, as after a failed lookup, sent nothing."""
    sent = (success.time > after) & (_at(setup, success.time) > 0)
    if sent.any():
        time, lost = success.time[sent], success.value[sent] == 0
        taken = np.where(lost, np.nan, 1000 * _at(round_trip, time))
        yield float(time[0]), Counts(len(time), int(lost.sum()), Probes(lost, time, taken))


def smokeping_runs(
    requests: Series, replies: Series, seconds: Series, after: float
) -> Iterator[tuple[float, Counts]]:
    """Runs of a few scrapes each, from counters of requests, of replies, and of the replies' round trips.

    A reply may still be on its way at a scrape. So a request is lost only if no later scrape makes up for it,
    and the pings up to one scrape are told once the next has come.
    """
    time = requests.time
    counters = np.array([requests.value, _at(replies, time), _at(seconds, time)])
    whole = ~np.isnan(counters).any(axis=0)
    time, counters = time[whole], counters[:, whole]
    if len(time) < 3:
        return
    # A counter falls when the prober restarts, and in a gap it may have fallen and grown again.
    breaks = (np.diff(counters) < 0).any(axis=0) | (np.diff(time) > _GAP * np.median(np.diff(time)))
    step = max(_SCRAPES_IN_A_RUN, len(time) // _MOST_RUNS)
    for part in np.split(np.arange(len(time)), np.flatnonzero(breaks) + 1):
        sent, received, total = counters[:, part]
        lost = np.minimum.accumulate((sent - received)[::-1])[::-1]
        first, last = max(int(time[part].searchsorted(after, "right")) - 2, 0), len(part) - 2
        for a in range(first, last, step):
            b = min(a + step, last)
            count, answered = int(sent[b] - sent[a]), received[b] - received[a]
            mean = RoundTrips(float(1000 * (total[b] - total[a]) / answered)) if answered else None
            if count:
                yield float(time[part[a]]), Counts(count, min(int(lost[b] - lost[a]), count), None, mean)


def _at(series: Series, times: Floats) -> Floats:
    """The values that were scraped at these times, and NaN where there is none."""
    place = series.time.searchsorted(times)
    return np.where(
        np.append(series.time, np.nan)[place] == times, np.append(series.value, np.nan)[place], np.nan
    )
