"""The times at which a route changed for good, as opposed to varying from trace to trace."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from operator import itemgetter

from losstomo_graph.tracing.traces import Trace

_CHANCE = 1e-3  # that balancing alone would sort the traces so, at any of the places tried
_STAYS = 0.9  # the share of an epoch's traces that pass a router of its route
_FEWEST = 3  # traces in an epoch; fewer are odd ones


def changes_of(times: Sequence[float], traces: Sequence[Trace]) -> list[float]:
    """The times at which a router that nearly all traces passed gave way to another, never to return.

    A change is put halfway between two traces.
    """
    routers = {trace: trace.routers for trace in set(traces)}
    whole = [(time, routers[trace]) for time, trace in zip(times, traces, strict=True) if trace.whole]
    whole.sort(key=itemgetter(0))
    cuts, parts = [], [whole]
    while parts:
        part = parts.pop()
        if cut := _best_cut([passed for _, passed in part]):
            cuts.append((part[cut - 1][0] + part[cut][0]) / 2)
            parts += [part[:cut], part[cut:]]
    return sorted(cuts)


def _best_cut(traces: Sequence[set[str]]) -> int | None:
    """The number of traces before the surest change, if there is one."""
    if (size := len(traces)) < 2 * _FEWEST:
        return None
    count = Counter(chain.from_iterable(traces))
    changed = [place for place in range(1, size) if traces[place] != traces[place - 1]]
    first = {router: place for place in reversed([0, *changed]) for router in traces[place]}
    last = {router: place - 1 for place in [*changed, size] for router in traces[place - 1]}
    best, least = None, math.log(_CHANCE / max(len(count), 1))
    for router, times in sorted(count.items()):
        start, stop = first[router], last[router] + 1
        if times < max(_FEWEST, _STAYS * (stop - start)):
            continue
        # The log of the chance that its traces would all fall in one span of this length.
        ways = math.comb(stop - start, times) * (size - stop + start + 1)
        chance = math.log(ways) - math.log(math.comb(size, times))
        for cut in (start, stop):
            # A router that only falls silent is no change: another must take its place.
            if chance < least and _FEWEST <= cut <= size - _FEWEST and _differ(traces[cut - 1], traces[cut]):
                best, least = cut, chance
    return best


def _differ(before: set[str], after: set[str]) -> bool:
    return bool(before - after and after - before)
