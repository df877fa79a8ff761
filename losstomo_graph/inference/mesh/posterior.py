"""One posterior over all links, where paths cross.

    P(x | counts) is proportional to the product of prior(x_i) over links, and of L_j((A x)_j) over paths

Here x is the links' addloss, A the routing matrix and L_j the likelihood of a count. The sum over x has no
closed form on a mesh, so the links that matter are sampled together, and each of the others is summed out on
its own. Where routes are not known for sure, that is done for each kind of hashing, and the answers are
averaged by how well each kind explains the counts. The time is about linear in the sum of the paths' lengths.

The model y = A x is that of Arya and Veitch (arXiv 1108.1377). The method is derived here.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from losstomo_graph.inference.bayes.belief import INTERVAL, NEGLIGIBLE, Belief, averaged
from losstomo_graph.inference.bayes.blas import one_blas_thread
from losstomo_graph.inference.bayes.power import telling_probes
from losstomo_graph.inference.bayes.prior import Hyperparameters, lossy_share
from losstomo_graph.inference.bayes.route_shares import Hashing
from losstomo_graph.inference.mesh.chains import MarkovChains
from losstomo_graph.inference.mesh.detectable import detectable_on_mesh
from losstomo_graph.inference.mesh.evidence import MeshCounts
from losstomo_graph.inference.mesh.learning import first_patterns, learn_with_accounts
from losstomo_graph.inference.mesh.odds import DEAD, Odds
from losstomo_graph.inference.mesh.pattern import Pattern
from losstomo_graph.inference.mesh.scan import Scan
from losstomo_graph.support.arrays import Floats, Ints, to_addloss, to_loss

_WARM_UPS = 4  # each finds the moves around a pattern that the one before reached
_STATE_WORK, _FEWEST_DRAWS = 500_000, 16  # paths times the draws from which their states are read
_ENOUGH_DRAWS = 30  # with fewer, a 5% point is the least draw, and the scan's is better


@one_blas_thread()
def mesh_posterior(
    counts: MeshCounts,
    role: Ints,
    *,
    min_loss: float = 0.0,
    min_probability: float = 0.5,
    hyper: Hyperparameters | None = None,
    brief: bool = False,
) -> Belief:
    """How likely each link of a mesh is to be lossy, and how much it then loses.

    The hyperparameters are learned unless they are given. The same input always gives the same answer.
    A `brief` run samples only the likeliest hashing, and its probabilities err by twice as much.
    """
    learn = hyper is None
    hyper, patterns = first_patterns(counts, role, hyper)
    limits = min_loss, min_probability, brief
    if len(counts.crossings) == 1 and counts.crossings[Hashing.PER_FLOW].certain.all():
        ((hashing, pattern),) = patterns.items()
        return _belief(counts, hashing, Odds(hyper, role), MarkovChains(pattern), *limits)

    found = learn_with_accounts(counts, role, hyper, patterns, learn)
    total = np.logaddexp.reduce([log_evidence for *_, log_evidence in found.values()])
    weights = {hashing: float(np.exp(log_evidence - total)) for hashing, (*_, log_evidence) in found.items()}
    likeliest = max(weights, key=weights.__getitem__)
    beliefs, sampled = {}, dict[int, Belief]()  # the second by the accounts, which kinds may share
    for hashing, (own, accounts, _) in found.items():
        if hashing is likeliest if brief else weights[hashing] >= NEGLIGIBLE:
            if id(accounts) not in sampled:
                chains = MarkovChains.among(accounts)
                sampled[id(accounts)] = _belief(counts, hashing, Odds(own, role), chains, *limits)
            beliefs[hashing] = sampled[id(accounts)]
    return averaged(beliefs, weights) if len(counts.crossings) > 1 else beliefs[Hashing.PER_FLOW]


def _belief(
    counts: MeshCounts,
    hashing: Hashing,
    odds: Odds,
    chains: MarkovChains,
    min_loss: float,
    min_probability: float,
    brief: bool,
) -> Belief:
    """The posterior under one kind of hashing, from chains that start near its peak."""
    hyper, role, evidence = odds.hyper, odds.kind, counts.evidence(odds.hyper, hashing)[0]
    for _ in range(_WARM_UPS // 2 if brief else _WARM_UPS):
        chains.warm_up(evidence, odds)
    least = max(hyper.floor, float(to_addloss(min_loss)))
    draws = chains.draw(least, brief)

    # Each link on its own first. The draws then take the place of that, for the links that were sampled.
    of_any_size, if_lossy = Scan(evidence, chains.patterns[:, 0]).profile(evidence, odds).chances(odds)
    counted = np.clip(np.log(odds.edges[1:] / min(least, DEAD)) / odds.widths, 0, 1)
    probability = of_any_size * (counted @ if_lossy)
    quantiles = _quantiles(odds, if_lossy)
    links = np.flatnonzero(draws.sampled)
    probability[links] = draws.chance
    probability = np.clip(probability, 0, 1)
    lossy_in_draw = odds.at(links[:, None], draws.addloss)[1]
    of_any_size[links] = lossy_in_draw.mean(axis=1)
    drawn = dict(zip(links.tolist(), draws.addloss, strict=True))
    clean_in_draw = dict(zip(drawn, 1 - lossy_in_draw * (draws.addloss >= least), strict=True))

    def any_lossy(factors: Sequence[int]) -> float:
        # The draws give how the factors go together; each one's own chance is known more exactly.
        clean = reduce(np.multiply, (clean_in_draw.get(each, 1 - probability[each]) for each in factors))
        chances = probability[list(factors)]
        return float(np.clip(1 - np.mean(clean), chances.max(), min(chances.sum(), 1)))

    def summed_addloss(factors: Sequence[int]) -> Floats:
        sums = sum((drawn[each] for each in factors if each in drawn), np.zeros(1))
        if len(sums := sums[sums >= hyper.floor]) >= _ENOUGH_DRAWS:
            return np.quantile(sums, INTERVAL)
        return quantiles[:, max(factors, key=lambda each: probability[each])]

    for link in drawn:
        quantiles[:, link] = summed_addloss([link])
    low, loss, high = _to_loss(quantiles)
    named, prior = probability >= min_probability, hyper.shares[role]
    count = max(_STATE_WORK // len(counts.replies), _FEWEST_DRAWS)
    states = counts.states(hyper, chains.on_paths(draws, count))
    telling, found = telling_probes(counts.replies, states), np.where(named, to_addloss(loss), 0)
    return Belief(
        probability=probability,
        prior=prior,
        low=low,
        loss=loss,
        high=high,
        minor=np.where((of_any_size >= min_probability) & ~named & (least > hyper.floor), loss, 0),
        detectable=detectable_on_mesh(evidence, counts, telling, hyper, odds.shares[role], found),
        states=states,
        any_lossy=any_lossy,
        summed_loss=lambda factors: _to_loss(summed_addloss(factors)),
        crossed=lambda addloss: Pattern(evidence, np.minimum(addloss, DEAD)).crossed(evidence),
        learned=hyper,
        lossy_share=lossy_share(prior, role, hyper),
        unmixed=tuple(links[draws.unmixed].tolist()),
    )


def _to_loss(addloss: Floats) -> Floats:
    return np.where(addloss < DEAD, to_loss(addloss), 1)


def _quantiles(odds: Odds, chances: Floats) -> Floats:
    """The `INTERVAL` of each link's addloss, as three rows, from the chances of its cells."""
    reached = np.cumsum(chances, axis=0)
    links = np.arange(chances.shape[1])
    quantiles = []
    for level in INTERVAL:
        cell = (reached < level).sum(axis=0)
        beyond = (reached[cell, links] - level) / chances[cell, links]
        quantiles.append(odds.edges[cell + 1] * (odds.edges[cell] / odds.edges[cell + 1]) ** beyond)
    return np.array(quantiles)
