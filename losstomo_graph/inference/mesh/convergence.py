"""Whether the sampler's chains agree, by the split potential scale reduction factor.

Each chain is cut into two halves of n draws. With W the mean variance within a half, and B / n the variance
of the halves' means,

    R-hat = sqrt(((n - 1) / n * W + B / n) / W).

It is near 1 if every chain has been everywhere, and large if chains keep apart or still drift. The chains
start from one pattern, so an account of the counts that none of them reached goes unnoticed.

The cost is linear in the draws. Source: Stan Reference Manual, "Potential Scale Reduction".
"""

import numpy as np

from losstomo_graph.support.arrays import Flags, Floats

# Stan asks for 1.1 of long chains. Ours are many and short, and pool well as long as each one moves.
# Past this, about half of the variance lies between the halves.
_MOST_R_HAT = 2**0.5
_SLIGHT = 0.1  # a standard deviation of the halves' chances, under which no verdict hangs on them


def split_r_hat(draws: Floats) -> Floats:
    """The R-hat of each quantity, from draws as sweep by quantity by chain. It is 1 for a constant.

    >>> alike, apart = [[0, 1], [1, 0]] * 10, [[0, 1]] * 19 + [[1, 0]]
    >>> split_r_hat(np.stack([alike, apart], axis=1)).round(2).tolist()
    [0.95, 2.52]
    """
    halves = _halves(draws)
    length, within = len(halves), halves.var(axis=0, ddof=1).mean(axis=1)
    pooled = (length - 1) / length * within + halves.mean(axis=0).var(axis=1, ddof=1)
    with np.errstate(divide="ignore"):
        return np.asarray(np.sqrt(np.divide(pooled, within, out=np.ones_like(pooled), where=pooled > 0)))


def unmixed(lossy: Floats) -> Flags:
    """The links on which the chains disagree, from each draw's chance that the link is lossy."""
    spread = _halves(lossy).mean(axis=0).std(axis=1)
    return np.asarray((split_r_hat(lossy) > _MOST_R_HAT) & (spread > _SLIGHT))


def _halves(draws: Floats) -> Floats:
    length = len(draws) // 2
    return np.concatenate([draws[:length], draws[-length:]], axis=2)
