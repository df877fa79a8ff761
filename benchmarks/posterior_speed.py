"""Time the posterior method against HiGHS on the same tree: python benchmarks/posterior_speed.py

1% of the links lose 1 to 10%, and every link has background loss. Times are CPU times, the best of three.
"""

import argparse
import time
import tracemalloc

import numpy as np
from scipy.optimize import linprog

from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.inference.sparsity import shapes
from losstomo_graph.inference.sparsity.convex import path_matrix
from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.posterior import tree_posterior
from losstomo_graph.support.arrays import to_addloss, to_loss

SHAPES = {
    "binary": shapes.balanced,
    "random": lambda links: shapes.random_tree(links, np.random.default_rng(1)),
    "random, unequal counts": lambda links: shapes.random_tree(links, np.random.default_rng(1)),
    "star": shapes.star,
    "caterpillar": shapes.caterpillar,
}


def make_case(shape, links):
    rng = np.random.default_rng(2)
    forest = Forest.from_parents(SHAPES[shape](links))
    # On a caterpillar, the usual loss on each link would add up to a dead network.
    scale = 100 / links if shape == "caterpillar" else 1
    lossy = rng.random(forest.size) < 0.01 * scale * (10 if scale < 1 else 1)
    addloss = lossy * rng.uniform(0.01, 0.1, forest.size) + rng.uniform(0, 1e-4 * scale, forest.size)
    loss = to_loss(forest.path_sums(addloss))
    sent = rng.integers(100, 2000, len(loss)) if "unequal" in shape else np.full(len(loss), 1000)
    return forest, sent, rng.binomial(sent, loss)


def solve(forest, sent, lost):
    replies = Replies.of(sent, lost, may_stray=True)
    return tree_posterior(
        TreeCounts.of_links(forest.parent, forest.leaves, replies, np.ones_like(forest.parent))
    )


def best_time(work, *arguments, runs=3, **options):
    times = []
    for _ in range(runs):
        start = time.process_time()
        work(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times)


def highs_time(forest, sent, lost):
    return best_time(linprog, np.ones(forest.size), A_eq=path_matrix(forest), b_eq=to_addloss(lost / sent))


def peak_megabytes(case):
    tracemalloc.start()
    solve(*case)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    tiny = parser.parse_args().tiny
    links, runs = (100, 1) if tiny else (100_000, 3)
    print(
        f"| Tree | {links // 10:,} links | {links:,} links | Growth | Times HiGHS | Memory |\n"
        + "|---" * 6
        + "|"
    )
    for shape in ["random"] if tiny else SHAPES:
        case = make_case(shape, links)
        small, large = (best_time(solve, *each, runs=runs) for each in (make_case(shape, links // 10), case))
        # A caterpillar's LP has over a billion entries.
        ratio = "" if shape == "caterpillar" else f"{large / highs_time(*case):.1f}"
        cells = (
            f"{small:.2f} s | {large:.2f} s | {large / small:.1f} | {ratio} | {peak_megabytes(case):.0f} MB"
        )
        print(f"| {shape} | {cells} |", flush=True)
    small, large = (best_time(solve, *make_case("random", size), runs=runs) for size in (links, 10 * links))
    print(
        f"\n{10 * links:,} random links take {large:.1f} s, {large / small:.1f} times as long as {links:,}."
    )


if __name__ == "__main__":
    main()
