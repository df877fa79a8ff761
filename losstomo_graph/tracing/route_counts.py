"""Which counts say something about the loss on a traced route."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter

from losstomo_graph.model.evidence import FEWEST_ROUNDS, Counts, Observation, Route, is_dead
from losstomo_graph.support.g_test import g_of_one_loss

FROM_TRACES = (
    "With no pings, the counts are the probes of each trace that followed the target's first reply. They are "
    "few, and miss loss that comes in bursts. A ping measurement would say more, for"
)
_SOMETIMES_REACHED = (
    "Only some traces reached the target, so the route may be lossy or down at times. Only pings can say "
    "how much, for"
)
_GAVE_UP = "mtr gave up in silence before a target that answers pings, so its counts were set aside, for"
_ROUTER = (
    "mtr's last row is a router on the way to other targets, which may ration its replies or answer "
    '"unreachable", so the loss in it was set aside, for'
)
_UNEVEN = "Runs on one path differ far beyond chance, so its loss is an average over time (try --window), for"
_UNEVEN_SIGMAS = 5
_UNEVEN_SPREAD = 0.1  # bursts make runs differ too, but not by this much
_reply_ttl = attrgetter("reply_ttl")


def counts_for(
    reached: bool,
    traces: Sequence[Route],
    seen: list[Observation],
    is_middle_hop: bool,
    note: Callable[[str], None],
) -> list[Observation]:
    """The counts to use for a path: its runs without those that mislead, or else the traces' own counts.

    `is_middle_hop` says that the path's target is a router on the way to other targets.
    """
    if not seen:
        return _own_counts(traces, note)
    kept = seen
    if not reached and any(each.counts and not (each.from_trace or is_dead(each.counts)) for each in seen):
        kept, reason = [each for each in seen if not each.from_trace], _GAVE_UP
    elif is_middle_hop and all(trace.guessed for trace in traces):
        lossy = any(each.lost for each in seen if each.from_trace)
        kept, reason = [each for each in seen if not (lossy and each.from_trace)], _ROUTER
    if len(kept) < len(seen):
        note(reason)
    if len(kept) > 1 and sum(each.time is not None for each in kept) < FEWEST_ROUNDS:
        by_class = defaultdict(list)
        for each in kept:
            if not (each.counts and each.counts.probes):
                by_class[each.size, each.flow].append(each)
        if any(map(_are_uneven, by_class.values())):
            note(_UNEVEN)
    # mtr and fping do not show the replies' TTL, which tells of the way back, but a trace may.
    if ttl := next(filter(None, map(_reply_ttl, traces)), None):
        kept = [each if each.reply_ttl else replace(each, reply_ttl=ttl) for each in kept]
    return kept


def _own_counts(traces: Sequence[Route], note: Callable[[str], None]) -> list[Observation]:
    """The traces' counts at their target; none if only some arrived, since those would look clean."""
    if len({trace.reached for trace in traces}) > 1:
        note(_SOMETIMES_REACHED)
        return []
    counted = [
        Observation(
            each.target,
            each.source,
            evidence=Counts(*each.counts),
            round_trip=True,
            from_trace=True,
            size=each.size,
            flow=each.flow,
        )
        for each in traces
        if each.counts and each.counts[0]
    ]
    if counted:
        note(FROM_TRACES)
    return counted


def _are_uneven(observations: Sequence[Observation]) -> bool:
    """Whether a G-test rejects one loss for all runs, by Wilson and Hilferty's normal approximation."""
    runs = [(each.counts.sent, each.counts.lost) for each in observations if each.counts]
    rates = [lost / sent for sent, lost in runs]
    if not runs or max(rates) - min(rates) < _UNEVEN_SPREAD:
        return False
    freedom = len(runs) - 1
    variance = 2 / (9 * freedom)
    return math.cbrt(g_of_one_loss(runs) / freedom) > 1 - variance + _UNEVEN_SIGMAS * math.sqrt(variance)
