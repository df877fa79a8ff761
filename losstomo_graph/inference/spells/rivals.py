"""How well each factor on a path explains a spell of that path, where only some flows may meet it.

With s a path's share and g(q) its log-likelihood ratio for a spell of level q, a factor scores

    per flow:    the sum over its paths of log(1 - s + s * exp(g(q)))
    per packet:  the sum over its paths of g(q * s / the share of the path that showed the spell)

and the two are averaged. Both are the sum of g(q) where routes are known. Derived here.
"""

from collections.abc import Callable

import numpy as np

from losstomo_graph.support.arrays import Floats
from losstomo_graph.support.sparse import Sparse

_CLEARLY = 1.0  # in log odds
_PER_DOUBLING = 2  # levels at which g is worked out; the candidates' own lie further apart


def rival_scores(
    shares: Sparse, witness: int, gains: Floats, gains_at: Callable[[float], Floats]
) -> tuple[Floats, Sparse]:
    """Each factor's score; and factors by paths, the share of the probes that then probably met it.

    `shares` is factors by paths. `gains_at` gives g at so many times the level, of which `gains` is 1.
    """
    if (sure := shares.value == 1).all():
        return shares.dot(gains), shares
    seen = shares.column == witness
    # The candidate's level may be that of the flows that met the factor, or their mean with the others.
    raised = gains_at(1 / shares.value[seen].min())
    missed = np.where(sure, -np.inf, np.log1p(-shares.value * ~sure))
    options = np.log(shares.value) + np.array([gains, raised])[:, shares.column]
    totals = np.array([shares.row_sums(np.logaddexp(each, missed)) for each in options])
    better = (totals[1] > totals[0]) & (shares.value[seen] < 1)
    met, per_flow = np.choose(better[shares.row], options), np.choose(better, totals)

    level = np.rint(_PER_DOUBLING * np.log2(shares.value / shares.value[seen][shares.row]))
    levels, row = np.unique(level, return_inverse=True)
    table = np.array([gains_at(2 ** (each / _PER_DOUBLING)) for each in levels.tolist()])
    per_packet = shares.row_sums(table[row, shares.column])

    sprayed = (per_packet > per_flow + _CLEARLY)[shares.row]
    crossed = shares.with_values(np.where(sprayed, shares.value, 1)).entries(sprayed | seen | (met > missed))
    return np.logaddexp(per_flow, per_packet) - np.log(2), crossed
