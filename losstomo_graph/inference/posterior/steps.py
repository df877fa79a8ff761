"""The prior on a grid: the chance that a link takes the addloss from one point (row) to another (column)."""

from collections.abc import Mapping, Sequence

import numpy as np

from losstomo_graph.inference.arrays import Floats
from losstomo_graph.inference.posterior.grid import Grid
from losstomo_graph.inference.posterior.layout import Kind
from losstomo_graph.inference.posterior.prior import Settings

# A clean link may slip to the next point. Otherwise two big subtrees that round one true value to
# different points would need a lossy link between them.
SLIP = 0.03
# How often the paths under a link do not really cross the links above it, per lossy link. This keeps one
# wrong route from clearing a lossy link, and every message far from underflow.
STRAY = 1e-3


def lossy_step(grid: Grid, settings: Settings, least: float = 0.0) -> Floats:
    """The step of a lossy link, counting only an addloss of `least` or more."""
    above = settings.lossy_above(np.maximum(grid.edges[:-1] - grid.addloss[:, None], least))
    above[:, -1] = settings.dead
    step = np.zeros((len(grid), len(grid)))
    step[:-1, :-1] = np.maximum(-np.diff(above), 0)
    step[:-1, -1] = settings.dead
    step[-1, -1] = above[0, 0]
    return step


def clean_step(grid: Grid, mean: float) -> Floats:
    """An exponential addloss, shared between the two nearest points so that its mean is kept."""
    addloss, size = grid.addloss, len(grid)
    passes = np.zeros((size - 1, size))  # the chance of ending at each point or beyond
    if mean > 0:
        gaps = np.diff(addloss) / mean
        passes[:, 1:-1] = np.exp(np.clip((addloss[:, None] - addloss[:-1]) / mean, -100, 0))
        passes[:, 1:-1] *= -np.expm1(-gaps) / gaps
    inner = np.arange(size - 2)
    passes[inner, inner + 1] = np.maximum(passes[inner, inner + 1], SLIP)
    passes[np.tri(size - 1, size, dtype=bool)] = 1
    step = np.zeros((size, size))
    step[:-1, :-1] = np.maximum(-np.diff(passes), 0)
    step[-1, -1] = 1
    return step


def stray_step(grid: Grid, settings: Settings, lossy: Floats) -> Floats:
    """The same for every row: where a path ends that came by some other route, clean or not."""
    gaps = np.exp(-np.minimum(grid.edges / (10 * settings.background), 100))
    return np.asarray(STRAY * settings.share * ((lossy[0] - np.diff(gaps)) / 2 + 1e-12))


class Steps:
    """Every step under one choice of settings. `share` and `any` have an entry for each kind of link."""

    def __init__(
        self,
        grid: Grid,
        settings: Settings,
        kinds: Sequence[Kind],
        clean: Mapping[int, Floats],
        lossy: Floats,
    ) -> None:
        self.lossy, self.stray = lossy, stray_step(grid, settings, lossy)
        shares = {last: settings.share_among(last_links=last) for last in (False, True)}
        not_clean = {last: share * lossy + self.stray for last, share in shares.items()}
        self.share = np.array([shares[kind.last] for kind in kinds])
        self.any = [
            (1 - shares[last] - self.stray.sum()) * clean[hops] + not_clean[last] for hops, last in kinds
        ]
