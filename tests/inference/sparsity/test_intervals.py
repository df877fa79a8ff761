import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from losstomo_graph.errors import InputError
from losstomo_graph.inference.sparsity.intervals import count_intervals

COUNTS = [(1, 0), (1, 1), (10, 0), (10, 3), (10, 10), (1000, 1), (1000, 52), (10**6, 17)]


@pytest.mark.parametrize(("kind", "method"), [("wilson", "wilson"), ("clopper-pearson", "exact")])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.9999])
def test_binomial_intervals_agree_with_scipy(kind, method, confidence):
    expected = [stats.binomtest(lost, sent).proportion_ci(confidence, method) for sent, lost in COUNTS]
    found = count_intervals(*np.transpose(COUNTS), confidence, kind)
    np.testing.assert_allclose(np.transpose(found), expected, rtol=1e-5)


@pytest.mark.parametrize("confidence", [0.01, 0.5, 0.95, 1 - 1e-7])
@pytest.mark.parametrize("spread", [1, 1.001, 2.7, 199])
def test_the_rough_exact_interval_agrees_with_scipy(confidence, spread):
    sent, lost = np.transpose([*COUNTS, (200, 199), (10**8, 1), (10**8, 4 * 10**7)]) / spread
    tail = (1 - confidence) / 2
    low = np.where(lost > 0, stats.beta.ppf(tail, lost, sent - lost + 1), 0)
    high = np.where(lost < sent, stats.beta.isf(tail, lost + 1, sent - lost), 1)
    found = count_intervals(sent, lost, confidence, "clopper-pearson", rough=True)
    np.testing.assert_allclose(found, [low, high], rtol=1e-6, atol=1e-12)


def test_one_route_is_solved_without_scipy(tmp_path):
    (file := tmp_path / "paths.csv").write_text("path,sent,lost\ns>x>a,100,9\ns>x>b,100,0\n")
    code = (
        f"import sys, losstomo_graph; losstomo_graph.locate([{str(file)!r}]); print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_the_t_interval_is_that_of_the_probes_as_zeros_and_ones():
    probes = np.arange(200) < 17
    assert count_intervals(200, 17, 0.9, "t") == pytest.approx(
        stats.ttest_1samp(probes * 1.0, 0).confidence_interval(0.9)
    )
    assert count_intervals(200, 0, 0.9, "t") == (0, 0)


@pytest.mark.parametrize("kind", ["wilson", "clopper-pearson", "t"])
def test_the_ends_are_exact(kind):
    low, high = count_intervals([0, 777, 777], [0, 0, 777], 0.95, kind)
    assert (low[0], high[0], low[1], high[2]) == (0, 1, 0, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([5, 5], [1, 6], 0.9), "Receiver 1 lost 6 of 5"),
        (([5], [-1], 0.9), "lost -1"),
        (([np.nan], [0], 0.9), "of nan"),
        (([5], [1], 95), "confidence is 95"),
        (([5], [1], 0.9, "wald"), "wilson, clopper-pearson, t"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        count_intervals(*arguments)


def test_the_default_interval_does_not_load_scipy():
    code = f"import sys, {count_intervals.__module__} as m; m.count_intervals(9, 1, 0.9)"
    code += "; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
