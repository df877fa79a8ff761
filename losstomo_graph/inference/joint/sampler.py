"""Draws of the joint loss pattern, by Gibbs sampling along moves.

A move spans a line of patterns. At each end one link is clean, and in between all its links are lossy.
A step weighs both ends exactly and the inside by a few proposals, one of them the present pattern, so
it leaves the posterior unchanged. Many chains, and moves that share no path, step at once.
"""

from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.arrays import Floats, Ints, to_addloss
from losstomo_graph.inference.joint.evidence import Evidence
from losstomo_graph.inference.joint.slab import DEAD, IMPOSSIBLE, MOST, Slab
from losstomo_graph.inference.joint.sparse import Sparse

_PROPOSALS = 2
_FITTED = 0.65  # the share of proposals near the best fit; the others try every scale
_OPEN_END = 2.0  # a lone link's line has no far end: its proposals stop at this logit


@dataclass(frozen=True)
class _Batch:
    """Moves that share no link and change no path in common."""

    links: Sparse
    paths: Sparse
    precision: Floats  # of each move's best fit, as a column


class Sampler:
    def __init__(self, evidence: Evidence, slab: Slab, moves: Sparse, guide: Floats) -> None:
        """`guide` is a plausible pattern. It only sets the width of the proposals."""
        self._evidence, self._slab = evidence, slab
        probes, losses = evidence.probes, evidence.losses
        seen = np.minimum(to_addloss(np.minimum(losses / probes, 1)), (DEAD + MOST) / 2)
        level = np.maximum(seen, np.minimum(evidence.routing.dot(guide), np.log1p(probes))) + 0.5 / probes
        self._seen = seen - evidence.background
        self._precision = np.where(
            seen > DEAD, 1 / (MOST - DEAD) ** 2, probes / np.expm1(np.minimum(level, DEAD))
        )

        changes = moves.times(evidence.routing.transposed)
        precision = changes.row_sums(changes.value**2 * self._precision[changes.column]) + 1e-9
        colours = _colours(moves, changes)
        batches = (np.flatnonzero(colours == colour) for colour in range(colours.max(initial=-1) + 1))
        self._batches = [_Batch(moves.rows(at), changes.rows(at), precision[at, None]) for at in batches]
        self.work = len(moves.row) + len(changes.row)

    def run(
        self, start: Floats, sweeps: int, least: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """From link by chain: draws as sweep by link by chain, and each link's chance of `least` or more."""
        addloss = start.copy()
        on_paths = np.stack([self._evidence.routing.dot(chain) for chain in addloss.T], axis=1)
        draws = np.empty((sweeps, *addloss.shape))
        chance, visits = np.zeros(len(addloss)), np.zeros(len(addloss))
        for sweep in range(sweeps):
            for batch in self._batches:
                chance[batch.links.column] += self._step(batch, addloss, on_paths, least, rng)
                visits[batch.links.column] += 1
            draws[sweep] = addloss
        return draws, chance / visits

    def _step(
        self, batch: _Batch, addloss: Floats, on_paths: Floats, least: float, rng: np.random.Generator
    ) -> Floats:
        links, paths = batch.links, batch.paths
        starts, sign, change = links.offsets[:-1], links.value[:, None], paths.value[:, None]
        now, path_now = addloss[links.column], on_paths[paths.column]
        back = np.minimum.reduceat(np.where(sign > 0, now, np.inf), starts)
        ahead = np.minimum.reduceat(np.where(sign < 0, now, np.inf), starts)
        clean = np.add.reduceat(now == 0, starts, dtype=np.intp)
        lone = np.isinf(ahead)

        pull = change * self._precision[paths.column, None] * (self._seen[paths.column, None] - path_now)
        fit = back + _row_sums(paths, pull) / batch.precision
        span = np.where(lone, 1.2 * MOST, np.maximum(back + ahead, self._slab.settings.floor))
        line = _Line(span, lone, np.clip(fit, 0, span), batch.precision, self._slab.settings.floor)
        inside = line.propose(rng)
        inside[0] = np.where(clean == 0, back, inside[0])

        shifts = np.concatenate([[-back, np.where(lone, -back, ahead)], inside - back])
        tried = now + sign * shifts[:, links.row]
        scores = self._evidence.score(paths.column[:, None], path_now + change * shifts[:, paths.row])
        weights = np.add.reduceat(self._slab.log_odds(tried), starts, axis=1) + _row_sums(paths, scores)
        weights[1] += IMPOSSIBLE * lone
        weights[2:] -= np.log(_PROPOSALS * line.density(inside))
        weights = np.exp(weights - weights.max(axis=0))
        weights /= weights.sum(axis=0)

        # With two clean links the line is no line of this kind, and the pattern stays.
        stays = clean > 1
        chosen = (np.cumsum(weights[:-1], axis=0) < rng.random(back.shape)).sum(axis=0)
        shift = np.where(stays, 0, np.take_along_axis(shifts, chosen[None], axis=0)[0])
        addloss[links.column] = now + sign * shift[links.row]
        on_paths[paths.column] = path_now + change * shift[paths.row]
        chance = (weights[:, links.row] * (tried >= least)).sum(axis=0)
        return np.asarray(np.where(stays[links.row], now >= least, chance).mean(axis=1))


class _Line:
    """Proposals on (0, span): logistic about the best fit, or even in the logit, to reach near both ends."""

    def __init__(self, span: Floats, lone: Floats, centre: Floats, precision: Floats, floor: float) -> None:
        self._span, self._centre = span, centre
        self._scale = np.minimum(0.7 / np.sqrt(precision), span / 5)
        self._lowest = np.log(floor / span) - 1e-3
        self._highest = np.where(lone, _OPEN_END, -self._lowest)

    def propose(self, rng: np.random.Generator) -> Floats:
        kind, place = rng.random((2, _PROPOSALS, *self._span.shape))
        near = self._centre + self._scale * np.log((place + 1e-300) / (1 - place))
        anywhere = self._span / (1 + np.exp(-self._lowest - place * (self._highest - self._lowest)))
        return np.where(kind < _FITTED, near, anywhere)

    def density(self, at: Floats) -> Floats:
        """Right wherever the prior allows a pattern, and positive elsewhere."""
        tail = np.exp(-np.abs(at - self._centre) / self._scale)
        stretch = self._span / (np.abs(at * (self._span - at)) + 1e-30)
        anywhere = stretch / (self._highest - self._lowest)
        return np.asarray(_FITTED * tail / (1 + tail) ** 2 / self._scale + (1 - _FITTED) * anywhere)


def _row_sums(matrix: Sparse, per_entry: Floats) -> Floats:
    """Over the last axis but one. A row without entries sums to 0."""
    filled = np.diff(matrix.offsets) > 0
    sums = np.zeros((*per_entry.shape[:-2], matrix.height, per_entry.shape[-1]))
    sums[..., filled, :] = np.add.reduceat(per_entry, matrix.offsets[:-1][filled], axis=-2)
    return sums


def _colours(moves: Sparse, changes: Sparse) -> Ints:
    """A greedy colouring in which moves of one colour share no link and no changed path."""
    taken = [0] * (moves.width + changes.width)  # for each link and path, a bit for each colour on it
    colours = np.zeros(moves.height, np.intp)
    for move in np.argsort(-np.diff(changes.offsets), kind="stable").tolist():
        touched = moves.columns_of(move).tolist() + (changes.columns_of(move) + moves.width).tolist()
        used = 0
        for item in touched:
            used |= taken[item]
        free = ~used & (used + 1)
        for item in touched:
            taken[item] |= free
        colours[move] = free.bit_length() - 1
    return colours
