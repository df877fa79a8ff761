"""Confidence intervals for a path's loss, from counts of probes."""

from functools import partial
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.errors import InputError
from losstomo_graph.inference.sparsity.beta import quantile_logit
from losstomo_graph.support.arrays import Floats

_FEW = 500  # distinct counts; with more, scipy repays its import


def count_intervals(
    sent: ArrayLike, lost: ArrayLike, confidence: float, kind: str = "wilson", *, rough: bool = False
) -> tuple[Floats, Floats]:
    """Two-sided (low, high) as loss fractions. With nothing sent, that is (0, 1).

    `low` is exactly 0 where nothing was lost, and `high` exactly 1 where everything was. The kind "t" is
    the paper's, and has no width in either case. With `rough`, six digits are enough.
    """
    if kind not in _KINDS:
        raise InputError(f"There is no interval {kind!r}.", f"Choose one of {', '.join(_KINDS)}.")
    if not 0 < confidence < 1:
        raise InputError(f"The confidence is {confidence}.", "Give a number between 0 and 1, such as 0.95.")
    n, k = np.broadcast_arrays(np.asarray(sent, dtype=np.float64), np.asarray(lost, dtype=np.float64))
    wrong = np.flatnonzero(~((k >= 0) & (k <= n) & np.isfinite(n)))
    if wrong.size:
        raise InputError(
            f"Receiver {wrong[0]} lost {k.flat[wrong[0]]:g} of {n.flat[wrong[0]]:g} probes.",
            "The number lost must lie from 0 to the number sent.",
        )
    method = partial(_clopper_pearson, rough=rough) if kind == "clopper-pearson" else _KINDS[kind]
    with np.errstate(divide="ignore", invalid="ignore"):  # only in cells that are replaced below
        low, high = method(n, k, (1 - confidence) / 2)
    return np.where(k == 0, 0.0, np.clip(low, 0, 1)), np.where(k == n, 1.0, np.clip(high, 0, 1))


def _wilson(n: Floats, k: Floats, tail: float) -> tuple[Floats, Floats]:
    z = -NormalDist().inv_cdf(tail)
    centre, spread = k + z * z / 2, z * np.sqrt(k * (n - k) / n + z * z / 4)
    return (centre - spread) / (n + z * z), (centre + spread) / (n + z * z)


def _clopper_pearson(n: Floats, k: Floats, tail: float, rough: bool = False) -> tuple[Floats, Floats]:
    counts, place = np.unique((n + 1j * k).ravel(), return_inverse=True)
    place, n, k = place.reshape(n.shape), counts.real, counts.imag
    if rough and len(counts) <= _FEW:
        odds_low, odds_high = (quantile_logit(np.where(a > 0, a, 1), n - a + 1, tail) for a in (k, n - k))
        low, high = np.exp(-np.logaddexp(0, [-odds_low, odds_high]))
    else:
        from scipy.special import betainccinv, betaincinv

        low, high = betaincinv(k, n - k + 1, tail), betainccinv(k + 1, n - k, tail)
    return low[place], high[place]


def _student(n: Floats, k: Floats, tail: float) -> tuple[Floats, Floats]:
    from scipy.special import stdtrit

    loss = np.where(n > 0, k / n, 0.0)
    spread = np.where(n > 1, -stdtrit(n - 1, tail) * np.sqrt(loss * (1 - loss) / (n - 1)), 1.0)
    return loss - spread, loss + spread


_KINDS = {"wilson": _wilson, "clopper-pearson": _clopper_pearson, "t": _student}
