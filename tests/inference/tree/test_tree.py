import numpy as np
import pytest
from engines import naming_of

from losstomo_graph.inference.bayes.power import probes_needed, probes_to_settle
from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.inference.sparsity import shapes
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.posterior import tree_posterior
from losstomo_graph.support.arrays import to_addloss, to_loss


def leaves_of(parent):
    return np.setdiff1d(np.arange(len(parent)), parent)


def solve(parent, sent, lost, order=slice(None), **options):
    replies = Replies.of(sent, lost, may_stray=True)[order]
    counts = TreeCounts.of_links(parent, leaves_of(parent)[order], replies, np.ones_like(parent))
    belief = tree_posterior(counts, **options)
    for values in (belief.probability, belief.low, belief.loss, belief.high, belief.detectable):
        assert ((values >= 0) & (values <= 1)).all()
    assert ((belief.low <= belief.loss) & (belief.loss <= belief.high)).all()
    return belief


def simulate(parent, losses, sent, background=0.0, burst=1, seed=0):
    rng = np.random.default_rng(seed)
    addloss = rng.uniform(0, background, len(parent))
    addloss[list(losses)] += to_addloss(list(losses.values()))
    for link in np.flatnonzero(parent >= 0):
        addloss[link] += addloss[parent[link]]
    loss = to_loss(addloss[leaves_of(parent)])
    if burst == 1:
        return rng.binomial(sent, loss)
    return np.array([rng.geometric(1 / burst, runs).sum() for runs in rng.poisson(sent * loss / burst)])


def named(belief):
    return set(np.flatnonzero(belief.probability >= 0.5).tolist())


WIDE = shapes.balanced(2000, 4)
NESTED = {1: 0.03, 5: 0.05, 40: 0.9, 1999: 0.08}


@pytest.mark.parametrize("sent", [1000, 10**5, 10**7])
@pytest.mark.parametrize("background", [0, 3e-4])
def test_finds_nested_links_and_invents_none(sent, background):
    belief = solve(WIDE, sent, simulate(WIDE, NESTED, sent, background))
    assert named(belief) == set(NESTED)
    assert belief.loss[list(NESTED)] == pytest.approx(list(NESTED.values()), rel=0.2)


@pytest.mark.parametrize(("sent", "burst"), [(3, 1), (1000, 1), (5000, 4), (10**7, 1)])
def test_a_quiet_network_has_no_hotspot(sent, burst):
    belief = solve(WIDE, sent, simulate(WIDE, {}, sent, 3e-4, burst))
    assert not named(belief)
    if sent in (1000, 5000):
        assert belief.learned.background == pytest.approx(1.5e-4, rel=0.4)
        assert belief.learned.burst == pytest.approx(burst, rel=0.2)


def test_the_mean_background_is_learned_from_ten_million_probes():
    belief = solve(WIDE, 10**7, simulate(WIDE, {}, 10**7, 3e-4))
    assert belief.learned.background == pytest.approx(1.5e-4, rel=0.4)
    assert belief.learned.burst < 1.3


@pytest.mark.parametrize("sent", [3000, 10**6])
def test_a_long_tail_of_background_is_learned_and_hides_no_hotspot(sent):
    parent = shapes.balanced(600, 4)
    background = np.random.default_rng(4).lognormal(np.log(4e-5), 1.5, len(parent))
    belief = solve(parent, sent, simulate(parent, dict(enumerate(background)) | {30: 0.02}, sent))
    assert named(belief) == {30}
    assert belief.learned.tail > 1.3


def test_a_fifth_of_the_links_lossy_is_learned_and_calibrated():
    rng = np.random.default_rng(1)
    losses = dict(
        zip(rng.choice(2000, 400, replace=False).tolist(), rng.uniform(0.01, 0.1, 400), strict=True)
    )
    belief = solve(WIDE, 1000, simulate(WIDE, losses, 1000))
    assert belief.lossy_share == pytest.approx(0.2, rel=0.2)
    found = named(belief) & set(losses)
    assert len(found) / len(named(belief)) == pytest.approx(
        belief.probability[list(named(belief))].mean(), abs=0.03
    )
    assert 0.85 <= np.mean([belief.low[link] <= losses[link] <= belief.high[link] for link in found]) <= 0.95


@pytest.fixture(scope="module", params=["star", "deep"])
def vast(request):
    parent = shapes.star(50_000) if request.param == "star" else shapes.caterpillar(20_001)
    last = int(leaves_of(parent)[-10])
    return {0, last}, solve(parent, 2000, simulate(parent, {0: 0.05, last: 0.2}, 2000))


def test_very_wide_and_very_deep_trees_do_not_underflow(vast):
    lossy, belief = vast
    assert belief.probability[list(lossy)].min() > 0.9
    assert belief.loss[0] == pytest.approx(0.05, rel=0.1)


def test_very_wide_and_very_deep_trees_get_no_false_hotspot(vast):
    lossy, belief = vast
    assert named(belief) == lossy


def test_the_highest_link_over_dead_receivers_is_down_and_hides_the_rest():
    belief = solve([-1, 0, 0, 2, 2], 100, [0, 100, 100])
    assert named(belief) == {2}
    naming = naming_of(belief, [[0, 1], [0, 2, 3], [0, 2, 4]], 100, [0, 100, 100])
    assert naming.down.tolist() == [False, False, True, False, False]
    assert naming.hidden.tolist() == [False, False, False, True, True]
    assert belief.detectable[3:].tolist() == [1, 1]


@pytest.mark.parametrize(("sent", "lost", "down"), [(1, 1, False), (10, 10, True), (10**9, 10**9 - 1, False)])
def test_down_needs_enough_probes_and_no_reply(sent, lost, down):
    assert naming_of(solve([-1], sent, [lost]), [[0]], sent, [lost]).down.tolist() == [down]


def test_min_loss_leaves_out_smaller_losses():
    belief = solve(WIDE, 1000, simulate(WIDE, NESTED, 1000), min_loss=0.2)
    assert named(belief) == {40}
    assert np.flatnonzero(belief.minor).tolist() == [1, 5, 1999]
    assert belief.minor[[1, 5, 1999]] == pytest.approx([0.03, 0.05, 0.08], rel=0.2)


def test_loss_that_fits_a_link_or_its_child_is_one_stretch():
    parent = [-1, -1, -1, -1, 3, 3]
    sent, lost = np.array([1000, 1000, 1000, 1000, 1]), np.array([0, 0, 0, 50, 0])
    belief = solve(parent, sent, lost, min_probability=0.9)
    (stretch,) = naming_of(belief, [[0], [1], [2], [3, 4], [3, 5]], sent, lost, 0.9).stretches
    assert stretch.factors == (3, 4)
    assert stretch.probability > 0.95
    more = probes_to_settle(belief, [3, 4], sent[3:], lost[3:])
    assert solve(parent, more, np.array([0, 0, 0, more // 20, 0])).probability[4] > 0.9


def test_the_order_of_the_paths_changes_nothing():
    lost, order = simulate(WIDE, NESTED, 300, 3e-4), np.random.default_rng(2).permutation(1500)
    shuffled = solve(WIDE, 300, lost, order)
    assert shuffled.probability.tolist() == solve(WIDE, 300, lost).probability.tolist()


def test_stated_power_holds_for_the_shared_links_of_a_small_tree():
    parent, others = shapes.balanced(40, 3), {20: 0.05, 36: 0.03}
    least = solve(parent, 1000, simulate(parent, others, 1000, 1e-4)).detectable
    assert least[:6].max() < 0.01
    runs = (simulate(parent, others | {link: least[link]}, 1000, 1e-4, seed=link) for link in range(6))
    assert sum(link in named(solve(parent, 1000, lost)) for link, lost in enumerate(runs)) >= 4


def test_stated_power_holds_and_is_not_slack():
    links, others = leaves_of(WIDE)[:150:5], dict.fromkeys(range(1950, 2000), 0.02)
    lost = simulate(WIDE, others, 500, 1e-4)
    belief = solve(WIDE, 500, lost)

    def share_named(losses, sent):
        planted = dict(zip(links.tolist(), losses, strict=True))
        return (
            solve(WIDE, sent, simulate(WIDE, others | planted, sent, 1e-4, seed=3)).probability[links] >= 0.5
        ).mean()

    assert share_named(belief.detectable[links], 500) >= 0.7
    assert share_named(belief.detectable[links] / 4, 500) <= 0.4
    assert share_named([0.005] * 30, probes_needed(belief, np.full(1500, 500), lost, 0.005)) >= 0.7
    assert probes_needed(belief, np.full(1500, 500), lost, 1e-5) is None
