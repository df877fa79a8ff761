"""How much each link loses if it is lossy, over all the hyperparameters that were averaged.

    P(loss <= x | lossy) is proportional to the sum over draws of weight * P(lossy) * P(loss <= x | lossy)

Each term is known by its quantiles. A refined link costs the grid's points times the quantiles, for each
draw. A rough one takes the addloss above it as known, and costs the points alone. Derived here.
"""

import numpy as np

from losstomo_graph.inference.bayes.belief import INTERVAL, NEGLIGIBLE
from losstomo_graph.inference.tree.passes import EVEN_LEVELS, Posterior
from losstomo_graph.support.arrays import Flags, Floats, to_loss

_REPORTED = np.array(INTERVAL)
_UNLIKELY = 0.05  # links less likely than this get a rough interval
_MOST_REFINED = 2000  # as do all but this many of those that are not named, which bounds the time
_NO_WEIGHT = 1e-200  # so that the weights of a surely clean link still have a sum


def loss_intervals(parts: list[Posterior], weights: Floats, probability: Floats, named: Flags) -> Floats:
    """The 5%, 50% and 95% points of each link's loss, as three rows."""
    refined = named.copy()
    refined[np.argsort(np.where(named, 0, -probability), kind="stable")[:_MOST_REFINED]] = True
    refined &= named | (probability > _UNLIKELY)
    links, heaviest = np.flatnonzero(refined), parts[weights.argmax()]
    quantiles = np.empty((len(named), len(_REPORTED)))
    # The other links are in no stretch, so nothing is said of their loss.
    quantiles[:] = to_loss(heaviest.hyper.typical)
    rough = np.flatnonzero(~refined & (probability >= NEGLIGIBLE))
    quantiles[rough] = heaviest.rough_loss_quantiles(rough, _REPORTED)
    if len(parts) == 1:
        quantiles[links] = heaviest.loss_quantiles(links, _REPORTED)
        return quantiles.T

    losses = np.stack([part.loss_quantiles(links, EVEN_LEVELS) for part in parts], axis=1)
    shares = weights * np.array([part.probability[links] for part in parts]).T
    for link, of_parts, share in zip(links, losses, shares, strict=True):
        quantiles[link] = mixed_interval(of_parts, share)
    return quantiles.T


def mixed_interval(quantiles: Floats, shares: Floats) -> Floats:
    """The 5%, 50% and 95% points of a mixture, whose parts each have a row of `EVEN_LEVELS`."""
    order = np.argsort(quantiles, axis=None)
    weights = (shares + _NO_WEIGHT).repeat(len(EVEN_LEVELS))[order]
    below = (np.cumsum(weights) - weights / 2) / weights.sum()
    return np.asarray(np.interp(_REPORTED, below, quantiles.ravel()[order]))
