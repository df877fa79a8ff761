"""The posterior method on a tree.

    P(x | counts) is proportional to the product of prior(x_i) over links, and of L_j((A x)_j) over paths

Here x is the links' addloss, A the routing matrix and L_j the likelihood of a count. On a tree the sum over x
is exact on a grid, by `passes`. Learning the settings takes one or two hundred passes over at most a sample
of the tree, and the answer a few over all of it.

The model y = A x is that of Arya and Veitch (arXiv 1108.1377). The method is derived here.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.blas import one_blas_thread
from losstomo_graph.inference.bayes.prior import BOUNDS, Role, Settings, bare
from losstomo_graph.inference.bayes.repliers import USUALLY_RATIONS
from losstomo_graph.inference.tree.averaging import ShareProfile
from losstomo_graph.inference.tree.detectable import detectable_on_tree
from losstomo_graph.inference.tree.grid import Grid, fit_grid
from losstomo_graph.inference.tree.intervals import loss_intervals
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.passes import Model, Posterior
from losstomo_graph.inference.tree.peaks import find_peaks, seen_settings
from losstomo_graph.inference.tree.sample import sample_of, shares_of_whole
from losstomo_graph.support.arrays import Floats, Ints, to_addloss

_POINTS = 160  # of the grid at most, since a pass costs their square
_SMALL_TREE = 1500  # links; up to here the data say too little for one choice of settings to do
_SETTINGS_AVERAGED = 16  # each keeps its own passes in memory
_DEAD = 100.0  # an addloss past every finite point of a grid, so that a limit of 100% stays finite


@one_blas_thread()
def tree_posterior(
    parent: Ints,
    leaves: Ints,
    sent: Ints,
    lost: Ints,
    hops: Ints,
    role: Ints | None = None,
    *,
    min_loss: float = 0.0,
    min_probability: float = 0.5,
    rations: float = USUALLY_RATIONS,
) -> Belief:
    """How likely each link of a forest is to be lossy, and how much it then loses.

    `parent`, `hops` and `role` have an entry per link: its parent, which comes before it, or -1; its number
    of physical links; and its `Role`. `leaves`, `sent` and `lost` have one per path, and every leaf ends one.
    Time and memory are linear in the links.
    """
    counts = TreeCounts.of(parent, leaves, sent, lost, hops, role)
    model = Model(counts, _grid_for(counts), rations)
    of_any_size, weights = _posteriors(counts, model)
    parts = [part.at_least(min(float(to_addloss(min_loss)), _DEAD)) for part in of_any_size]

    probability = np.clip(weights @ [part.probability for part in parts], 0, 1)
    named = probability >= min_probability
    low, loss, high = loss_intervals(parts, weights, probability, named)
    prior = weights @ [part.prior for part in parts]
    logs = weights @ np.log([astuple(part.settings) for part in parts])
    learned = Settings(*np.exp(logs).tolist()).learned(float(prior[bare(counts.role) <= Role.LAST].mean()))
    minor = np.zeros(len(named))
    if min_loss:
        lossy = weights @ [part.probability for part in of_any_size]
        smaller = (lossy >= min_probability) & ~named
        minor = np.where(smaller, loss_intervals(of_any_size, weights, lossy * smaller, smaller)[1], 0)
    strays = tuple(np.flatnonzero(weights @ [part.stray for part in parts] > 0.5).tolist())
    detectable = detectable_on_tree(
        counts,
        model.grid,
        learned,
        np.maximum(prior, BOUNDS["share"][0]),
        np.where(named, to_addloss(loss), 0),
    )

    def any_lossy(links: Sequence[int]) -> float:
        return float(weights @ [part.any_lossy(links, counts.parent) for part in parts])

    return Belief(probability, prior, loss, low, high, minor, detectable, any_lossy, learned, strays)


def _grid_for(counts: TreeCounts) -> Grid:
    """A router's count is summed over many routes and may be withheld, so it asks for no finer grid."""
    sent = np.where(counts.withholds, np.minimum(counts.sent, int(np.median(counts.sent))), counts.sent)
    return fit_grid(sent, np.rint(counts.lost * (sent / counts.sent)).astype(np.intp), _POINTS)


def _posteriors(counts: TreeCounts, model: Model) -> tuple[list[Posterior], Floats]:
    """Under the settings that the data choose, with their weights."""
    sample = sample_of(counts)
    names = [name for name in BOUNDS if name != "dead" or (sample.lost == sample.sent).any()]
    learner = model if sample is counts else Model(sample, model.grid, model.rations)
    peaks = find_peaks(learner.log_evidence, names, seen_settings(sample))
    if sample is not counts:
        return [_of_whole(model, peak.best) for peak in peaks], np.array(list(peaks.values()))
    settings: dict[Settings, float] = defaultdict(float)
    for peak, weight in peaks.items():
        ridge, links, draws = ShareProfile(peak), len(counts.parent), {peak.best: 1.0}
        if links <= _SMALL_TREE or (peak.best.share * links > 0.5 and ridge.is_long):
            draws = ridge.draws(math.ceil(_SETTINGS_AVERAGED * weight))
        for each, part in draws.items():
            settings[each] += weight * part
    return [Posterior(model, each) for each in settings], np.array(list(settings.values()))


def _of_whole(model: Model, from_sample: Settings) -> Posterior:
    first = Posterior(model, from_sample)
    if (shares := shares_of_whole(first)) is None:
        return first
    del first  # it is large
    return Posterior(model, shares)
