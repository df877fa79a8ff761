import numpy as np
import pytest

from losstomo_graph.analysis.solve import solve
from losstomo_graph.model.evidence import Counts
from losstomo_graph.model.survey import MeasuredPath, Survey

SENT, RECEIVERS = 100_000, 400


def solved(losses):
    lost = np.random.default_rng(0).binomial(SENT, losses).tolist()
    return solve(
        Survey([MeasuredPath(("server", f"r{i}"), Counts(SENT, count)) for i, count in enumerate(lost)])
    )


def test_a_long_tail_of_background_is_pointed_out():
    result = solved(np.random.default_rng(1).lognormal(np.log(3e-5), 1.6, RECEIVERS))
    assert not result.hotspots
    (warning,) = result.warnings
    assert "may be counted as clean" in warning


def test_hotspots_close_to_the_background_are_pointed_out():
    result = solved(np.where(np.arange(RECEIVERS) < 30, 3e-3, np.linspace(0, 4e-4, RECEIVERS)))
    (warning,) = result.warnings
    assert warning.startswith("30 hotspots lose under")


def test_clear_hotspots_on_an_even_background_bring_no_warning():
    result = solved(np.where(np.arange(RECEIVERS) < 30, 0.02, np.linspace(0, 4e-4, RECEIVERS)))
    assert len(result.hotspots) == 30
    assert not result.warnings


@pytest.mark.parametrize("lossy", [30, 60])
def test_many_faint_faults_are_not_swallowed_by_the_background(lossy):
    background = np.random.default_rng(1).exponential(2e-4, RECEIVERS)
    result = solved(np.where(np.arange(RECEIVERS) < lossy, 3e-3, background))
    assert {each.hops[-1] for each in result.hotspots} >= {f"r{number}" for number in range(lossy)}
    assert len(result.hotspots) <= lossy + 2
