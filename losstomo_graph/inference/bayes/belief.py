"""The posterior as an engine gives it, on a tree or on a mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.support.arrays import Floats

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
