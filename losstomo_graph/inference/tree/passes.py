"""Sum-product on the tree: one pass up gives the evidence, and one down every link's posterior.

Let z be the addloss from the root to a node, and T(z, z') the prior chance that a link takes it from z at its
head to z' at its foot. The chance of the counts under a link is

    at_foot(z') = the likelihood of its count, at a leaf; else the product of its children's at_head(z'),
    at_head(z) = sum over z' of T(z, z') at_foot(z').

The evidence is the product of the top links' at_head(0). On the way down,

    marginal(z') = at_foot(z') * sum over z of T(z, z') * the parent's marginal(z) / at_head(z),

and the same sum over the lossy part of T is the chance that the link is lossy. A pass costs the links times
the square of the grid's points. This is belief propagation, derived here for the tree of Arya and Veitch
(arXiv 1108.1377).
"""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np

from losstomo_graph.inference.bayes.background import Background
from losstomo_graph.inference.bayes.prior import Settings
from losstomo_graph.inference.bayes.repliers import USUALLY_RATIONS, log_withheld, with_withholding
from losstomo_graph.inference.tree.grid import Grid
from losstomo_graph.inference.tree.layout import Batches, Table, TreeCounts
from losstomo_graph.inference.tree.transitions import Transitions, clean_step, lossy_step
from losstomo_graph.support.arrays import Floats, Ints, to_loss

_NEGLIGIBLE = -50.0  # logs are cut off here: far under the least step, and clear of subnormal numbers
_LEAST_MARGINAL, _LEAST_WEIGHT = 1e-20, 1e-300  # likewise, in single and in double precision
_NO_BACKGROUND = 1e-13  # of a factor with no physical link; the law needs a mean above 0
_ROWS_AT_ONCE = 256  # keeps the work in the processor's cache
EVEN_LEVELS = (np.arange(30) + 0.5) / 30  # quantiles that stand for a law; 5% and 95% are among them


def _scale(logs: Floats | Table, out: Table) -> Floats:
    """Write exp(logs), scaled so that each row peaks at 1, and return the logs of the scales."""
    peaks = logs.max(axis=1)
    logs -= peaks[:, None]
    np.exp(np.maximum(logs, _NEGLIGIBLE, out=logs), out=out)
    return np.asarray(peaks, dtype=np.float64)


class Model:
    """A tree's counts on a grid. It remembers the parts that a change of one setting leaves alone."""

    def __init__(self, counts: TreeCounts, grid: Grid, rations: float = USUALLY_RATIONS) -> None:
        self.grid, self.layout, self.rations = grid, Batches(counts), rations
        layout, self._repliers = self.layout, np.cumsum(self.layout.withholds) - 1
        at_points = np.append(grid.addloss, np.inf)
        replies = layout.sent[layout.withholds], layout.lost[layout.withholds]
        withheld = log_withheld(*replies, at_points, rations)
        self._of_repliers = with_withholding(grid.log_likelihoods(*replies, 1.0), withheld)
        self._no_link = clean_step(grid, Background(_NO_BACKGROUND))
        self._leaves = lru_cache(3)(self._make_leaves)
        self._clean = lru_cache(3)(self._make_clean)
        self._lossy = lru_cache(3)(lambda settings: lossy_step(grid, settings))

    def _make_leaves(self, burst: float) -> tuple[Table, Floats]:
        sent, lost = self.layout.sent, self.layout.lost
        table, scales = np.empty((len(sent), len(self.grid)), np.float32), np.empty(len(sent))
        for start in range(0, len(sent), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            withholds = self.layout.withholds[rows]
            logs = np.empty(table[rows].shape)
            logs[~withholds] = self.grid.log_likelihoods(
                sent[rows][~withholds], lost[rows][~withholds], burst
            )
            logs[withholds] = self._of_repliers[self._repliers[rows][withholds]]
            scales[rows] = _scale(logs, out=table[rows])
        return table, scales

    def _make_clean(self, law: Background) -> dict[int, Table]:
        lengths = {kind.hops for kind in self.layout.kinds} - {0}
        steps = {hops: clean_step(self.grid, Background(law.mean * hops, law.tail)) for hops in lengths}
        return steps | {0: self._no_link}

    def steps(self, settings: Settings) -> Transitions:
        lossy = self._lossy(replace(settings, share=0, burst=1, edge=1))
        return Transitions(self.grid, settings, self.layout.kinds, self._clean(settings.clean), lossy)

    def upward(self, burst: float, steps: Transitions) -> tuple[float, Table, Table]:
        """The log evidence, and the scaled chance of each row's counts given its foot, and (log) its head."""
        layout, (table, leaf_scales) = self.layout, self._leaves(burst)
        at_foot, log_at_head = np.empty((2, layout.root, len(self.grid)), np.float32)
        scales = np.empty(layout.root)
        at_foot[: len(table)], scales[: len(table)] = table, leaf_scales
        for batch in layout.batches:
            rows = batch.rows
            if len(batch.children):
                scales[rows] = _scale(batch.repeats @ log_at_head[batch.children], out=at_foot[rows])
            np.log(at_foot[rows] @ steps.any[batch.kind].T, out=log_at_head[rows])
        return (
            float(scales @ layout.uses + log_at_head[layout.top_rows, 0].sum(dtype=np.float64)),
            at_foot,
            log_at_head,
        )

    def log_evidence(self, settings: Settings) -> float:
        return self.upward(settings.burst, self.steps(settings))[0]


class Posterior:
    """The posterior under one choice of settings. Lossy means by `least` addloss or more."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.grid, self.layout, self.settings = model.grid, model.layout, settings
        self.steps = model.steps(settings)
        self.prior = self.steps.share[self.layout.row_kind[self.layout.row]]
        _, self.at_foot, log_at_head = model.upward(settings.burst, self.steps)
        self.at_head = np.exp(log_at_head, out=log_at_head)
        self.marginal = self._downward()
        self._weigh_links(self.steps.lossy, settings.floor)

    def at_least(self, addloss: float) -> "Posterior":
        """The same passes, if only this much counts as lossy."""
        if addloss <= self.least:
            return self
        stricter = copy(self)
        stricter._weigh_links(lossy_step(self.grid, self.settings, addloss), addloss)
        return stricter

    def _weigh_links(self, lossy: Table, least: float) -> None:
        self.lossy, self.least = lossy, least
        layout = self.layout
        probability, stray = np.empty((2, len(layout.twins)))
        likeliest_head = np.empty_like(layout.twins)
        strays, ones = self.at_foot @ self.steps.stray, np.ones(len(self.grid), np.float32)
        for links, outside, if_lossy in self._in_blocks(layout.twins, _ROWS_AT_ONCE):
            at = layout.twin[links]
            stray[at] = outside @ ones * strays[layout.row[links]]
            outside *= if_lossy
            probability[at], likeliest_head[at] = outside @ ones, outside.argmax(axis=1)
        self.probability, self.stray = probability[layout.twin] * self.prior, stray[layout.twin]
        self._likeliest_head = likeliest_head[layout.twin]

    def _downward(self) -> Table:
        """The posterior of the addloss at the foot of each set of twins that are not leaves."""
        layout = self.layout
        marginal = np.zeros((layout.top + 1, len(self.grid)), np.float32)
        marginal[layout.top, 0] = 1
        for batch in reversed(layout.batches):
            if len(batch.children):
                rows, feet = layout.row[batch.links], marginal[batch.feet]
                outside = marginal[layout.above[batch.links]] / self.at_head[rows]
                np.multiply(outside @ self.steps.any[batch.kind], self.at_foot[rows], out=feet)
                feet += _LEAST_MARGINAL
        return marginal

    def _in_blocks(self, links: Ints, size: int) -> Iterator[tuple[Ints, Table, Table]]:
        """Links, and by the addloss at their head: the weight of all else, and of the link being lossy."""
        links = links[np.argsort(self.layout.row[links], kind="stable")]
        for start in range(0, len(links), size):
            block = links[start : start + size]
            rows = self.layout.row[block]
            distinct, position = np.unique(rows, return_inverse=True)
            outside = self.marginal[self.layout.above[block]] / self.at_head[rows]
            yield block, outside, (self.at_foot[distinct] @ self.lossy.T)[position]

    def loss_quantiles(self, links: Ints, levels: Floats) -> Floats:
        """Links by levels: the quantiles of each link's loss if it is lossy."""
        result = np.empty((len(links), len(levels)))
        position = np.zeros_like(self.layout.row)
        position[links] = np.arange(len(links))
        for block, outside, if_lossy in self._in_blocks(links, _ROWS_AT_ONCE // 4):
            heads, _ = _invert(outside * if_lossy, EVEN_LEVELS)
            losses = self._losses(self.layout.row[block].repeat(heads.shape[1]), heads.ravel(), EVEN_LEVELS)
            result[position[block]] = np.quantile(
                losses.reshape(len(block), -1), levels, axis=1, method="hazen"
            ).T
        return result

    def rough_loss_quantiles(self, links: Ints, levels: Floats) -> Floats:
        """The same, but taking the addloss at each link's head as known."""
        return self._losses(self.layout.row[links], self._likeliest_head[links], levels)

    def _losses(self, rows: Ints, heads: Ints, levels: Floats) -> Floats:
        """Quantiles of a lossy link's loss, for each pair of a row and a point at its head."""
        size = len(self.grid)
        pairs, position = np.unique(rows * size + heads, return_inverse=True)
        losses = np.empty((len(pairs), len(levels)))
        for start in range(0, len(pairs), _ROWS_AT_ONCE):
            row, head = np.divmod(pairs[start : start + _ROWS_AT_ONCE], size)
            foot, part = _invert(self.lossy[head] * self.at_foot[row], levels)
            origin = self.grid.addloss[np.minimum(head, size - 2), None]
            low, high = (np.maximum(self.grid.edges[edge] - origin, self.least) for edge in (foot, foot + 1))
            losses[start : start + len(row)] = to_loss(low + part * (high - low))
        return losses[position]

    def any_lossy(self, links: Sequence[int], parent: Ints) -> float:
        """The chance that any of these links is lossy, by a pass up from them to where they meet."""
        layout, waiting = self.layout, set(links)
        # By what factor "none is lossy" scales the message into each link's foot.
        changes: dict[int, Table | float] = dict.fromkeys(links, 1.0)
        while waiting or len(changes) > 1:
            link = max(changes)
            row, above = layout.row[link], int(parent[link])
            at_foot = self.at_foot[row] * changes.pop(link)
            at_head = self.steps.any[layout.row_kind[row]] @ at_foot
            if link in waiting:
                waiting.remove(link)
                at_head -= self.prior[link] * (self.lossy @ at_foot)
            changes[above] = changes.get(above, 1.0) * at_head / self.at_head[row]
        (change,) = changes.values()
        return float(np.clip(1 - self.marginal[layout.above[link]] @ change, 0, 1))


def _invert(table: Table, levels: Floats) -> tuple[Ints, Floats]:
    """For each row of weights, the cell in which each quantile lies, and how far into it."""
    weights = np.add(table, _LEAST_WEIGHT, dtype=np.float64)
    weights /= weights.sum(axis=1, keepdims=True)
    running = np.cumsum(weights)  # row r runs from r to r + 1, so one search serves all
    targets = np.arange(len(table))[:, None] + levels
    cell = np.searchsorted(running, targets)
    return cell % table.shape[1], np.clip(1 - (running[cell] - targets) / weights.ravel()[cell], 0, 1)
