"""The lower quantiles of the beta distribution.

`scipy.special.betaincinv` gives them too, but its import adds a fifth to the time of `locate` on one mtr
report. That leaves no room under the limit of 2.5 times the floor, as `benchmarks/commands.py mtr` times it.

On t = logit(x) the density is exp(g(t)), with g(t) = a t - (a + b) log(1 + e^t) - log B(a, b). As g is
concave, so is the logarithm of the mass below t, and Newton's method on it converges from anywhere. That mass
is summed by Gauss-Laguerre quadrature. The cost is `_NODES * _STEPS` terms for each distribution,
whatever its parameters. Derived here, and tested against scipy.
"""

import math

import numpy as np

from losstomo_graph.support.arrays import Floats

_NODES = 64  # enough for six digits
_STEPS = 20  # from the mode, each step halves the distance until the last few square it
_PER_WIDTH = 4  # units of the quadrature's own variable, in a standard deviation at the peak


def quantile_logit(a: Floats, b: Floats, tail: float) -> Floats:
    """The logit of the x below which Beta(a, b) has the mass `tail`, for b >= 1 and a tail under a half.

    >>> round(float(quantile_logit(np.ones(1), np.ones(1), 0.2)[0]), 6) == round(math.log(0.2 / 0.8), 6)
    True
    """
    a, b = a[:, None], b[:, None]
    log_beta = np.vectorize(lambda a, b: math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b))(a, b)
    nodes, weights = np.polynomial.laguerre.laggauss(_NODES)

    def log_density(t: Floats) -> Floats:
        return np.asarray(-a * np.logaddexp(0, -t) - b * np.logaddexp(0, t) - log_beta)

    t = np.log(a / b)
    for _ in range(_STEPS):
        x, rest = np.exp(-np.logaddexp(0, -t)), np.exp(-np.logaddexp(0, t))
        rate = np.maximum(a * rest - b * x, np.minimum(_PER_WIDTH * np.sqrt((a + b) * x * rest), a))
        here = log_density(t)
        mass_over_density = np.exp(log_density(t - nodes / rate) - here + nodes) @ weights[:, None] / rate
        t -= (here + np.log(mass_over_density / tail)) * mass_over_density
    return np.asarray(t[:, 0])
