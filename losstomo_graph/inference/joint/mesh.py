"""One posterior over all links, where paths cross.

The model is the tree method's. Its sums have no closed form on a mesh, so the links that matter are
sampled together, and each of the others is summed out on its own.
"""

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.inference.arrays import Flags, Floats, to_addloss, to_loss
from losstomo_graph.inference.belief import Belief, Learned
from losstomo_graph.inference.joint.chains import Chains
from losstomo_graph.inference.joint.doubts import doubts_in
from losstomo_graph.inference.joint.evidence import Counts
from losstomo_graph.inference.joint.learning import first_guess, learn
from losstomo_graph.inference.joint.scan import Scan
from losstomo_graph.inference.joint.search import greedy_pattern
from losstomo_graph.inference.joint.slab import Slab
from losstomo_graph.inference.joint.sparse import Sparse
from losstomo_graph.inference.posterior.prior import Settings

_LEVELS = (0.5, 0.05, 0.95)
_FINE_CELLS = 400
_ENOUGH_DRAWS = 30


def joint_posterior(
    offsets: ArrayLike,
    crossed: ArrayLike,
    sent: ArrayLike,
    lost: ArrayLike,
    hops: ArrayLike,
    *,
    min_loss: float = 0.0,
    min_probability: float = 0.5,
    settings: Settings | None = None,
) -> Belief:
    """Path j crosses the links `crossed[offsets[j]:offsets[j + 1]]`, and lost `lost[j]` of `sent[j]` probes.

    `hops` counts the physical links in each link. The settings are learned unless they are given.
    The same input always gives the same answer, in time about linear in `len(crossed)`.
    """
    offsets, crossed, sent, lost, hops = (
        np.asarray(a, np.intp) for a in (offsets, crossed, sent, lost, hops)
    )
    routing = Sparse.of_paths(offsets, crossed, len(hops))
    counts = Counts(routing, sent, lost, hops)
    settings, chains = _prepare(counts, settings)
    evidence = counts.evidence(settings.background, settings.burst)[0]
    least = max(settings.floor, float(to_addloss(min_loss)))
    draws = chains.draw(least)

    slab = Slab(settings)
    profile = Scan(evidence, chains.patterns[:, 0]).profile(evidence, slab)
    counted = np.clip(np.log(slab.edges[1:] / least) / np.diff(np.log(slab.edges)), 0, 1)
    if_lossy = profile.if_lossy(slab)
    probability = np.exp(-np.logaddexp(0, -profile.log_odds(slab))) * (counted @ if_lossy)
    loss, low, high = quantiles = _quantiles(slab, if_lossy)
    links = np.flatnonzero(draws.sampled)
    probability[links] = np.clip(draws.chance, 0, 1)
    for link, values in zip(links.tolist(), draws.addloss, strict=True):
        if len(values := values[values > 0]) >= _ENOUGH_DRAWS:
            quantiles[:, link] = np.quantile(values, _LEVELS)

    down = (probability >= min_probability) & (routing.transposed.dot(1.0 * (sent - lost)) == 0)
    hidden = _hidden(routing, down)
    lossy = (draws.addloss >= least) & ~hidden[links, None]
    doubts = doubts_in(routing.columns(draws.sampled), links, lossy, probability[links], min_probability)
    return Belief(
        probability=probability,
        loss=to_loss(loss),
        low=to_loss(low),
        high=to_loss(high),
        down=down & ~hidden,
        hidden=hidden,
        detectable=np.ones(len(hops)),
        doubts=tuple(doubts),
        learned=Learned(settings.share, float(to_loss(settings.background)), settings.burst),
    )


def _prepare(counts: Counts, given: Settings | None) -> tuple[Settings, Chains]:
    """Search and learn in turn, then warm up chains from what the search found."""
    settings = given or first_guess(counts)
    pattern = np.zeros(counts.routing.width)
    for _ in range(1 if given else 2):
        evidence = counts.evidence(settings.background, settings.burst)[0]
        pattern = greedy_pattern(evidence, Slab(settings), pattern)
        settings = given or learn(counts, settings, pattern)
    evidence = counts.evidence(settings.background, settings.burst)[0]
    chains = Chains(pattern)
    for _ in range(4):
        chains.warm_up(evidence, Slab(settings, _FINE_CELLS))
    return settings, chains


def _quantiles(slab: Slab, chances: Floats) -> Floats:
    """Level by link, from cell by link."""
    reached = np.cumsum(chances, axis=0)
    links = np.arange(chances.shape[1])
    quantiles = []
    for level in _LEVELS:
        cell = (reached < level).sum(axis=0)
        beyond = (reached[cell, links] - level) / chances[cell, links]
        quantiles.append(slab.edges[cell + 1] * (slab.edges[cell] / slab.edges[cell + 1]) ** beyond)
    return np.array(quantiles)


def _hidden(routing: Sparse, down: Flags) -> Flags:
    cuts = routing.dot(1.0 * down)
    return ~down & (routing.transposed.dot(1.0 * (cuts == 0)) == 0)
