"""The passes against an oracle with no grid: every set of lossy links, integrated by sampling."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, fisk, qmc

from losstomo_graph.inference.bayes import prior
from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.inference.tree import layout
from losstomo_graph.inference.tree.grid import fit_grid
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.passes import Model, Posterior
from losstomo_graph.support.arrays import to_loss

HYPER = prior.Hyperparameters(share=0.15, typical=0.08, background=1e-3, tail=1, edge=2)
LEVELS = np.array([0.05, 0.5, 0.95])
TREES = {
    "nested": ([-1, 0, 0, 2, 2], [1, 3, 4], [60, 40, 50], [2, 7, 9], [1, 2, 1, 0, 3]),
    "forest": ([-1, -1, 1, 1], [3, 0, 2], [30, 100, 30], [4, 1, 4], [2, 1, 1, 1]),
    "twins": ([-1, 0, 0, 1, 1, 2, 2], [3, 4, 5, 6], [40] * 4, [1, 6, 6, 1], [1] * 7),
    "dead": ([-1, 0, 0], [1, 2], [4, 6], [4, 6], [1, 1, 1]),
}


def lossy_addloss(uniform):
    """The prior's three parts, drawn from one uniform number by their inverse laws."""
    near = (1 - HYPER.dead) * (1 - prior.ANY_SIZE)
    law = fisk(1 / HYPER.spread, scale=HYPER.typical)
    typical = law.isf(law.sf(HYPER.floor) * np.minimum(uniform / near, 1))
    any_size = HYPER.floor * (prior.MOST_ADDLOSS / HYPER.floor) ** (
        (uniform - near) / (1 - HYPER.dead - near)
    )
    return np.select([uniform < near, uniform < 1 - HYPER.dead], [typical, any_size], 100)


def enumerate_and_sample(counts):
    """Sets by links: which are lossy. Sets by draws: their weights. Draws by links: the addloss if lossy."""
    links = len(counts.parent)
    on_path = np.zeros((links, len(counts.leaves)))
    for path, link in enumerate(counts.leaves):
        while link >= 0:
            on_path[link, path], link = 1, counts.parent[link]
    uniform = qmc.Sobol(links, seed=1).random(2**15).clip(1e-9, 1 - 1e-9)
    lossy, clean = lossy_addloss(uniform), -np.log(uniform) * HYPER.background * counts.hops
    share = HYPER.share * np.where(np.isin(range(links), counts.leaves), HYPER.edge, 1 / HYPER.edge) ** 0.5
    sets = np.array(list(product([False, True], repeat=links)))
    weights = [
        np.where(chosen, share, 1 - share).prod()
        * binom.pmf(
            counts.replies.lost, counts.replies.sent, to_loss(np.where(chosen, lossy, clean) @ on_path)
        ).prod(axis=1)
        for chosen in sets
    ]
    return sets, np.array(weights) / len(uniform), lossy


@pytest.fixture(scope="module", params=TREES)
def solved(request):
    parent, leaves, sent, lost, hops = TREES[request.param]
    counts = TreeCounts.of_links(parent, leaves, Replies.of(sent, lost), hops)
    return counts, Model(counts, fit_grid(counts.replies)), *enumerate_and_sample(counts)


def test_evidence(solved):
    _, model, _, weights, _ = solved
    assert model.log_evidence(HYPER) == pytest.approx(np.log(weights.sum()), abs=0.03)


@pytest.mark.parametrize("least", [0, 0.1])
def test_probabilities(solved, least):
    _, model, sets, weights, lossy = solved
    expected = (sets * (weights @ (lossy >= least))).sum(axis=0) / weights.sum()
    assert Posterior(model, HYPER).at_least(least).probability == pytest.approx(expected, abs=0.015)


def test_intervals(solved):
    counts, model, sets, weights, lossy = solved
    links = np.arange(len(counts.parent))
    found = Posterior(model, HYPER).loss_quantiles(links, LEVELS)
    for link in links[:1] if (counts.replies.lost == counts.replies.sent).all() else links:
        weight = sets[:, link] @ weights
        expected = np.quantile(to_loss(lossy[:, link]), LEVELS, weights=weight, method="inverted_cdf")
        assert found[link] == pytest.approx(expected, rel=0.08, abs=0.003)


def test_the_chance_that_a_region_holds_a_lossy_link(solved):
    counts, model, sets, weights, _ = solved
    last = len(counts.parent) - 1
    region = [int(counts.parent[last]), last - 1, last]
    expected = weights[sets[:, region].any(axis=1)].sum() / weights.sum()
    assert Posterior(model, HYPER).any_lossy(region, counts.parent) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_equal_subtrees_have_the_posteriors_that_they_would_have_apart(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    parent = np.arange(-1, 510) // 2
    leaves = np.arange(255, 511)
    lost = rng.choice([0, 1, 8], len(leaves), p=[0.9, 0.05, 0.05]) + 5 * (leaves < 300)
    counts = TreeCounts.of_links(parent, leaves, Replies.of(60, lost), rng.choice([1] * 9 + [2], 511))
    grid = fit_grid(counts.replies, 60)
    shared = Model(counts, grid)
    monkeypatch.setattr(layout, "_match_subtrees", lambda *_: None)
    apart = Model(counts, grid)
    assert shared.layout.root < 0.8 * apart.layout.root
    assert shared.log_evidence(HYPER) == pytest.approx(apart.log_evidence(HYPER), rel=1e-5)
    one, other = Posterior(shared, HYPER), Posterior(apart, HYPER)
    assert one.probability == pytest.approx(other.probability, abs=1e-4)
    assert one.any_lossy([127, 255, 256], parent) == pytest.approx(
        other.any_lossy([127, 255, 256], parent), abs=1e-4
    )
