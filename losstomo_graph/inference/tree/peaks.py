"""Rival accounts of the same counts.

Where few paths lose anything, "each had one long burst" and "each has a lossy link" both fit, and a climb
meets the first before it can learn the second. So each is climbed apart, and weighed by Laplace's rule:

    mass is proportional to the posterior at the peak, times the product of its widths.

The cost is one climb or two, and two more where those find bursts. Derived here.
"""

import numpy as np

from losstomo_graph.inference.bayes.learning import Ascent, LogEvidence
from losstomo_graph.inference.bayes.prior import ABOVE_BACKGROUND, BOUNDS, Hyperparameters
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.support.arrays import to_addloss

_BURSTY = 2.0  # shorter bursts cannot pass for a lossy link, and peaks closer than this factor are one
_SLIGHT = 0.01  # of the highest peak's mass; less would not show in a probability


def seen_in(counts: TreeCounts) -> Hyperparameters | None:
    """Hyperparameters read off the counts: the usual path is the background, and any far above it a fault."""
    replies = counts.replies
    trusted = ~replies.router & ~replies.silent
    addloss = to_addloss(replies.lost / (replies.sent + 1))[trusted]
    hops = np.maximum(counts.total_above(counts.hops)[counts.leaves], 1)[trusted]
    background = float(np.median(addloss / hops)) if len(hops) else 0.0
    lossy = addloss[addloss > ABOVE_BACKGROUND * background * hops]
    if not (background and len(lossy)):
        return None
    seen = {"background": background, "share": len(lossy) / len(counts.parent), "typical": np.median(lossy)}
    return Hyperparameters(**{name: float(np.clip(value, *BOUNDS[name])) for name, value in seen.items()})


def find_peaks(
    log_evidence: LogEvidence, names: list[str], seen: Hyperparameters | None
) -> dict[Ascent, float]:
    """The peaks of the hyperparameters' posterior, with the share of its mass that each holds.

    With sharp counts a climb can end far too low, where the background has swallowed the faults, or a
    shared factor the background. So the hyperparameters that are `seen` in the counts are a second start.
    """
    first = Ascent(log_evidence, Hyperparameters(), names)
    first.climb()
    if seen:
        second = Ascent(log_evidence, seen, names)
        second.climb()
        first = max(first, second, key=Ascent.log_mass)
    if first.best.burst < _BURSTY:
        return {first: 1.0}
    steady = Ascent(log_evidence, Hyperparameters(), [name for name in names if name != "burst"])
    rival = Ascent(log_evidence, steady.climb(), names)
    if rival.climb().burst > first.best.burst / _BURSTY:
        return {max(first, rival, key=Ascent.log_mass): 1.0}
    masses = np.array([first.log_mass(), rival.log_mass()])
    weights = np.exp(masses - masses.max())
    weights[weights < _SLIGHT] = 0
    return {
        peak: weight
        for peak, weight in zip((first, rival), (weights / weights.sum()).tolist(), strict=True)
        if weight
    }
