"""The replies that a router withholds, summed out of the likelihood of its counts.

A probe that a router must answer meets one more factor than the links on its way: the router's own
withholding, of addloss w. No other count shares that factor, so it is integrated out:

    P(count | z) = HONEST * L(z) + RATIONS * integral of L(z + w) dF(w) + MUTE * [nothing came back]

Here z is the addloss on the way, L the likelihood of a count, and F even in the logarithm of the withheld
share. The hops of a route are probed at the same time, so a burst hits them all alike, and L allows for none.
Such a count caps z firmly, but shows loss only where other counts agree with it. The cost is
`_CELLS` terms for each count and value of z.
"""

import math

import numpy as np

from losstomo_graph.inference.bayes.likelihood import log_likelihood
from losstomo_graph.support.arrays import Flags, Floats, Ints, to_addloss, to_angle, to_loss
from losstomo_graph.support.sparse import Sparse

# About a third of routers ration their replies, and a tenth give none.
HONEST, RATIONS, MUTE = 0.6, 0.3, 0.1
LEAST_WITHHELD, MOST_WITHHELD = 0.005, 0.98  # less passes for honest, and more for mute
USUALLY_RATIONS = RATIONS / (HONEST + RATIONS)

_WEIGHT = 5  # how many routers' worth those shares count for, beside the routers at hand
_PLAINLY = 3  # standard errors of one count, which is about two of a difference
_REACH = 6  # standard errors on each side of a count, beyond which its likelihood is taken as 0
_CELLS = 24  # so each is half a standard error wide
_ALL_LOST = 50.0  # an addloss that stands for infinity, so that differences are defined
_ROWS_AT_ONCE = 128  # keeps the work in the processor's cache


def rationing_share(paths: Sparse, sent: Ints, lost: Ints, withholds: Flags) -> float:
    """The share of these repliers that ration, which differs with the network and the rate of probing.

    One does if it lost plainly more than some path that goes as far.
    """
    if not withholds.any():
        return USUALLY_RATIONS
    angles, errors = to_angle(lost / sent), 1 / (2 * np.sqrt(sent))
    carried = paths.transposed
    most = np.minimum.reduceat((angles + _PLAINLY * errors)[carried.column], carried.offsets[:-1])
    ceiling = np.maximum.reduceat(most[paths.column], paths.offsets[:-1])
    answering = withholds & (lost < sent)
    rationing = np.count_nonzero(answering & (angles > ceiling))
    # Behind a lossy link, only a large withheld share would show.
    seen, limit = (
        np.sin(np.minimum(each, np.pi / 2)) ** 2 for each in (ceiling - _PLAINLY * errors, ceiling)
    )
    least = np.clip(limit - seen, LEAST_WITHHELD, MOST_WITHHELD)[answering]
    could_show = np.log(MOST_WITHHELD / least).sum() / math.log(MOST_WITHHELD / LEAST_WITHHELD)
    return float((rationing + _WEIGHT * USUALLY_RATIONS) / (max(could_show, rationing) + _WEIGHT))


def log_withheld(sent: Ints, lost: Ints, addloss: Floats, rations: float = USUALLY_RATIONS) -> Floats:
    """Counts by addlosses: the log of the last two terms.

    `rations` is the share that ration, of the repliers that answer at all.

    >>> little, too_much = np.exp(log_withheld(np.array([200]), np.array([70]), np.array([0.1, 1.5])))[0]
    >>> bool(little > 1e-4 > 1e-100 > too_much)
    True
    """
    table, addloss = np.empty((len(sent), len(addloss))), np.minimum(addloss, _ALL_LOST / 2)
    for start in range(0, len(sent), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        n, k = sent[rows, None], lost[rows, None]
        angles = to_angle(k / n) + np.linspace(-_REACH, _REACH, 2 * _CELLS + 1) / (2 * np.sqrt(n))
        totals = np.minimum(to_addloss(np.sin(np.clip(angles, 0, np.pi / 2)) ** 2), _ALL_LOST)
        edges, middles = totals[:, ::2, None], totals[:, 1::2]
        withheld = np.clip(to_loss(np.maximum(edges - addloss, 0)), LEAST_WITHHELD, MOST_WITHHELD)
        masses = np.diff(np.log(withheld), axis=1) / math.log(MOST_WITHHELD / LEAST_WITHHELD)
        rationed = np.einsum("rc,rcz->rz", np.exp(log_likelihood(n, k, middles)), masses)
        with np.errstate(divide="ignore"):
            table[rows] = np.log(HONEST * rations / (1 - rations) * rationed + MUTE * (k == n))
    return table


def with_withholding(if_honest: Floats, withheld: Floats) -> Floats:
    """The whole log-likelihood, from that of an honest replier and `log_withheld`."""
    return np.asarray(np.logaddexp(math.log(HONEST) + if_honest, withheld))
