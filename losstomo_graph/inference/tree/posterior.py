"""The posterior method on a tree.

    P(x | counts) is proportional to the product of prior(x_i) over links, and of L_j((A x)_j) over paths

Here x is the links' addloss, A the routing matrix and L_j the likelihood of a count. On a tree the sum over x
is exact on a grid, by `passes`. Learning the hyperparameters takes one or two hundred passes over at most a
sample of the tree, and the answer a few over all of it.

The model y = A x is that of Arya and Veitch (arXiv 1108.1377). The method is derived here.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.blas import one_blas_thread
from losstomo_graph.inference.bayes.power import telling_probes
from losstomo_graph.inference.bayes.prior import BOUNDS, Hyperparameters, lossy_share
from losstomo_graph.inference.tree.averaging import ShareProfile
from losstomo_graph.inference.tree.detectable import detectable_on_tree
from losstomo_graph.inference.tree.grid import fit_grid
from losstomo_graph.inference.tree.intervals import loss_intervals, mixed_interval
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.passes import Model, Posterior
from losstomo_graph.inference.tree.peaks import find_peaks, seen_in
from losstomo_graph.inference.tree.sample import sample_of, shares_of_whole
from losstomo_graph.support.arrays import Floats, to_addloss

_SMALL_TREE = 1500  # links; up to here the data say too little for one choice of hyperparameters to do
_DRAWS_AVERAGED = 16  # each keeps its own passes in memory
_DEAD = 100.0  # an addloss past every finite point of a grid, so that a limit of 100% stays finite


@one_blas_thread()
def tree_posterior(
    counts: TreeCounts,
    *,
    min_loss: float = 0.0,
    min_probability: float = 0.5,
    hyper: Hyperparameters | None = None,
) -> Belief:
    """How likely each link of a forest is to be lossy, and how much it then loses.

    The hyperparameters are learned unless they are given. Time and memory are linear in the links.
    """
    model = Model(counts, fit_grid(counts.replies))
    of_any_size, weights = ([Posterior(model, hyper)], np.ones(1)) if hyper else _posteriors(counts, model)
    parts = [part.at_least(min(float(to_addloss(min_loss)), _DEAD)) for part in of_any_size]

    probability = np.clip(weights @ [part.probability for part in parts], 0, 1)
    named = probability >= min_probability
    low, loss, high = loss_intervals(parts, weights, probability, named)
    minor = np.zeros(len(named))
    if min_loss:
        lossy = weights @ [part.probability for part in of_any_size]
        smaller = (lossy >= min_probability) & ~named
        minor = np.where(smaller, loss_intervals(of_any_size, weights, lossy * smaller, smaller)[1], 0)
    prior = weights @ [part.prior for part in parts]
    learned = Hyperparameters(*np.exp(weights @ np.log([astuple(part.hyper) for part in parts])).tolist())
    states = np.tensordot(weights, [part.states for part in parts], 1)[:, model.layout.twin[counts.leaves]]
    telling, found = telling_probes(counts.replies, states), np.where(named, to_addloss(loss), 0)

    def any_lossy_by_part(links: Sequence[int]) -> Floats:
        return weights * [part.any_lossy(links, counts.parent) for part in parts]

    def summed_loss(links: Sequence[int]) -> Floats:
        quantiles = np.array([part.summed_quantiles(links, counts.parent) for part in parts])
        return mixed_interval(quantiles, any_lossy_by_part(links))

    return Belief(
        probability=probability,
        prior=prior,
        low=low,
        loss=loss,
        high=high,
        minor=minor,
        detectable=detectable_on_tree(
            counts, telling, model.grid, learned, np.maximum(prior, BOUNDS["share"][0]), found
        ),
        states=states,
        any_lossy=lambda links: float(any_lossy_by_part(links).sum()),
        summed_loss=summed_loss,
        learned=learned,
        lossy_share=lossy_share(prior, counts.role, learned),
    )


def _posteriors(counts: TreeCounts, model: Model) -> tuple[list[Posterior], Floats]:
    """The posteriors under the hyperparameters that the data choose, with their weights."""
    sample = sample_of(counts)
    learner = model if sample is counts else Model(sample, model.grid)
    peaks = find_peaks(learner.log_evidence, sample.replies.learnable(), seen_in(sample))
    if sample is not counts:
        return [_of_whole(model, peak.best) for peak in peaks], np.array(list(peaks.values()))
    drawn: dict[Hyperparameters, float] = defaultdict(float)
    for peak, weight in peaks.items():
        ridge, links, draws = ShareProfile(peak), len(counts.parent), {peak.best: 1.0}
        if links <= _SMALL_TREE or (peak.best.share * links > 0.5 and ridge.is_long):
            draws = ridge.draws(math.ceil(_DRAWS_AVERAGED * weight))
        for each, part in draws.items():
            drawn[each] += weight * part
    return [Posterior(model, each) for each in drawn], np.array(list(drawn.values()))


def _of_whole(model: Model, from_sample: Hyperparameters) -> Posterior:
    first = Posterior(model, from_sample)
    if (shares := shares_of_whole(first)) is None:
        return first
    del first  # it is large
    return Posterior(model, shares)
