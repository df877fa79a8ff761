"""The prior on a grid: the chance that a link takes the addloss from one point (row) to another (column).

    T = (1 - share) * clean + share * lossy

`lossy` gives each cell the prior's mass in it. `clean` is mostly far finer than a cell, so it is shared
between neighbouring points: the chance of getting past a point is the mean of P(addloss > x) over the gap
after it. Each matrix costs the square of the grid's points. Derived here, from the prior in `bayes.prior`.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from losstomo_graph.inference.bayes.background import Background
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.tree.grid import Grid
from losstomo_graph.inference.tree.layout import LinkKind
from losstomo_graph.support.arrays import Table

# This mends the grid's rounding, and is no part of the model: a busy clean link may slip to the next point.
# Otherwise two big subtrees that round one true value to different points would need a lossy link.
SLIP = 0.03
LEAST_STEP = 1e-13  # no step is impossible, and the product of two is still a normal single-precision number


def lossy_step(grid: Grid, hyper: Hyperparameters, least: float = 0.0) -> Table:
    """The step of a lossy link, counting only an addloss of `least` or more."""
    above = hyper.lossy_above(np.maximum(grid.edges[:-1] - grid.addloss[:, None], least))
    above[:, -1] = hyper.dead
    step = np.zeros((len(grid), len(grid)), np.float32)
    step[:-1, :-1] = np.maximum(above[:, :-1] - above[:, 1:], LEAST_STEP**1.5)
    step[:-1, -1] = hyper.dead
    step[-1, -1] = above[0, 0]
    return step


def clean_step(grid: Grid, background: Background) -> Table:
    """A clean link's addloss, shared between the two nearest points so that its mean is kept."""
    size, distances = len(grid), grid.distances
    near = (distances >= 0) & (distances < background.ceiling)
    excess = np.zeros_like(distances)
    excess[near] = background.excess(distances[near])
    # The chance of getting past each point. It is 1 for the points behind, and 0 for the last finite one.
    passes = np.ones((size, size + 1), np.float32)
    np.copyto(passes[:-1, 1:-2], np.diff(excess) / -np.diff(grid.addloss), where=distances[:, :-1] >= 0)
    passes[:-1, -2] = passes[:, -1] = 0
    return np.asarray(np.maximum(passes[:, :-1] - passes[:, 1:], 0))


class Transitions:
    """Every step under one choice of hyperparameters. `share` and `any` go by the kind of link."""

    def __init__(
        self,
        grid: Grid,
        hyper: Hyperparameters,
        kinds: Sequence[LinkKind],
        clean: Mapping[int, Table],
        lossy: Table,
    ) -> None:
        self.lossy = lossy
        shares = hyper.shares.tolist()
        not_clean = {role: shares[role] * lossy + LEAST_STEP for role in {kind.role for kind in kinds}}
        self.share = np.array([shares[kind.role] for kind in kinds])
        self.any: list[Table] = []
        points = np.arange(len(grid) - 2)
        for hops, role, busy in kinds:
            step = clean[hops].copy()
            if busy:
                slip = np.maximum(step[points, points] - (1 - SLIP), 0)
                step[points, points] -= slip
                step[points, points + 1] += slip
            step *= 1 - shares[role]
            step += not_clean[role]
            self.any.append(step)
