"""Time the tree solvers against the speed targets: python benchmarks/solvers.py

Times are CPU times, the best of several runs. Links arrive in shuffled order, and 1% of them are lossy.
"""

import argparse
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
from scipy.optimize import linprog

from losstomo_graph.inference.sparsity import shapes
from losstomo_graph.inference.sparsity.convex import path_matrix
from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.inference.sparsity.upsparse import upsparse
from losstomo_graph.inference.sparsity.upsparse_plus import upsparse_plus


def two_spines(links):
    """Deep, but with no level of one link, so that every sweep goes link by link."""
    half = shapes.caterpillar(links // 2)
    return np.append(half, np.where(half < 0, -1, half + len(half)))


SHAPES = {
    "balanced": shapes.balanced,
    "random": lambda links: shapes.random_tree(links, np.random.default_rng(1)),
    "star": shapes.star,
    "caterpillar": shapes.caterpillar,
    "two spines": two_spines,
}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "--tiny", action="store_true", help="only show that it runs; a missed target is no failure"
)
TINY = parser.parse_args().tiny
SMALL, DEEP, LARGE, LP = (100, 200, 1000, 35) if TINY else (100_000, 200_000, 1_000_000, 35_000)
SECONDS = 0 if TINY else 0.4  # for which each piece of work is repeated
SIZES = {
    "balanced": (SMALL, DEEP, LARGE),
    "random": (SMALL, LARGE),
    "star": (SMALL, LARGE),
    "caterpillar": (SMALL, DEEP, LARGE),
    "two spines": (DEEP,),
}
SOLVERS = ("UpSparse", "UpSparse+")


class Case:
    def __init__(self, shape, links):
        rng = np.random.default_rng(2)
        parent = SHAPES[shape](links)
        label = rng.permutation(len(parent))
        shuffled = np.empty_like(parent)
        shuffled[label] = np.where(parent < 0, -1, label[parent])
        self.forest = Forest.from_parents(shuffled)
        lossy = rng.random(len(parent)) < 0.01
        self.y = self.forest.path_sums(lossy * rng.uniform(0.01, 0.1, len(parent)))
        low = np.maximum(self.y - rng.uniform(0, 0.01, len(self.y)), 0)
        high = self.y + rng.uniform(0, 0.01, len(self.y))
        self.work = {
            "build": partial(Forest.from_parents, shuffled),
            "cumsum": partial(np.cumsum, rng.random(len(parent))),
            "UpSparse": partial(upsparse, self.forest, self.y),
            "UpSparse+": partial(upsparse_plus, self.forest, low, high),
            "l1": partial(upsparse_plus, self.forest, low, high, "l1"),
            "sparse-l1": partial(upsparse_plus, self.forest, low, high, "sparse-l1"),
        }


def best_time(work):
    times = []
    while len(times) < 2 or sum(times) < SECONDS:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def highs_ratio(shape):
    case = Case(shape, LP)
    solve = partial(linprog, np.ones(case.forest.size), A_eq=path_matrix(case.forest), b_eq=case.y)
    np.testing.assert_allclose(case.work["UpSparse"](), solve().x, atol=1e-9)
    return best_time(solve) / best_time(case.work["UpSparse"])


def measure():
    """Print the table of times as it is measured, and return the times and the peaks of memory."""
    seconds, memory = {}, {}
    columns = ("build", "cumsum", *SOLVERS, "l1", "sparse-l1")
    print("| Tree | Links |", " | ".join(f"{name}, ms" for name in columns), "|\n|---" + "|--:" * 7 + "|")
    for shape, sizes in SIZES.items():
        for links in sizes:
            for name, work in Case(shape, links).work.items():
                seconds[shape, links, name] = best_time(work)
                if name in SOLVERS:
                    memory[shape, links, name] = peak_memory(work)
            cells = " | ".join(f"{1000 * seconds[shape, links, name]:,.2f}" for name in columns)
            print(f"| {shape} | {links:,} | {cells} |", flush=True)
    return seconds, memory


def targets(seconds, memory):
    """(what, the ratios measured, the target, whether that is a ceiling)"""
    wide = ("balanced", "random")
    for name, limit in zip(SOLVERS, (5, 15), strict=True):
        ratios = [seconds[shape, LARGE, name] / seconds[shape, LARGE, "cumsum"] for shape in wide]
        yield f"{name} over `cumsum`, {LARGE:,} links: balanced, random", ratios, limit, True
    yield f"HiGHS over UpSparse, {LP:,} links: balanced, random", list(map(highs_ratio, wide)), 500, False
    ratios = [seconds["caterpillar", DEEP, name] / seconds["balanced", DEEP, name] for name in SOLVERS]
    yield f"Caterpillar {DEEP // 2:,} deep over balanced: {', '.join(SOLVERS)}", ratios, 20, True
    scaled = [shape for shape, sizes in SIZES.items() if LARGE in sizes]
    for what, table, limit in (("time", seconds, 15), ("memory", memory, 11)):
        for name in SOLVERS:
            ratios = [table[shape, LARGE, name] / table[shape, SMALL, name] for shape in scaled]
            yield f"Ten times the links, {name} {what}: {', '.join(scaled)}", ratios, limit, True


def main():
    rows = list(targets(*measure()))
    print("\n| Ratio | Measured | Target | Met |\n|---|---|---|---|")
    missed = False
    for what, ratios, limit, ceiling in rows:
        met = max(ratios) <= limit if ceiling else min(ratios) >= limit
        missed |= not met
        measured = ", ".join(f"{ratio:.1f}" for ratio in ratios)
        target = f"at {'most' if ceiling else 'least'} {limit}"
        print(f"| {what} | {measured} | {target} | {'yes' if met else 'NO'} |")
    return missed and not TINY


if __name__ == "__main__":
    sys.exit(main())
