"""Whether the runs that counted at each hop saw the same loss as all the probes on their paths.

A trace of a quiet minute would clear every router of a loss that the pings met at another time, and leave
the last link to take the blame. So each run's count at its own target is set beside the path's.
"""

import math
from itertools import compress

import numpy as np

from losstomo_graph.analysis.samples import Samples
from losstomo_graph.support.arrays import Flags, Floats

_DEVIANCE = 5.4  # chance exceeds it once in a hundred times, on each side


def loss_seen(samples: Samples, steady: Floats, ordered: Flags, withholds: Flags) -> Floats:
    """For each router's count: the loss that its runs saw at their targets, over that of the same paths.

    It is 1 where chance explains the difference. A count whose probes are `ordered` has its spells taken
    out, as the paths have. Any other must match their `steady` loss. A count is spread over this many
    times its probes, so the ratio never makes them more than the paths had.
    """
    large = samples.large.tolist()
    figures = zip(steady.tolist(), (samples.lost / samples.sent).tolist(), samples.sent.tolist(), strict=True)
    rates = dict(compress(zip(zip(samples.hops, large, strict=True), figures, strict=True), ~withholds))
    ratios = np.ones(len(samples))
    for index in np.flatnonzero(samples.replier).tolist():
        probes, seen, expected, on_paths = 0, 0, 0.0, {}
        for run in samples.runs[index]:
            if run.at_target and (rate := rates.get((run.path or (), large[index]))):
                probes += run.at_target.sent
                seen += run.at_target.lost
                expected += run.at_target.sent * rate[bool(ordered[index])]
                on_paths[run.path] = rate[2]
        if 0 < expected < probes:
            fates = (seen, expected), (probes - seen, probes - expected)
            if 2 * sum(count * math.log(count / usual) for count, usual in fates if count) > _DEVIANCE:
                ratios[index] = min(seen / expected, max(sum(on_paths.values()) / probes, 1))
    return ratios
