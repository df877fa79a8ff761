"""Check the tree solvers against independent oracles: python benchmarks/optimality.py [TREES]

Every tree (2 to 9 receivers, whole-number intervals) meets exhaustive search and an LP. For each 100 of
them, one tree of up to 30 receivers meets a MILP. The exit status is 1 if a claim of ours fails.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import track
from scipy.sparse import block_diag, csr_array

from losstomo_graph.inference.sparsity.ambiguity import count_sparsest, movable_links
from losstomo_graph.inference.sparsity.upsparse import upsparse
from losstomo_graph.inference.sparsity.upsparse_plus import PREFERENCES, upsparse_plus

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import tree_oracles as oracles

BATCH = 100


def exhaustive_checks(forest, low, high):
    search = oracles.Exhaustive.of(forest, low, high)
    best = search.least_l0_then_l1
    x = {prefer: upsparse_plus(forest, low, high, prefer) for prefer in PREFERENCES}
    yield (
        "Every preference fits the intervals",
        all(oracles.fits(forest, low, high, one) for one in x.values()),
    )
    yield "`sparse` has the least l0", np.count_nonzero(x["sparse"]) == best[0]
    yield "`l1` has the least l1", x["l1"].sum() == search.least_l1
    yield "`sparse-l1` has the least l1 among the sparsest", oracles.norms(x["sparse-l1"]) == best
    movable = (x["sparse"] > 0) & (search.sparsest == 0).any(axis=0)
    yield "The movable links are right", (movable_links(forest, low, high, x["sparse"]) == movable).all()
    exact, sparsest = upsparse(forest, low), oracles.Exhaustive.of(forest, low, low).sparsest
    yield "UpSparse is a sparsest solution", (sparsest == exact).all(axis=1).any()
    yield "The count of sparsest solutions is right", count_sparsest(forest, exact) == len(sparsest)
    yield "`printed` has the least l0", np.count_nonzero(x["printed"]) == best[0]
    yield "`printed-l1` has the least l1 among the sparsest", oracles.norms(x["printed-l1"]) == best


def lp_checks(cases):
    """One LP for many trees: they share no link, so each part of its solution is optimal."""
    forests, lows, highs = zip(*cases, strict=True)
    a = block_diag([csr_array(oracles.matrix(forest)) for forest in forests])
    solution = oracles.lp_solution(np.ones(a.shape[1]), a, np.concatenate(lows), np.concatenate(highs))
    parts = np.split(solution, np.cumsum([forest.size for forest in forests])[:-1])
    for case, part in zip(cases, parts, strict=True):
        yield "`l1` has the least l1", np.isclose(upsparse_plus(*case, "l1").sum(), part.sum())


def milp_checks(case):
    best = oracles.milp_l0_then_l1(*case)
    yield "`sparse` has the least l0", np.count_nonzero(upsparse_plus(*case)) == best[0]
    found = oracles.norms(upsparse_plus(*case, "sparse-l1"))
    yield "`sparse-l1` has the least l1 among the sparsest", np.allclose(found, best, rtol=0, atol=1e-3)


def main(trees):
    rng = np.random.default_rng(1)
    tried, wrong = Counter(), Counter()

    def draw(receivers, largest):
        forest = oracles.small_forest(rng, receivers)
        return forest, *oracles.whole_intervals(rng, forest, largest)

    for _ in track(range(max(trees // BATCH, 1)), "Checking", console=Console(stderr=True), transient=True):
        cases = [draw(9, 9) for _ in range(min(trees, BATCH))]
        checks = [("exhaustive search", exhaustive_checks(*case)) for case in cases]
        for oracle, results in [*checks, ("LP", lp_checks(cases)), ("MILP", milp_checks(draw(30, 40)))]:
            for claim, holds in results:
                tried[claim, oracle] += 1
                wrong[claim, oracle] += not holds
    print("| Claim | Oracle | Trees | Wrong |\n|---|---|--:|--:|")
    for (claim, oracle), count in tried.items():
        print(f"| {claim} | {oracle} | {count:,} | {wrong[claim, oracle]:,} |")
    return any(count and not claim.startswith("`printed") for (claim, _), count in wrong.items())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trees", nargs="?", type=int, default=100_000)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    asked = parser.parse_args()
    sys.exit(main(10 if asked.tiny else asked.trees))
