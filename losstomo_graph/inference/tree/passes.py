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
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.bayes.replies import LEAST_LOG, AddlossGrid, State, over_states
from losstomo_graph.inference.tree.grid import Grid
from losstomo_graph.inference.tree.layout import Batches, TreeCounts
from losstomo_graph.inference.tree.transitions import Transitions, clean_step, lossy_step
from losstomo_graph.support.arrays import Floats, Ints, Table, to_loss

_LEAST_MARGINAL, _LEAST_WEIGHT = 1e-20, 1e-300  # clear of subnormal numbers, in single and double precision
_NO_BACKGROUND = 1e-13  # of a factor with no physical link; the distribution needs a mean above 0
_ROWS_AT_ONCE = 256  # keeps the work in the processor's cache
EVEN_LEVELS = (np.arange(30) + 0.5) / 30  # quantiles that stand for a distribution; 5% and 95% are among them


def _scale(logs: Table, out: Table) -> Floats:
    """Write exp(logs), scaled so that each row peaks at 1, and return the logs of the scales."""
    peaks = logs.max(axis=1)
    logs -= peaks[:, None]
    np.exp(np.maximum(logs, LEAST_LOG, out=logs), out=out)
    return np.asarray(peaks, dtype=np.float64)


class Model:
    """A tree's counts on a grid. It remembers the parts that a change of one hyperparameter leaves alone."""

    def __init__(self, counts: TreeCounts, grid: Grid) -> None:
        self.grid, self.layout = grid, Batches(counts)
        self._addloss = AddlossGrid(grid.points, grid.edges)
        self._no_link = clean_step(grid, Background(_NO_BACKGROUND))
        self.leaves = lru_cache(3)(self._make_leaves)
        self._clean = lru_cache(3)(self._make_clean)
        self._lossy = lru_cache(3)(lambda hyper: lossy_step(grid, hyper))

    def _make_leaves(self, burst: float) -> tuple[Table, Floats]:
        """The likelihood of each leaf's count in each state, and the log of its scale."""
        replies = self.layout.replies
        tables = np.empty((len(State), len(replies), len(self.grid)), np.float32)
        scales = np.empty(len(replies))
        for start in range(0, len(replies), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            honest = self.grid.log_likelihoods(replies[rows], burst)
            tables[:, rows], scales[rows] = self._addloss.by_state(replies[rows], honest)
        return tables, scales

    def _make_clean(self, one_link: Background) -> dict[int, Table]:
        lengths = {kind.hops for kind in self.layout.kinds} - {0}
        steps = {
            hops: clean_step(self.grid, replace(one_link, mean=one_link.mean * hops)) for hops in lengths
        }
        return steps | {0: self._no_link}

    def steps(self, hyper: Hyperparameters) -> Transitions:
        of_size = replace(hyper, share=0, edge=1, burst=1, rationing=0, mute=0)
        return Transitions(
            self.grid, hyper, self.layout.kinds, self._clean(hyper.clean), self._lossy(of_size)
        )

    def upward(self, hyper: Hyperparameters, steps: Transitions) -> tuple[float, Table, Table]:
        """The log evidence, and the scaled chance of each row's counts given its foot, and (log) its head."""
        layout, (by_state, leaf_scales) = self.layout, self.leaves(hyper.burst)
        at_foot, log_at_head = np.empty((2, layout.root, len(self.grid)), np.float32)
        scales, leaves = np.empty(layout.root), slice(len(leaf_scales))
        at_foot[leaves] = over_states(layout.replies.state_priors(hyper), by_state)
        scales[leaves] = leaf_scales
        for batch in layout.batches:
            rows = batch.rows
            if len(batch.children):
                scales[rows] = _scale(batch.repeats @ log_at_head[batch.children], out=at_foot[rows])
            np.log(at_foot[rows] @ steps.any[batch.kind].T, out=log_at_head[rows])
        evidence = float(scales @ layout.uses + log_at_head[layout.top_rows, 0].sum(dtype=np.float64))
        return evidence, at_foot, log_at_head

    def log_evidence(self, hyper: Hyperparameters) -> float:
        return self.upward(hyper, self.steps(hyper))[0]


class Posterior:
    """The posterior under one choice of hyperparameters. Lossy means by `least` addloss or more."""

    def __init__(self, model: Model, hyper: Hyperparameters) -> None:
        self.grid, self.layout, self.hyper = model.grid, model.layout, hyper
        self.steps = model.steps(hyper)
        self.prior = self.steps.share[self.layout.row_kind[self.layout.row]]
        _, self.at_foot, log_at_head = model.upward(hyper, self.steps)
        self.at_head = np.exp(log_at_head, out=log_at_head)
        self.marginal = self._downward()
        self.states = self._states(model.leaves(hyper.burst)[0])
        self._weigh_links(self.steps.lossy, hyper.floor)

    def at_least(self, addloss: float) -> "Posterior":
        """The same passes, if only this much counts as lossy."""
        if addloss <= self.least:
            return self
        stricter = copy(self)
        stricter._weigh_links(lossy_step(self.grid, self.hyper, addloss), addloss)
        return stricter

    def _weigh_links(self, lossy: Table, least: float) -> None:
        self.lossy, self.least = lossy, least
        layout = self.layout
        probability, likeliest_head = np.empty(len(layout.twins)), np.empty_like(layout.twins)
        for links, joint in self._lossy_by_head(layout.twins, _ROWS_AT_ONCE):
            probability[layout.twin[links]] = joint.sum(axis=1)
            likeliest_head[layout.twin[links]] = joint.argmax(axis=1)
        self.probability = probability[layout.twin] * self.prior
        self._likeliest_head = likeliest_head[layout.twin]

    def _outside(self, links: Ints | int) -> Table:
        """The weight of all the counts that are not under each link, by the addloss at its head."""
        return np.asarray(self.marginal[self.layout.above[links]] / self.at_head[self.layout.row[links]])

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

    def _states(self, by_state: Table) -> Floats:
        """States by sets of twins that are leaves: the posterior of each count's `State`."""
        layout, priors, found = self.layout, self.layout.replies.state_priors(self.hyper), []
        for batch in (each for each in layout.batches if not len(each.children)):
            for links in np.array_split(batch.links, len(batch.links) // _ROWS_AT_ONCE + 1):
                rows, at_foot = layout.row[links], self._outside(links) @ self.steps.any[batch.kind]
                found.append(priors[:, rows] * np.einsum("spz,pz->sp", by_state[:, rows], at_foot))
        states = np.hstack(found)
        return np.asarray(states / states.sum(axis=0))

    def _lossy_by_head(self, links: Ints, size: int) -> Iterator[tuple[Ints, Table]]:
        """Blocks of links, each with its weight of being lossy, by the addloss at its head."""
        links = links[np.argsort(self.layout.row[links], kind="stable")]
        for start in range(0, len(links), size):
            block = links[start : start + size]
            rows, position = np.unique(self.layout.row[block], return_inverse=True)
            yield block, self._outside(block) * (self.at_foot[rows] @ self.lossy.T)[position]

    def loss_quantiles(self, links: Ints, levels: Floats) -> Floats:
        """Links by levels: the quantiles of each link's loss if it is lossy."""
        result = np.empty((len(links), len(levels)))
        position = np.zeros_like(self.layout.row)
        position[links] = np.arange(len(links))
        for block, joint in self._lossy_by_head(links, _ROWS_AT_ONCE // 4):
            heads, _ = _invert(joint, EVEN_LEVELS)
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
            feet = self.lossy[head] * self.at_foot[row]
            losses[start : start + len(row)] = self._losses_from(head, feet, levels)
        return losses[position]

    def _losses_from(self, heads: Ints, feet: Table | Floats, levels: Floats) -> Floats:
        """Quantiles of the loss from each of these points, to the points that a row of `feet` weighs."""
        foot, part = _invert(feet, levels)
        origin = self.grid.addloss[np.minimum(heads, len(self.grid) - 2), None]
        low, high = (np.maximum(self.grid.edges[edge] - origin, self.least) for edge in (foot, foot + 1))
        return to_loss(low + part * (high - low))

    def summed_quantiles(self, links: Sequence[int], parent: Ints) -> Floats:
        """`EVEN_LEVELS` of the loss from the first to the last of these links, if any is lossy."""
        layout, chain = self.layout, [max(links)]
        while chain[-1] > min(links):
            chain.append(int(parent[chain[-1]]))
        # From the addloss at the chain's head to that at each foot: with none of them lossy, and with some.
        none, some = np.diag(self._outside(chain[-1]).astype(np.float64)), np.zeros((len(self.grid),) * 2)
        while chain:
            row = layout.row[link := chain.pop()]
            step = self.steps.any[layout.row_kind[row]]
            lossy = self.prior[link] * self.lossy if link in links else np.zeros_like(step)
            beside = self.at_foot[row] / self.at_head[layout.row[chain[-1]]] if chain else self.at_foot[row]
            none, some = none @ np.maximum(step - lossy, 0) * beside, (some @ step + none @ lossy) * beside
            scale = none.sum() + some.sum()
            none, some = none / scale, some / scale
        (heads,), _ = _invert(some.sum(axis=1)[None], EVEN_LEVELS)
        return np.quantile(self._losses_from(heads, some[heads], EVEN_LEVELS), EVEN_LEVELS, method="hazen")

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


def _invert(table: Table | Floats, levels: Floats) -> tuple[Ints, Floats]:
    """For each row of weights, the cell in which each quantile lies, and how far into it."""
    weights = np.add(table, _LEAST_WEIGHT, dtype=np.float64)
    weights /= weights.sum(axis=1, keepdims=True)
    running = np.cumsum(weights)  # row r runs from r to r + 1, so one search serves all
    targets = np.arange(len(table))[:, None] + levels
    cell = np.searchsorted(running, targets)
    return cell % table.shape[1], np.clip(1 - (running[cell] - targets) / weights.ravel()[cell], 0, 1)
