"""The posterior method on a tree."""

import numpy as np

from losstomo_graph.inference.arrays import Flags, Ints, to_addloss, to_loss
from losstomo_graph.inference.belief import Belief, Learned
from losstomo_graph.inference.posterior.detectable import detectable_on_tree
from losstomo_graph.inference.posterior.doubts import find_doubts
from losstomo_graph.inference.posterior.grid import fit_grid
from losstomo_graph.inference.posterior.intervals import loss_intervals
from losstomo_graph.inference.posterior.layout import Counts
from losstomo_graph.inference.posterior.learning import Search
from losstomo_graph.inference.posterior.passes import Model, Posterior
from losstomo_graph.inference.posterior.prior import BOUNDS, Settings
from losstomo_graph.inference.posterior.sample import sample_of

_POINTS = 160
_SMALL_TREE = 1500  # links; up to here the data say too little for one choice of settings to do
_SETTINGS_AVERAGED = 16
_SUSPECT = 0.05
_DOWN = 0.5  # a link is down only if its loss is surely above this
_DOWN_PROBES = 3  # and if this many probes or more were sent across it


def tree_posterior(
    parent: Ints,
    leaves: Ints,
    sent: Ints,
    lost: Ints,
    hops: Ints,
    *,
    min_loss: float = 0.0,
    min_probability: float = 0.5,
) -> Belief:
    """How likely each link of a forest is to be lossy, and how much it then loses.

    `parent` and `hops` have an entry per link: its parent, which comes before it, or -1, and its number
    of physical links. `leaves`, `sent` and `lost` have one per path, and every leaf ends one path.
    Time and memory are linear in the links.
    """
    counts = Counts(*(np.asarray(each, dtype=np.intp) for each in (parent, leaves, sent, lost, hops)))
    model = Model(counts, fit_grid(counts.sent, counts.lost, _POINTS))
    settings = _learn(counts, model)
    weights = np.array(list(settings.values()))
    parts = [Posterior(model, each, min(float(to_addloss(min_loss)), 100.0)) for each in settings]

    probability = np.clip(weights @ [part.probability for part in parts], 0, 1)
    named = probability >= min_probability
    low, loss, high = loss_intervals(parts, weights, probability, named)
    down, hidden = _down_and_hidden(counts, named & (low > _DOWN))
    prior = weights @ [part.prior for part in parts]
    middle = {
        name: float(np.exp(weights @ np.log([getattr(each, name) for each in settings]))) for name in BOUNDS
    }
    learned = Learned(
        float(prior.mean()),
        float(to_loss(middle["background"])),
        middle["burst"],
        middle["typical"],
        middle["spread"],
    )
    suspect = (probability > np.maximum(_SUSPECT, 1.5 * prior)) & ~named & ~hidden
    doubts = find_doubts(
        counts.parent,
        probability,
        suspect,
        lambda links: float(weights @ [part.any_lossy(links, counts.parent) for part in parts]),
        min_probability,
    )
    strays = tuple(np.flatnonzero(weights @ [part.stray for part in parts] > 0.5).tolist())
    found = np.where(named & ~hidden, to_addloss(np.where(down, 1, loss)), 0)
    detectable = detectable_on_tree(counts, model.grid, learned, prior, found)
    return Belief(probability, loss, low, high, down, hidden, detectable, doubts, learned, strays)


def _learn(counts: Counts, model: Model) -> dict[Settings, float]:
    sample = sample_of(counts)
    if sample is not counts:
        model = Model(sample, model.grid)
    names = [name for name in BOUNDS if name != "dead" or (sample.lost == sample.sent).any()]
    search = Search(model.log_evidence, Settings(), names)
    best = search.climb()
    return search.spread_out(_SETTINGS_AVERAGED) if len(counts.parent) <= _SMALL_TREE else {best: 1.0}


def _down_and_hidden(counts: Counts, severe: Flags) -> tuple[Flags, Flags]:
    if not (severe.any() and (counts.lost == counts.sent).any()):
        return np.zeros_like(severe), np.zeros_like(severe)
    silent = counts.total_below(counts.sent - counts.lost) == 0
    dead = severe & silent & (counts.total_below(counts.sent) >= _DOWN_PROBES)
    hidden = counts.total_above(dead) > dead
    return dead & ~hidden, hidden
