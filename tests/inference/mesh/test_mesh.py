from itertools import product

import numpy as np
import pytest
from engines import naming_of, on_mesh

from losstomo_graph.inference.bayes.likelihood import log_likelihood
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.inference.mesh.chains import MarkovChains
from losstomo_graph.inference.mesh.evidence import MeshCounts
from losstomo_graph.inference.mesh.learning import learn_with_pattern
from losstomo_graph.inference.mesh.posterior import mesh_posterior
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.posterior import tree_posterior
from losstomo_graph.model.network import network_of

pytestmark = pytest.mark.filterwarnings("error")

CROSS = [[0, 2], [0, 3], [1, 2], [1, 3]]  # two servers and two receivers around one router
RING = [[0, 1], [1, 2], [2, 0]]
FORK = [[0, 1], [0, 2]]


def solve(paths, sent, lost, **options):
    return on_mesh(paths, Replies.of(sent, lost), **options)


def on_network(network, sent, lost, **options):
    counts = MeshCounts(network.routing, Replies.of(sent, lost, may_stray=True), network.hop_counts)
    return mesh_posterior(counts, np.zeros(len(network.links), int), **options)


def enumerated(paths, sent, lost, hyper):
    """Each link's posterior over a grid of addlosses, summed over every pattern; entry 0 is clean."""
    links = max(map(max, paths)) + 1
    edges = np.append(np.geomspace(hyper.floor, 0.7, 100 if links < 4 else 36), 20)
    values = np.append(hyper.background, np.sqrt(edges[1:] * edges[:-1]))
    masses = -np.diff(hyper.lossy_above(edges[:-1]), append=0)
    prior = np.log(np.append(1 - hyper.share, hyper.share * masses))
    log_joint = sum(np.ix_(*[prior] * links))
    addloss = np.ix_(*[values] * links)
    for path, count in zip(paths, lost, strict=True):
        log_joint = log_joint + log_likelihood(sent, count, sum(addloss[i] for i in path), hyper.burst)
    joint = np.exp(log_joint - log_joint.max())
    others = [tuple(set(range(links)) - {link}) for link in range(links)]
    return values, np.array([joint.sum(axis=axes) for axes in others]) / joint.sum()


def three_tiers(servers=4, cores=3, receivers=30):
    """Every server reaches every receiver over one of a few core routers."""
    pairs = product(range(servers), range(receivers))
    return network_of([(f"s{s}", f"c{(s + r) % cores}", f"e{r // 3}", f"r{r}") for s, r in pairs])


def measured(network, losses, sent, seed=0, burst=1, background=0.0, **options):
    rng = np.random.default_rng(seed)
    addloss = rng.uniform(0, background, len(network.links))
    for hops, loss in losses.items():
        addloss[network.links.index(hops)] = 50 if loss == 1 else -np.log1p(-loss)
    rate = -np.expm1(-network.path_sums(addloss))
    lost = rng.binomial(sent, rate)
    if burst > 1:
        lost = np.array([rng.geometric(1 / burst, count).sum() for count in rng.poisson(sent * rate / burst)])
    return on_network(network, sent, lost, **options)


def named(network, belief):
    return {network.links[link] for link in np.flatnonzero(belief.probability >= 0.5)}


NETWORK = three_tiers()
LOSSES = {("s0", "c1"): 0.05, ("c1", "e0"): 0.08, ("e5", "r16"): 0.03}


@pytest.mark.parametrize(
    ("paths", "sent", "lost", "burst"),
    [
        (CROSS, 100, [4, 1, 2, 0], 1),
        (CROSS, 100, [6, 5, 7, 6], 1),  # both ways in, or both ways out
        (CROSS, 3, [1, 0, 0, 0], 1),
        (CROSS, 200, [12, 0, 5, 0], 3),
        (RING, 200, [9, 3, 1], 1),
        (RING, 50, [0, 0, 0], 1),
        (FORK, 500, [50, 15], 1),  # three equally sparse answers, of which two fit
        (FORK, 500, [30, 18], 1),  # one link or two
    ],
)
def test_agrees_with_summing_over_every_pattern(paths, sent, lost, burst):
    hyper = Hyperparameters(share=0.15, background=1e-6, burst=burst)
    values, posterior = enumerated(paths, sent, lost, hyper)
    belief = solve(paths, sent, lost, hyper=hyper)
    np.testing.assert_allclose(belief.probability, 1 - posterior[:, 0], atol=0.035)
    assert not belief.unmixed
    for link in np.flatnonzero(belief.probability > 0.3):
        reached = (np.cumsum(posterior[link, 1:]) - posterior[link, 1:] / 2) / posterior[link, 1:].sum()
        stated = -np.log1p(-np.array([belief.low[link], belief.loss[link], belief.high[link]]))
        np.testing.assert_allclose(np.interp(stated, values[1:], reached), [0.05, 0.5, 0.95], atol=0.06)


def test_agrees_with_the_tree_method_on_a_tree():
    network = network_of([("s", f"a{r // 30}", f"b{r // 5}", f"r{r}") for r in range(150)])
    rng = np.random.default_rng(1)
    addloss = (rng.random(len(network.links)) < 0.06) * rng.uniform(0.01, 0.1, len(network.links))
    lost = rng.binomial(400, -np.expm1(-network.path_sums(addloss)))
    replies = Replies.of(400, lost, may_stray=True)
    tree = tree_posterior(TreeCounts.of_links(network.parent, network.leaves, replies, network.hop_counts))
    joint = on_network(network, 400, lost)
    sure = tree.probability > 0.95
    assert sure.sum() >= 5
    np.testing.assert_allclose(joint.probability, tree.probability, atol=0.15)
    for name in ("low", "loss", "high"):
        np.testing.assert_allclose(getattr(joint, name)[sure], getattr(tree, name)[sure], atol=0.004)


@pytest.mark.parametrize("sent", [500, 10_000_000, np.arange(120) * 20 + 200])
def test_finds_hotspots_that_share_paths(sent):
    belief = measured(NETWORK, LOSSES, sent, background=1e-4)
    assert named(NETWORK, belief) == set(LOSSES)
    assert not belief.unmixed
    for hops, loss in LOSSES.items():
        link = NETWORK.links.index(hops)
        assert belief.low[link] < belief.loss[link] < belief.high[link]
        assert abs(belief.loss[link] - loss) < belief.high[link] - belief.low[link] < 0.03


def test_a_large_mesh_learns_from_a_sample_and_finds_the_faults_outside_it():
    network = three_tiers(servers=10, receivers=900)
    losses = LOSSES | {(f"e{r // 3}", f"r{r}"): 0.04 for r in range(50, 900, 100)}
    belief = measured(network, losses, 300, background=4e-4)
    assert named(network, belief) == set(losses)
    assert belief.learned.background == pytest.approx(2e-4, rel=0.3)


def test_chains_that_keep_to_different_accounts_are_reported(monkeypatch):
    """Every way into a router loses, or every way out. No move is long enough to swap five for five."""

    def in_both_accounts(_):
        chains = MarkovChains(np.zeros(11))
        chains.patterns[:5, ::2] = chains.patterns[5:10, 1::2] = 0.1
        chains.patterns[10] = 0.2
        return chains

    monkeypatch.setattr("losstomo_graph.inference.mesh.posterior.MarkovChains", in_both_accounts)
    paths = [[way_in, way_out] for way_in in range(5) for way_out in range(5, 10)]
    belief = solve([*paths, [10]], 10_000, [950] * 25 + [1800], hyper=Hyperparameters(share=1e-4))
    assert belief.unmixed == tuple(range(10))


def test_the_same_counts_give_the_same_answer():
    first, second = (measured(NETWORK, LOSSES, 50) for _ in range(2))
    assert first.probability.tolist() == second.probability.tolist()


def test_a_quiet_network_shows_its_background_and_no_hotspot():
    belief = measured(NETWORK, {}, 5000, background=1e-3)
    assert not named(NETWORK, belief)
    assert belief.learned.background == pytest.approx(5e-4, rel=0.3)


def test_bursts_are_learned_and_not_blamed_on_links():
    belief = measured(NETWORK, LOSSES, 3000, burst=5, background=1e-3)
    assert named(NETWORK, belief) == set(LOSSES)
    assert belief.learned.burst == pytest.approx(5, rel=0.3)


def test_min_loss_leaves_out_small_hotspots():
    belief = measured(NETWORK, LOSSES, 5000, min_loss=0.04)
    assert named(NETWORK, belief) == {("s0", "c1"), ("c1", "e0")}
    (minor,) = np.flatnonzero(belief.minor)
    assert NETWORK.links[minor] == ("e5", "r16")
    assert belief.minor[minor] == pytest.approx(0.03, rel=0.2)


def test_links_behind_a_dead_link_are_hidden():
    paths = [[0, 2], [0, 3], [0, 4], [0, 6], [1, 2], [1, 3], [1, 5]]
    belief = solve(paths, 100, [100, 100, 100, 100, 0, 0, 0])
    naming = naming_of(belief, paths, 100, [100, 100, 100, 100, 0, 0, 0])
    assert np.flatnonzero(naming.down).tolist() == [0]
    assert np.flatnonzero(naming.hidden).tolist() == [4, 6]
    assert belief.detectable[[4, 6]].tolist() == [1, 1]


def test_loss_on_one_of_several_links_is_one_stretch():
    paths = [[0, 1, 2], [0, 3], [1, 3], [2, 3], [3]]
    belief = solve(paths, [1000, 1, 1, 1, 1000], [50, 0, 0, 0, 0], hyper=Hyperparameters())
    assert belief.probability.max() < 0.5
    (stretch,) = naming_of(belief, paths, [1000, 1, 1, 1, 1000], [50, 0, 0, 0, 0]).stretches
    assert stretch.factors == (0, 1, 2)
    assert stretch.probability > 0.95


def test_a_detectable_loss_is_mostly_detected_and_a_fifth_of_it_is_not():
    hops = ("e7", "r22")
    least = measured(NETWORK, LOSSES, 300).detectable[NETWORK.links.index(hops)]

    def detections(loss):
        runs = (measured(NETWORK, {**LOSSES, hops: loss}, 300, seed) for seed in range(5))
        return sum(hops in named(NETWORK, belief) for belief in runs)

    assert detections(least) >= 3
    assert detections(least / 5) <= 1


@pytest.mark.parametrize(("sent", "share"), list(product([1, 3, 10**9], [0, 1])))
@pytest.mark.parametrize("paths", [[[0]], CROSS])
def test_extreme_counts_give_finite_answers(paths, sent, share):
    belief = solve(paths, sent, [sent * share] * len(paths))
    for values in (belief.probability, belief.low, belief.loss, belief.high, belief.detectable):
        assert ((values >= 0) & (values <= 1)).all()
    assert (belief.probability.sum() > 0.9) == bool(share)


def test_faults_that_a_large_meshs_sample_misses_are_not_learned_as_a_long_tail():
    rng = np.random.default_rng(1)
    pairs = product(range(20), range(1200))
    network = network_of(
        [(f"s{s}", f"c{(s + r // 40) % 12}", f"d{r // 20}", f"e{r // 3}", f"r{r}") for s, r in pairs]
    )
    links = len(network.links)
    addloss = np.where(rng.random(links) < 0.12, rng.uniform(0.01, 0.1, links), 0)
    lost = rng.binomial(300, -np.expm1(-network.path_sums(addloss + rng.uniform(0, 1e-4, links))))
    counts = MeshCounts(network.routing, Replies.of(300, lost, may_stray=True), network.hop_counts)
    hyper, patterns = learn_with_pattern(counts, np.zeros(links, int))
    (pattern,) = patterns.values()
    assert hyper.tail < 1
    assert np.count_nonzero(pattern) == pytest.approx(np.count_nonzero(addloss), rel=0.02)
