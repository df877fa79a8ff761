"""The likelihood of a count over its states, against scipy's integration of the stated formula."""

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.stats import binom, loguniform

from losstomo_graph.inference.bayes import prior
from losstomo_graph.inference.bayes.likelihood import log_likelihood
from losstomo_graph.inference.bayes.replies import (
    LEAST_WITHHELD,
    MOST_WITHHELD,
    AddlossGrid,
    Replies,
    State,
    log_ratio,
    over_states,
)

pytestmark = pytest.mark.filterwarnings("error")

HYPER = prior.Hyperparameters()
POINTS = np.append(0, np.geomspace(1e-6, 40, 3000))
GRID = AddlossGrid(POINTS, np.concatenate([[0], (POINTS[:-1] + POINTS[1:]) / 2, [np.inf]]))
TRIED = POINTS.searchsorted([0, 1e-4, 0.01, 0.05, 0.3, 1.0, 4.0, 20.0])


def by_state(replies):
    tables, peaks = GRID.by_state(
        replies, log_likelihood(replies.sent[:, None], replies.lost[:, None], POINTS)
    )
    return tables * np.exp(peaks)[:, None]


def of_router(sent, lost):
    replies = Replies.of(sent, np.atleast_1d(lost), router=True)
    return over_states(replies.state_priors(HYPER), by_state(replies))[:, TRIED]


def integrated(sent, lost, addloss):
    passing, density = np.exp(-addloss), loguniform(LEAST_WITHHELD, MOST_WITHHELD).pdf

    def chance(withheld):
        return binom.pmf(lost, sent, 1 - passing * (1 - withheld))

    ends, points = (LEAST_WITHHELD, MOST_WITHHELD), [0.02, 0.05, 0.1]
    rationed = quad_vec(lambda w: chance(w) * density(w), *ends, epsrel=1e-4, points=points)[0]
    trifles = loguniform(1e-4, LEAST_WITHHELD).ppf((np.arange(200) + 0.5) / 200)
    honest = 0.8 * chance(0) + 0.2 * np.mean([chance(each) for each in trifles], axis=0)
    return 0.6 * honest + 0.3 * rationed + 0.1 * (lost == sent)


@pytest.mark.parametrize(
    ("sent", "lost"), [(3, 1), (10, 0), (10, 10), (100, 1), (100, 30), (100, 99), (5000, 0), (5000, 400)]
)
def test_a_routers_count_agrees_with_numerical_integration(sent, lost):
    expected = integrated(sent, lost, POINTS[TRIED])
    assert of_router(sent, lost)[0] == pytest.approx(expected, rel=0.05, abs=1e-3 * expected.max())


@pytest.mark.parametrize("sent", [1, 10, 300])
def test_the_chances_of_all_counts_add_up_to_one(sent):
    assert of_router(sent, np.arange(sent + 1)).sum(axis=0) == pytest.approx(1, abs=0.02)


def test_behind_a_dead_link_every_router_is_silent():
    silent, one_reply = of_router(10, [10, 9])[:, -1]
    assert silent == pytest.approx(1, abs=0.02)
    assert one_reply < 1e-7


def test_another_route_explains_too_little_loss_and_never_too_much():
    other = loguniform(prior.LEAST_ADDLOSS, prior.MOST_ADDLOSS)
    losses = other.ppf((np.arange(20_000) + 0.5) / 20_000)
    expected = [np.mean(binom.pmf(20, 1000, -np.expm1(-losses)) * (losses <= z)) for z in POINTS[TRIED]]
    astray = by_state(Replies.of([1000], [20], may_stray=True))[State.ASTRAY, 0, TRIED]
    assert astray == pytest.approx(expected, rel=0.05, abs=1e-9)
    assert astray[1] < 1e-9 < 1e-3 < astray[4]


def test_a_hosts_counts_share_one_prior():
    alone, shared = (
        Replies.of([9], [9], round_trip=True, regularity=0, silent=True, part=part).state_priors(HYPER)
        for part in (1, 1 / 4)
    )
    assert alone[:, 0] == pytest.approx([0.9, 0, 0.1, 0])
    assert shared**4 == pytest.approx(alone)


@pytest.mark.parametrize(("sent", "lost"), [(3, 3), (200, 20), (200, 0), (2000, 900)])
def test_the_ratio_of_two_accounts_agrees_with_numerical_integration(sent, lost):
    ours, theirs = integrated(sent, lost, np.array([0.1, 0.001]))
    found = log_ratio(Replies.of([sent], [lost], router=True), HYPER, np.array([0.1]), np.array([0.001]))
    assert found == pytest.approx(np.log(ours / theirs), abs=0.1)
