import numpy as np
import pytest
from scipy.stats import expon, genpareto, uniform

from losstomo_graph.inference.bayes.background import Background
from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.inference.tree.grid import fit_grid
from losstomo_graph.inference.tree.transitions import clean_step

TAILS = [1 / np.e, 0.7, 1, 1.5, 2.5]


def test_far_under_the_ceiling_the_law_is_the_named_one():
    mean, at = 1e-7, np.linspace(0, 8e-7, 30)
    assert Background(mean).above(at) == pytest.approx(expon.sf(at, scale=mean))
    assert Background(mean, np.exp(0.3)).above(at) == pytest.approx(genpareto.sf(at, 0.3, scale=0.7 * mean))
    short = 0.9 * uniform.sf(at, scale=2 * mean) + 0.1 * expon.sf(at, scale=mean)
    assert Background(mean, 1 / np.e).above(at) == pytest.approx(short)


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("mean", [1e-6, 3e-4, 5e-3])
def test_a_step_on_the_grid_keeps_the_mass_and_the_mean(mean, tail):
    grid = fit_grid(Replies.of(np.full(3, 1000), np.array([0, 2, 70])))
    step = clean_step(grid, Background(mean, tail))
    assert step.sum(axis=1) == pytest.approx(1, abs=1e-5)
    assert not np.tril(step, -1).any()
    assert step[0, :-1] @ grid.addloss == pytest.approx(mean, rel=0.005)


@pytest.mark.parametrize("tail", TAILS[2:])
def test_no_tail_reaches_a_loss_of_one_percent(tail):
    law, chances = Background(1e-4, tail), np.array([0.5, 1e-2, 1e-6])
    assert law.above(law.exceeded_with(chances)) == pytest.approx(chances, rel=1e-4)
    assert law.above(np.array([0.01, 0.5])).tolist() == [0, 0]
