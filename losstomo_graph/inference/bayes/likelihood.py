"""The chance of losing `lost` of `sent` probes, when losses may come in bursts.

A probe repeats the fate of the one before with chance `1 - 1/burst`, and otherwise draws its own.
That is Gilbert's two-state chain: rare losses come in geometric runs of mean `burst`, and `burst = 1`
is the binomial. With `fail` and `recover` the chances of leaving each state, a = lost - 1 and
b = arrived - 1, the orders that have j further runs of each kind add up to

    (1 - recover)^a (1 - fail)^b * sum over j of C(a, j) C(b, j) w^j * ends(j),
    w = fail * recover / ((1 - fail) (1 - recover)),

where `ends` is for the first and last probes. The cost is at most `_EXACT_RUNS` terms a value, whatever the
count. The sum and its saddle point are derived here.
"""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.support.arrays import Floats, to_loss

Burst = TypeVar("Burst", float, Floats)

_EXACT_RUNS = 12  # longer sums over the number of runs go by their saddle point, which is then close
_ALMOST_ALL = 1 - 1e-15  # keeps a logarithm finite where every gap ends a run
_NEVER = 1e-60  # stands for a chance of 0, so that every logarithm is finite


def dispersion(burst: Burst) -> Burst:
    """How many times the binomial's variance a long count has."""
    return 2 * burst - 1


def log_likelihood(sent: ArrayLike, lost: ArrayLike, addloss: ArrayLike, burst: ArrayLike = 1.0) -> Floats:
    """The log chance of the count on a path of this addloss. Arguments broadcast; the result is finite.

    >>> round(float(np.exp(log_likelihood(2, 1, np.log(2)))), 6)
    0.5
    """
    lost, burst = np.asarray(lost, dtype=np.float64), np.asarray(burst, dtype=np.float64)
    arrived = np.asarray(sent, dtype=np.float64) - lost
    loss = np.maximum(to_loss(addloss), _NEVER)
    passing = np.maximum(np.exp(-np.asarray(addloss, dtype=np.float64)), _NEVER)
    if burst.size and (burst == burst.flat[0]).all():
        burst = burst.flat[0]  # what follows from it is then worked out once for all counts
    if np.all(burst == 1):
        orders = _log_factorial(lost + arrived) - _log_factorial(lost) - _log_factorial(arrived)
        return np.asarray(orders + lost * np.log(loss) + arrived * np.log(passing))

    fail, recover = loss / burst, passing / burst
    stay_up, stay_down = 1 - 1 / burst + recover, 1 - 1 / burst + fail
    # Gaps between two lost probes, and between two that arrived: each may end a run.
    lost_gaps, arrived_gaps = np.maximum(lost - 1, 0), np.maximum(arrived - 1, 0)
    log_sum, inverse_runs = _sum_over_runs(lost_gaps, arrived_gaps, fail * recover / (stay_up * stay_down))
    # The first and last probes differ, both arrive, or are both lost.
    ends = (
        2 * loss * recover
        + passing * fail * recover / stay_up * np.maximum((arrived_gaps + 1) * inverse_runs - 1, 0)
        + loss * fail * recover / stay_down * np.maximum((lost_gaps + 1) * inverse_runs - 1, 0)
    )
    ends = np.where(lost == 0, passing, np.where(arrived == 0, loss, ends))
    return np.asarray(lost_gaps * np.log(stay_down) + arrived_gaps * np.log(stay_up) + log_sum + np.log(ends))


def _log_factorial(count: Floats) -> Floats:
    distinct, position = np.unique(count, return_inverse=True)
    return np.array([math.lgamma(value + 1) for value in distinct.tolist()])[position].reshape(count.shape)


def _sum_over_runs(a: Floats, b: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The log of the sum over j of C(a, j) C(b, j) weight^j, and the mean of 1 / (j + 1) under its terms."""
    terms = np.minimum(a, b)
    short = terms <= _EXACT_RUNS
    total = np.ones(np.broadcast_shapes(terms.shape, weight.shape))
    inverse, term = total.copy(), total.copy()
    for j in range(1, int(np.max(terms, where=short, initial=0)) + 1):
        term *= np.where(short, (a - j + 1) * (b - j + 1) / j**2, 0)
        term *= weight
        total += term
        inverse += term / (j + 1)
    if short.all():
        return np.log(total), inverse / total
    log_sum, inverse_runs = _saddle_point(np.maximum(a, 1), np.maximum(b, 1), weight)
    return np.where(short, np.log(total), log_sum), np.where(short, inverse / total, inverse_runs)


def _saddle_point(a: Floats, b: Floats, weight: Floats) -> tuple[Floats, Floats]:
    peak = 2 * a * b / (a + b + np.sqrt((a - b) ** 2 + 4 * a * b / weight))
    of_a, of_b = np.minimum(peak / a, _ALMOST_ALL), np.minimum(peak / b, _ALMOST_ALL)
    # The small constants carry both forms over to their limits at a peak of 0.
    width = 2 * np.pi * peak * (2 - of_a - of_b) + 1 / (1 + 4 * peak)
    log_sum = -a * np.log1p(-of_a) - b * np.log1p(-of_b) - np.log(width) / 2
    return log_sum, 1 / np.sqrt(peak * (peak + 0.5 + of_a + of_b) + 1 / (1 + peak))
