"""Whether the runs that counted at each hop saw the same loss as all the probes on their paths.

This rule stands outside the model, which knows of no change in loss where probes have no times. A trace of a
quiet minute would clear every router of a loss that the pings met at another time, and leave the last link to
take the blame. So each run's count at its own target is set beside the path's.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from losstomo_graph.analysis.samples import Samples
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.bayes.replies import Replies, State
from losstomo_graph.model.evidence import Observation
from losstomo_graph.support.arrays import Flags
from losstomo_graph.support.g_test import g_statistic

_BEYOND_CHANCE = 5.4  # a G statistic that chance exceeds once in a hundred times, on each side


def matched_in_time(samples: Samples, steady: Replies, ordered: Flags) -> tuple[Replies, Flags]:
    """The replies with each router's count brought in line with its paths', and those set aside.

    A count whose runs missed the loss is set aside. One whose runs saw more than their share has its losses
    spread over the probes that saw none. A count whose probes are `ordered` has had its spells taken out, as
    the paths have; any other must match their steady loss.
    """
    if not (samples.router | samples.across_outage).any():
        return steady, samples.router
    in_classes = [tuple(members[at] for members in samples.classes.values()) for at in range(len(samples))]
    honest_hosts = np.flatnonzero(
        ~samples.router & (steady.state_priors(Hyperparameters())[State.RATIONS] < 0.5)
    ).tolist()
    sample_of = {(samples.hops[index], in_classes[index]): index for index in honest_hosts}
    steady_loss, whole_loss = (steady.lost / steady.sent).tolist(), (samples.lost / samples.sent).tolist()
    ratio, span_of = np.ones(len(samples)), cache(lambda path: _span(samples.runs[path]))
    for index in np.flatnonzero(samples.router).tolist():
        loss = whole_loss if ordered[index] else steady_loss
        sent, lost, expected, paths = 0, 0, 0.0, set()
        own = _span(samples.runs[index])
        for run in samples.runs[index]:
            if run.at_target and (path := sample_of.get((run.path or (), in_classes[index]))) is not None:
                if own and own > span_of(path) / 2 > 0:
                    continue  # the traces were spread over the same time as the pings
                sent += run.at_target.sent
                lost += run.at_target.lost
                expected += run.at_target.sent * loss[path]
                paths.add(path)
        if 0 < expected < sent and g_statistic(sent, lost, expected / sent) > _BEYOND_CHANCE:
            # A router is lent no more probes than its paths had.
            ratio[index] = min(lost / expected, max(samples.sent[list(paths)].sum() / sent, 1))
    missed = (ratio < 1) | samples.across_outage
    sent_now = np.where(missed, 1, np.rint(steady.sent * ratio)).astype(np.intp)
    return replace(steady, sent=sent_now, lost=np.where(missed, 0, steady.lost)), missed


def _span(runs: Sequence[Observation]) -> float:
    """The time from the first timed probe of these runs, which are in any order, to the last."""
    logs = (run.counts.probes for run in runs if run.counts)
    ends = [log.time[at] for log in logs if log and log.time is not None for at in (0, -1)]
    return float(max(ends) - min(ends)) if ends else 0.0
