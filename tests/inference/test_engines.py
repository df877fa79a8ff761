"""Both engines on counts that may not be honest, against a sum over every pattern of loss."""

import numpy as np
import pytest
from engines import matrix_of, on_mesh
from scipy.stats import binom, loguniform, uniform

from losstomo_graph.inference.bayes.belief import INTERVAL
from losstomo_graph.inference.bayes.prior import RATIONING_HOSTS, Hyperparameters, Role
from losstomo_graph.inference.bayes.replies import LEAST_WITHHELD, MOST_WITHHELD, Replies, State
from losstomo_graph.inference.posterior import Problem, posterior
from losstomo_graph.inference.tree.grid import fit_grid
from losstomo_graph.inference.tree.intervals import mixed_interval
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.passes import Model, Posterior

pytestmark = pytest.mark.filterwarnings("error")

HYPER = Hyperparameters(share=0.1, typical=0.08, background=1e-6)
SENT, HOST_ODDS = 100, RATIONING_HOSTS * HYPER.share * 3
EDGES = np.append(np.geomspace(HYPER.floor, 4, 100), 40)
VALUES = np.append(0, np.sqrt(EDGES[1:] * EDGES[:-1]))
ROUTE = [[0], [0, 1], [0, 1, 2]]  # as mtr counts: two routers, then the target
ON_ROUTE = {
    "the loss starts at the second hop": [0, 11, 9],
    "the first router rations": [40, 0, 0],
    "a router rations before the loss, or shares in it": [0, 45, 10],
    "a router is mute": [SENT, 8, 12],
    "too little to be sure": [1, 2, 2],
    "the host rations, or its last link loses": [0, 0, 60],
    "the host is mute, or its last link is dead": [0, 0, SENT],
}


def replies_of(lost, router):
    silent = np.equal(lost, SENT) & ~np.array(router)
    return Replies.of(SENT, lost, router=router, round_trip=True, regularity=3, silent=silent, part=1)


def enumerated(paths, lost, router):
    """The chance of each pattern, with an axis for each link whose entry 0 is clean; and of each state."""
    masses = np.append(1 - HYPER.share, -HYPER.share * np.diff(HYPER.lossy_above(EDGES[:-1]), append=0))
    levels = (np.arange(1000) + 0.5) / 1000
    totals = np.geomspace(HYPER.background, 30, 400)

    addloss, joint, states = np.ix_(*[VALUES] * 3), np.einsum("i,j,k", *[masses] * 3), []
    for path, count, is_router in zip(paths, lost, router, strict=True):
        rations = 1 / 3 if is_router else HOST_ODDS / (1 + HOST_ODDS)
        ends = LEAST_WITHHELD, MOST_WITHHELD
        withheld = (loguniform(*ends) if is_router else uniform(ends[0], ends[1] - ends[0])).ppf(levels)
        honest = 0.9 * (1 - rations) * binom.pmf(count, SENT, -np.expm1(-totals))
        if is_router:
            passed = np.outer(np.exp(-totals), 1 - loguniform(1e-4, LEAST_WITHHELD).ppf(levels))
            honest = 0.8 * honest + 0.2 * 0.9 * (1 - rations) * binom.pmf(count, SENT, 1 - passed).mean(
                axis=1
            )
        rationed = (
            0.9 * rations * binom.pmf(count, SENT, 1 - np.outer(np.exp(-totals), 1 - withheld)).mean(axis=1)
        )
        on_path = sum(addloss[link] for link in path)
        terms = [np.interp(on_path, totals, each) for each in (honest, rationed)] + [0.1 * (count == SENT)]
        joint *= sum(terms)
        states.append([term / np.maximum(sum(terms), 1e-300) for term in terms])
    return joint, np.array([[(joint * each).sum() for each in shares] for shares in states]).T / joint.sum()


def chances_of(joint):
    return [1 - joint.take(0, axis=link).sum() / joint.sum() for link in range(joint.ndim)]


@pytest.fixture(scope="module", params=ON_ROUTE)
def route(request):
    lost, router = ON_ROUTE[request.param], [True, True, False]
    return replies_of(lost, router), *enumerated(ROUTE, lost, router)


def on_tree(replies):
    role = [Role.SHARED, Role.SHARED, Role.LAST, Role.NEVER, Role.NEVER]
    arrays = map(np.array, ([-1, 0, 1, 0, 1], [3, 4, 2], [1, 1, 1, 0, 0], role))
    counts = TreeCounts(next(arrays), next(arrays), replies, *arrays)
    return counts, Model(counts, fit_grid(replies))


def test_the_tree_engine(route):
    replies, joint, states = route
    counts, model = on_tree(replies)
    found = Posterior(model, HYPER)
    assert found.probability == pytest.approx([*chances_of(joint), 0, 0], abs=0.015)
    assert model.log_evidence(HYPER) == pytest.approx(np.log(joint.sum()), abs=0.05)
    assert found.any_lossy([0, 1], counts.parent) == pytest.approx(
        1 - joint[0, 0].sum() / joint.sum(), abs=0.015
    )
    assert found.states[: State.ASTRAY, model.layout.twin[counts.leaves]] == pytest.approx(states, abs=0.015)


def test_the_mesh_engine_on_a_route(route):
    replies, joint, states = route
    belief = on_mesh(ROUTE, replies, hyper=HYPER)
    assert belief.probability == pytest.approx(chances_of(joint), abs=0.035)
    assert belief.any_lossy([0, 1]) == pytest.approx(1 - joint[0, 0].sum() / joint.sum(), abs=0.035)
    assert belief.states[: State.ASTRAY] == pytest.approx(states, abs=0.1)


@pytest.mark.parametrize("lost", [[SENT, SENT, 20], [8, 14, 15], [30, 60, 12]])
def test_the_summed_loss_of_a_stretch(lost):
    replies = replies_of(lost, [True, True, False])
    joint, _ = enumerated(ROUTE, lost, replies.router)
    joint[0, 0, 0] = 0
    sums = sum(np.ix_(*[VALUES] * 3))
    expected = np.quantile(-np.expm1(-sums), INTERVAL, weights=joint, method="inverted_cdf")
    counts, model = on_tree(replies)
    quantiles = Posterior(model, HYPER).summed_quantiles([0, 1, 2], counts.parent)
    assert mixed_interval(quantiles[None], np.ones(1)) == pytest.approx(expected, rel=0.08)
    assert on_mesh(ROUTE, replies, hyper=HYPER).summed_loss([0, 1, 2]) == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("lost", [[9, 0, 10, 0], [50, 30, 8, 9], [0, SENT, 4, 12]])
def test_the_mesh_engine_where_two_routes_meet(lost):
    paths, router = [[0], [1], [0, 2], [1, 2]], [True, True, False, False]
    belief = on_mesh(paths, replies_of(lost, router), hyper=HYPER)
    assert belief.probability == pytest.approx(chances_of(enumerated(paths, lost, router)[0]), abs=0.035)


def test_the_engines_agree_on_a_tree_with_routers_counts():
    """Four routers, with five each behind them and three targets behind those. A third of routers ration."""
    upper, lower = [[top] for top in range(4)], [[below // 5, 4 + below] for below in range(20)]
    paths = [*upper, *lower, *([*lower[target // 3], 24 + target] for target in range(60))]
    router, addloss, rng = np.arange(84) < 24, np.zeros(84), np.random.default_rng(0)
    lossy = [1, 6, 17, 33, 55, 80]
    addloss[lossy] = rng.uniform(0.04, 0.1, len(lossy))
    passed = np.exp([-addloss[path].sum() for path in paths])
    passed[:24:3] *= rng.uniform(0.3, 0.9, 8)
    replies = Replies.of(400, rng.binomial(400, 1 - passed), router=router)
    role = np.where(router, Role.SHARED, Role.LAST)

    tree = posterior(Problem(matrix_of(paths), replies, np.ones(84, int), role), 0, 0.5)
    mesh = on_mesh(paths, replies, role)
    assert np.flatnonzero(tree.probability > 0.5).tolist() == lossy
    assert mesh.probability == pytest.approx(tree.probability, abs=0.1)
    for belief in (tree, mesh):
        assert np.flatnonzero(belief.states[State.RATIONS] > 0.5).tolist() == list(range(0, 24, 3))
    for name in ("low", "loss", "high"):
        assert getattr(mesh, name)[lossy] == pytest.approx(getattr(tree, name)[lossy], abs=0.004)


def test_in_both_engines_one_wrong_route_does_not_clear_a_lossy_link():
    paths, lost = [[0, last] for last in range(1, 41)], np.random.default_rng(0).binomial(1000, 0.1, 40)
    lost[6] = 0
    replies, role = Replies.of(1000, lost, may_stray=True), np.minimum(np.arange(41), Role.LAST)
    tree = posterior(Problem(matrix_of(paths), replies, np.ones(41, int), role), 0, 0.5)
    for belief in (tree, on_mesh(paths, replies, role)):
        assert np.flatnonzero(belief.probability > 0.5).tolist() == [0]
        assert np.flatnonzero(belief.states[State.ASTRAY] > 0.5).tolist() == [6]
