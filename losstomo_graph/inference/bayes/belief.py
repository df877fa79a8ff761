"""What an engine concludes of each factor, on a tree or on a mesh."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from losstomo_graph.support.arrays import Floats

AnyLossy = Callable[[Sequence[int]], float]
"""The chance that at least one of these factors is lossy."""


INTERVAL = (0.05, 0.5, 0.95)
"""The quantiles that are reported as `low`, `loss` and `high`."""


NEGLIGIBLE = 0.002
"""A factor with less chance of being lossy adds nothing to a stretch, and its loss need not be worked out."""


@dataclass(frozen=True)
class Learned:
    """The settings that the data chose."""

    lossy_share: float
    background: float  # mean loss of one clean physical link
    burst: float  # mean number of probes lost together; 1 is independent loss
    typical: float = 0.02  # median addloss of a lossy link
    spread: float = 0.45  # half of the lossy links are within a factor 3 ** spread of that
    tail: float = 1.0  # of the background: 1 is exponential, and more is longer


@dataclass(frozen=True)
class Belief:
    """One entry per factor. Losses are fractions, and every value is finite."""

    probability: Floats  # of being lossy, by `min_loss` or more
    prior: Floats  # the same, before its counts were seen
    loss: Floats  # the median if it is lossy
    low: Floats  # the 90% interval if it is lossy
    high: Floats
    minor: Floats  # the median loss of a factor that is lossy by less than `min_loss`; 0 for the others
    detectable: Floats  # the least loss that these probes would probably have shown; 1 if none
    any_lossy: AnyLossy
    learned: Learned
    strays: tuple[int, ...] = ()  # links whose paths lose too little to have crossed the links above them
    unmixed: tuple[int, ...] = ()  # factors on which the sampler's chains disagree
