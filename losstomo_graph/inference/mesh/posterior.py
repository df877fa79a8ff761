"""One posterior over all links, where paths cross.

    P(x | counts) is proportional to the product of prior(x_i) over links, and of L_j((A x)_j) over paths

Here x is the links' addloss, A the routing matrix and L_j the likelihood of a count. The sum over x has no
closed form on a mesh, so the links that matter are sampled together, and each of the others is summed out on
its own. The time is about linear in the sum of the paths' lengths.

The model y = A x is that of Arya and Veitch (arXiv 1108.1377). The method is derived here.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.inference.bayes.belief import INTERVAL, Belief
from losstomo_graph.inference.bayes.blas import one_blas_thread
from losstomo_graph.inference.bayes.prior import Role, Settings, bare
from losstomo_graph.inference.bayes.repliers import USUALLY_RATIONS
from losstomo_graph.inference.mesh.chains import MarkovChains
from losstomo_graph.inference.mesh.detectable import detectable_on_mesh
from losstomo_graph.inference.mesh.evidence import MeshCounts
from losstomo_graph.inference.mesh.learning import find_pattern, settings_and_pattern
from losstomo_graph.inference.mesh.odds import DEAD, Odds
from losstomo_graph.inference.mesh.scan import Scan
from losstomo_graph.support.arrays import Floats, Ints, to_addloss, to_loss
from losstomo_graph.support.sparse import Sparse

_LEVELS = (INTERVAL[1], INTERVAL[0], INTERVAL[2])  # the median first, then the ends around it
_TO_AN_END = 1.645  # standard deviations from the middle of a normal law to its 95% point
_WARM_UPS = 4  # each finds the moves around a pattern that the one before reached
_ENOUGH_DRAWS = 30  # with fewer, a 5% point is the least draw, and the scan's is better


@one_blas_thread()
def mesh_posterior(
    offsets: ArrayLike,
    crossed: ArrayLike,
    sent: ArrayLike,
    lost: ArrayLike,
    hops: ArrayLike,
    role: ArrayLike | None = None,
    withholds: ArrayLike = False,
    *,
    min_loss: float = 0.0,
    min_probability: float = 0.5,
    rations: float = USUALLY_RATIONS,
    settings: Settings | None = None,
) -> Belief:
    """Path j crosses the links `crossed[offsets[j]:offsets[j + 1]]`, and lost `lost[j]` of `sent[j]` probes.

    `hops` counts the physical links in each link, and `role` is its `Role`. `withholds` marks the paths
    that end at a replier. The settings are learned unless they are given.
    The same input always gives the same answer.
    """
    offsets, crossed, sent, lost, hops = (
        np.asarray(a, np.intp) for a in (offsets, crossed, sent, lost, hops)
    )
    routing = Sparse.of_paths(offsets, crossed, len(hops))
    counts = MeshCounts(
        routing, sent, lost, hops, np.broadcast_to(np.asarray(withholds, bool), len(sent)), rations
    )
    kind = np.zeros(len(hops), np.intp) if role is None else np.asarray(role, np.intp)
    settings, chains = _prepare(counts, kind, settings)
    odds = Odds(settings, kind)
    least = max(settings.floor, float(to_addloss(min_loss)))
    draws = chains.draw(least)

    evidence = counts.evidence(settings)[0]
    of_any_size, if_lossy = Scan(evidence, chains.patterns[:, 0]).profile(evidence, odds).chances(odds)
    counted = np.clip(np.log(odds.edges[1:] / min(least, DEAD)) / odds.widths, 0, 1)
    probability = of_any_size * (counted @ if_lossy)
    quantiles = _quantiles(odds, if_lossy)
    links = np.flatnonzero(draws.sampled)
    probability[links] = draws.chance
    lossy_in_draw = odds.at(links[:, None], draws.addloss)[1]
    of_any_size[links] = lossy_in_draw.mean(axis=1)
    clean_in_draw = dict(zip(links.tolist(), 1 - lossy_in_draw * (draws.addloss >= least), strict=True))
    for link, values in zip(links.tolist(), draws.addloss, strict=True):
        if len(values := values[values >= settings.floor]) >= _ENOUGH_DRAWS:
            quantiles[:, link] = np.quantile(values, _LEVELS)
    # However many probes there are, a link's loss is blurred by the background of the links around it.
    blur = np.hypot(
        quantiles[1:] - quantiles[0], _TO_AN_END * settings.background * np.sqrt(np.maximum(hops, 1))
    )
    quantiles[1:] = np.maximum(quantiles[0] + [[-1], [1]] * blur, quantiles[1] / 2)
    probability = np.clip(probability, 0, 1)
    loss, low, high = np.where(quantiles < DEAD, to_loss(quantiles), 1)

    named = probability >= min_probability
    minor = np.where((of_any_size >= min_probability) & ~named & (least > settings.floor), loss, 0)
    prior = odds.shares[kind]
    learned = settings.learned(float(prior[bare(kind) <= Role.LAST].mean()))
    detectable = detectable_on_mesh(counts, hops, learned, prior, np.where(named, to_addloss(loss), 0))

    def any_lossy(factors: Sequence[int]) -> float:
        """The draws give how the factors go together; each one's own chance is known more exactly."""
        clean = reduce(np.multiply, (clean_in_draw.get(each, 1 - probability[each]) for each in factors))
        chances = probability[list(factors)]
        return float(np.clip(1 - np.mean(clean), chances.max(), min(chances.sum(), 1)))

    unmixed = tuple(links[draws.unmixed].tolist())
    return Belief(probability, prior, loss, low, high, minor, detectable, any_lossy, learned, unmixed=unmixed)


def _prepare(counts: MeshCounts, kind: Ints, given: Settings | None) -> tuple[Settings, MarkovChains]:
    """Warm up chains from the pattern that the search finds."""
    if given:
        settings, pattern = given, find_pattern(counts, kind, given, np.zeros(len(kind)))
    else:
        settings, pattern = settings_and_pattern(counts, kind)
    evidence = counts.evidence(settings)[0]
    chains = MarkovChains(pattern)
    for _ in range(_WARM_UPS):
        chains.warm_up(evidence, Odds(settings, kind))
    return settings, chains


def _quantiles(odds: Odds, chances: Floats) -> Floats:
    """Level by link, from cell by link."""
    reached = np.cumsum(chances, axis=0)
    links = np.arange(chances.shape[1])
    quantiles = []
    for level in _LEVELS:
        cell = (reached < level).sum(axis=0)
        beyond = (reached[cell, links] - level) / chances[cell, links]
        quantiles.append(odds.edges[cell + 1] * (odds.edges[cell] / odds.edges[cell + 1]) ** beyond)
    return np.array(quantiles)
