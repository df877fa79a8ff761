"""What probes can show. A loss is shown if its link would be named in about four runs of five.

Let n be the probes, counting a burst once, and q the loss of their paths if the link is clean. Let p be the
loss that they would see in an unlucky run if it is lossy. The link is named where

    n * KL(p || q) + log P(a lossy link's loss is within the count's error of p) > -log share,

with KL the Kullback-Leibler divergence between two coins. That is Laplace's rule for the Bayes factor. It is
solved for the loss or for n by bisection, in about ten steps for all links at once. Derived here.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.likelihood import dispersion
from losstomo_graph.inference.bayes.prior import (
    BACKGROUND_DEVIATION,
    LEAST_ADDLOSS,
    MOST_ADDLOSS,
    Hyperparameters,
)
from losstomo_graph.inference.bayes.replies import Replies, State
from losstomo_graph.support.arrays import Flags, Floats, Ints, to_addloss, to_angle, to_loss
from losstomo_graph.support.grouping import distinct

UNLUCKY = 0.85  # standard errors under its mean that a count falls in one run of five
NO_PROBES = 1e-9  # stands for none, so that a standard error is huge and not undefined
_ROOM = 2.0  # standard errors: the counts allow what lies within the usual 95% interval
_USUAL = 3  # standard errors above the median, past which a path is taken to cross a lossy link
_MOST_PROBES = 1e10  # past this, nobody could send them
_LONG_PATH = 20  # physical links; few routes are longer
_ALMOST_DEAD = 0.99  # keeps the addloss finite; a greater loss is no easier to see
_PRECISION = 1.03  # answers are shown to two digits
_NOT_QUITE_0, _NOT_QUITE_1 = 1e-9, 1 - 1e-12  # chances are kept off the ends, for their logarithms
_LEAST_MASS = 1e-6  # so that enough probes outweigh the prior at any loss


def least_loss(
    probes: ArrayLike, baseline: ArrayLike, learned: Hyperparameters, share: ArrayLike, hops: ArrayLike = 1
) -> Floats:
    """The least loss that a link shows to this many probes, on top of a baseline addloss; 1 if none.

    `share` is the link's chance of being lossy before the probes are sent. Arguments broadcast.
    """
    given = np.broadcast_arrays(probes, baseline, share, hops)
    first, number = distinct(*(each.ravel() for each in given))  # most links have many alike
    probes, baseline, share, hops = (each.ravel()[first] for each in given)
    least = _bisect(
        lambda addloss: _shows(addloss, probes, baseline, learned, share, hops),
        np.full(len(first), LEAST_ADDLOSS),
        MOST_ADDLOSS,
    )
    return to_loss(least)[number].reshape(given[0].shape)


def telling_probes(replies: Replies, states: Floats) -> Floats:
    """The probes of each path that could have shown a small loss, with each known burst as one.

    A router that lost any may be withholding, so its count could not, and nor could one that is not honest.
    """
    blind = (replies.router & (replies.lost > 0)) | (states[State.HONEST] < 0.5)
    return np.where(blind, 1, np.maximum(replies.sent * replies.worth, 1))


def room_for_background(learned: Hyperparameters, crossings: Floats) -> Floats:
    """How many times the learned background the paths that avoid a link would still allow.

    A faint loss on the link passes for that much background. `crossings` counts each probe of those paths
    once for each physical link that it crosses.
    """
    bursts = learned.background * np.maximum(crossings, 0) / dispersion(learned.burst)
    return np.asarray(np.exp(_ROOM / np.sqrt(bursts + BACKGROUND_DEVIATION**-2)))


def usual_paths(sent: Ints, lost: Ints) -> Flags:
    """The paths that lose no more than the median one, give or take chance."""
    rate = lost / sent
    return np.asarray(rate <= np.median(rate) + _USUAL * np.sqrt((np.median(rate) + 1 / sent) / sent))


def probes_needed(belief: Belief, sent: Ints, lost: Ints, loss: float) -> int | None:
    """The probes that each path needs to show this loss on a link that only one path crosses.

    That is the hardest place to see it. None means that no number would do: the loss is like the
    background. `sent` and `lost` are the counts that gave the belief.
    """
    usual = usual_paths(sent, lost)
    baseline = (lost[usual].sum() + 0.5) / (sent[usual].sum() + 1)
    # On a path with no lossy link, this much is as far as the background goes.
    baseline = min(float(to_addloss(baseline)), _LONG_PATH * belief.learned.background)
    return _probes_for(belief, float(to_addloss(loss)), baseline)


def probes_to_settle(belief: Belief, suspects: Sequence[int], sent: Ints, lost: Ints) -> int | None:
    """The probes that each path needs to convict or clear these links, or None if no number would do.

    `sent` and `lost` are the counts of the paths that cross them.
    """
    links = list(suspects)
    faintest = float(
        to_addloss(min(max(belief.low[links].min(), belief.loss[links].min() / 2), _ALMOST_DEAD))
    )
    seen = float(to_addloss((lost.sum() + 0.5) / (sent.sum() + 1)))
    needed = _probes_for(belief, faintest, max(seen - faintest, belief.learned.background))
    return needed and max(needed, _round_up(2 * float(np.median(sent))))


def _probes_for(belief: Belief, addloss: float, baseline: float) -> int | None:
    learned, addloss = belief.learned, min(addloss, MOST_ADDLOSS)
    least = _bisect(
        lambda probes: _shows(addloss, probes, baseline, learned, belief.lossy_share, 1),
        np.ones(()),
        _MOST_PROBES,
    )
    return _round_up(float(least)) if np.isfinite(least) else None


def _round_up(count: float) -> int:
    """Round a count up to two significant digits."""
    unit: int = 10 ** max(math.floor(math.log10(count)) - 1, 0)
    return math.ceil(count / unit) * unit


def _bisect(enough: Callable[[Floats], Flags], low: Floats, most: float) -> Floats:
    """The least value from `low` to `most` that is enough, to within `_PRECISION`, or infinity."""
    ratio = most / float(low.min())
    possible = enough(low * ratio)
    while ratio > _PRECISION:
        ratio **= 0.5
        low = np.where(enough(low * ratio), low, low * ratio)
    return np.where(possible, low * ratio, np.inf)


def _shows(
    addloss: ArrayLike,
    probes: ArrayLike,
    baseline: ArrayLike,
    learned: Hyperparameters,
    share: ArrayLike,
    hops: ArrayLike,
) -> Flags:
    """Whether an unlucky count would still outweigh the prior odds against a link with this addloss."""
    addloss, odds_against = np.asarray(addloss), -np.log(share)
    trials = np.asarray(probes) / dispersion(learned.burst) + NO_PROBES
    # A clean link's own background has a tail, which the loss must clear however many probes there are.
    excess = np.maximum(addloss - learned.clean.exceeded_with(share) * np.asarray(hops), 0)
    clean = np.clip(to_loss(baseline), _NOT_QUITE_0, 1 - _NOT_QUITE_0)
    angle = to_angle(to_loss(baseline + excess)) - UNLUCKY / 2 / np.sqrt(trials)
    seen = np.clip(np.sin(np.maximum(angle, 0)) ** 2, clean, _NOT_QUITE_1)
    evidence = trials * (seen * np.log(seen / clean) + (1 - seen) * np.log((1 - seen) / (1 - clean)))
    # The prior must also put the loss within the count's error of what was seen.
    error = np.sqrt(np.pi / 2 * seen / (1 - seen) / trials)
    within = learned.lossy_above(addloss * addloss / (addloss + error)) - learned.lossy_above(addloss + error)
    return np.asarray((evidence > odds_against - np.log(within + _LEAST_MASS)) & (trials * seen >= 1))
