"""The posterior as an engine gives it, on a tree or on a mesh."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.bayes.route_shares import Hashing
from losstomo_graph.support.arrays import Floats
from losstomo_graph.support.sparse import Sparse

INTERVAL = (0.05, 0.5, 0.95)
"""The quantiles that are reported as `low`, `loss` and `high`."""

NEGLIGIBLE = 0.002
"""A factor with less chance of being lossy adds nothing to a stretch, and its loss need not be worked out."""


@dataclass(frozen=True, kw_only=True)
class Belief:
    """The arrays have one entry for each factor. Losses are fractions, and every value is finite."""

    probability: Floats  # of being lossy, by `min_loss` or more
    prior: Floats  # the same, before its counts were seen
    low: Floats  # the median loss if it is lossy, with the 90% interval
    loss: Floats
    high: Floats
    minor: Floats  # the median loss of a factor that is lossy by less than `min_loss`; 0 for the others
    detectable: Floats  # the least loss that these probes would probably have shown; 1 if none
    states: Floats  # states by paths: the probability of each `State`
    any_lossy: Callable[[Sequence[int]], float]  # the probability that at least one of these is lossy
    summed_loss: Callable[[Sequence[int]], Floats]  # if so, `INTERVAL` of the loss of these on one path
    learned: Hyperparameters
    lossy_share: float  # the mean prior of the links
    unmixed: tuple[int, ...] = ()  # factors on which the sampler's chains disagree
    # Given each factor's addloss, paths by factors: the chance that a path met a lossy one. None on a tree.
    crossed: Callable[[Floats], Sparse] | None = None
    hashing: Mapping[Hashing, float] = field(default_factory=dict)  # the posterior of each, where they differ


def averaged(beliefs: Mapping[Hashing, Belief], weights: Mapping[Hashing, float]) -> Belief:
    """One belief from those under several kinds of hashing, which have these posterior weights.

    A loss is that under the kind which most probably has it, and its interval spans those of all that may.
    """
    each, weight = list(beliefs.values()), np.array([weights[hashing] for hashing in beliefs])
    weight /= weight.sum()

    def mean(values: Sequence[Floats | float]) -> Floats:
        return np.tensordot(weight, np.array(values), 1)

    def spanning(intervals: Floats, chances: Floats) -> Floats:
        """`intervals` is kinds by `INTERVAL` by factors, and `chances` kinds by factors."""
        mass = weight[:, None] * chances
        low, loss, high = np.moveaxis(intervals, 1, 0)
        may = mass >= INTERVAL[0] * mass.sum(axis=0)
        return np.stack(
            [np.where(may, low, 1).min(axis=0), mass.argmax(axis=0).choose(loss), (may * high).max(axis=0)]
        )

    def summed_loss(factors: Sequence[int]) -> Floats:
        intervals, chances = zip(
            *((one.summed_loss(factors), one.any_lossy(factors)) for one in each), strict=True
        )
        return np.asarray(spanning(np.array(intervals)[:, :, None], np.array(chances)[:, None])[:, 0])

    chances = np.array([one.probability for one in each])
    low, loss, high = spanning(np.array([(one.low, one.loss, one.high) for one in each]), chances)
    return replace(
        each[weight.argmax()],
        probability=np.minimum(mean(list(chances)), 1),
        low=low,
        loss=loss,
        high=high,
        detectable=np.max(
            [one.detectable for one, its in zip(each, weight, strict=True) if its >= INTERVAL[0]], axis=0
        ),
        states=mean([one.states for one in each]),
        any_lossy=lambda factors: min(float(mean([one.any_lossy(factors) for one in each])), 1),
        summed_loss=summed_loss,
        hashing=weights,
    )
