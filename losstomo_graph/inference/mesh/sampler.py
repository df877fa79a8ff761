"""Draws of the joint loss pattern, by two kinds of step that each leave the posterior unchanged.

A slide picks a point x on the line along a move, with chance in proportion to

    posterior(x)                            at the two ends, where a link is clean,
    posterior(x) / (proposals * q(x))       at each proposal inside, drawn from the density q.

A flip turns a move's lossy links clean and its clean ones lossy, and is kept with the chance

    min(1, posterior(new) * q(old) / (posterior(old) * q(new))).

Many chains step at once, and so do all moves that have no link or path in common. A sweep costs `work`
scores for each chain and candidate. These are Gibbs and Metropolis-Hastings steps, derived here.
"""

from collections.abc import Iterator

import numpy as np

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.odds import IMPOSSIBLE
from losstomo_graph.inference.mesh.target import OPEN_SPAN, ChainState, Proposal, TargetDensity
from losstomo_graph.support.arrays import Floats, Ints
from losstomo_graph.support.grouping import grouped
from losstomo_graph.support.sparse import Sparse

_PROPOSALS = 2  # the fewest that let a pattern inside the line move to another inside it
_LEAST_LOG = -200  # keeps weights clear of subnormal numbers, which are slow


class Sampler:
    def __init__(self, target: TargetDensity, moves: Sparse) -> None:
        self._target = target
        carried = target.evidence.routing.transposed
        changes = Compressed.of(moves).times(carried)
        self._slides = [_Slide(target, moves.rows(at), changes.rows(at)) for at in _batches(moves, changes)]
        moves = moves.rows(np.flatnonzero(np.diff(moves.offsets) > 1))
        touched = Compressed.of(moves.with_values(np.abs(moves.value))).times(carried)
        self._flips = [_Flip(target, moves.rows(at)) for at in _batches(moves, touched)]
        self.work = len(changes.row) + len(touched.row) + len(moves.row) + moves.width

    def run(
        self, start: Floats, sweeps: int, least: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """From link by chain: draws as sweep by link by chain, and each link's chance of `least` or more."""
        routing = self._target.evidence.routing
        state = ChainState(start.copy(), routing.chain_sums(start[routing.column]))
        draws = np.empty((sweeps, *start.shape))
        chance, visits = np.zeros(len(start)), np.zeros(len(start))
        for sweep in range(sweeps):
            for flip in self._flips[sweep % 2 :: 2]:
                flip.step(state, rng)
            for slide in self._slides:
                chance[slide.moves.column] += slide.step(state, least, rng)
                visits[slide.moves.column] += 1
            draws[sweep] = state.addloss
        return draws, chance / visits


class _Slide:
    """A Gibbs step on the line of patterns along a move.

    At each end of the line one link is clean; inside, none is. The ends are weighed exactly, and the
    inside by a few proposals, of which the present pattern is one if it lies there.
    """

    def __init__(self, target: TargetDensity, moves: Sparse, changes: Sparse) -> None:
        self._target, self.moves, self._changes = target, moves, changes

    def step(self, state: ChainState, least: float, rng: np.random.Generator) -> Floats:
        """Take a step, and return each link's chance of being lossy after it, averaged over the chains."""
        target, moves, changes = self._target, self.moves, self._changes
        starts, sign, change = moves.offsets[:-1], moves.value[:, None], changes.value[:, None]
        now, on_paths = state.addloss[moves.column], state.on_paths[changes.column]
        back = np.minimum.reduceat(np.where(sign > 0, now, np.inf), starts)
        ahead = np.minimum.reduceat(np.where(sign < 0, now, np.inf), starts)
        clean = np.add.reduceat(now == 0, starts, dtype=np.intp)

        is_open, floor = np.isinf(ahead), target.odds.edges[0]
        span = np.where(is_open, OPEN_SPAN, np.maximum(back + ahead, floor))
        best, precision = target.best_step(changes, on_paths)
        proposal = Proposal(span, is_open, back + best, precision, floor)
        inside = proposal.draw(_PROPOSALS, rng)
        inside[0] = np.where(clean == 0, back, inside[0])

        shifts = np.concatenate([[-back, np.where(is_open, -back, ahead)], inside - back])
        shifts *= clean < 2  # two clean links would rise together, to a pattern of no probability
        tried = now + sign * shifts[:, moves.row]
        prior, lossy = target.odds.at(moves.column[:, None], tried)
        scores = target.evidence.score(changes.column[:, None], on_paths + change * shifts[:, changes.row])
        weights = moves.chain_sums(prior) + changes.chain_sums(scores)
        weights[1] += IMPOSSIBLE * is_open
        weights[2:] -= proposal.log_density(inside) + np.log(_PROPOSALS)
        weights = np.exp(np.maximum(weights - weights.max(axis=0), _LEAST_LOG))
        weights /= weights.sum(axis=0)

        chosen = (np.cumsum(weights[:-1], axis=0) < rng.random(back.shape)).sum(axis=0)
        shift = np.choose(chosen, shifts)
        state.addloss[moves.column] = now + sign * shift[moves.row]
        state.on_paths[changes.column] = on_paths + change * shift[changes.row]
        return np.asarray((weights[:, moves.row] * lossy * (tried >= least)).sum(axis=0).mean(axis=1))


class _Flip:
    """A Metropolis step in which a move's lossy links turn clean, and its clean links lossy.

    It splits one hotspot into several, or merges them. Slides do that only by way of unlikely patterns.
    """

    def __init__(self, target: TargetDensity, moves: Sparse) -> None:
        self._target, self._moves = target, moves
        self._carried = target.evidence.routing.transposed.rows(moves.column)
        first, self._place = grouped(self._carried.column)
        self._paths = self._carried.column[first]
        count, owner = len(self._paths), moves.row[self._carried.row[first]]
        self._crossed = Sparse.summed(
            self._place, self._carried.row, self._carried.value, count, len(moves.row)
        )
        self._touched = Sparse.summed(owner, np.arange(count), np.ones(count), moves.height, count)
        self._owner = owner

    def step(self, state: ChainState, rng: np.random.Generator) -> None:
        target, moves, crossed = self._target, self._moves, self._crossed
        now, on_paths = state.addloss[moves.column], state.on_paths[self._paths]
        others = on_paths - crossed.chain_sums(now[crossed.column])
        best, precision = target.best_step(self._carried, others[self._place])
        proposal = Proposal(np.array(OPEN_SPAN), np.array(True), best, precision, target.odds.edges[0])
        born = now == 0
        value = np.where(born, proposal.draw(1, rng)[0], now)
        tried = np.where(born, value, 0)
        after = others + crossed.chain_sums(tried[crossed.column])

        weight = target.odds.at(moves.column[:, None], value)[0] - proposal.log_density(value)
        scores = target.evidence.score(self._paths[:, None], np.stack([on_paths, after]))
        gain = moves.chain_sums(np.where(born, weight, -weight))
        gain += self._touched.chain_sums((scores[1] - scores[0])[self._touched.column])
        accepted = gain > -rng.standard_exponential(gain.shape)
        state.addloss[moves.column] = np.where(accepted[moves.row], tried, now)
        state.on_paths[self._paths] = np.where(accepted[self._owner], after, on_paths)


def _batches(moves: Sparse, paths: Sparse) -> Iterator[Ints]:
    """A greedy colouring in which moves of one colour share no link and no path."""
    taken = [0] * (moves.width + paths.width)  # for each link and path, a bit for each colour on it
    colours = np.zeros(moves.height, np.intp)
    for move in np.argsort(-np.diff(paths.offsets), kind="stable").tolist():
        touched = moves.columns_of(move).tolist() + (paths.columns_of(move) + moves.width).tolist()
        used = 0
        for item in touched:
            used |= taken[item]
        free = ~used & (used + 1)
        for item in touched:
            taken[item] |= free
        colours[move] = free.bit_length() - 1
    return (np.flatnonzero(colours == colour) for colour in range(colours.max(initial=-1) + 1))
