"""Draws of the joint loss pattern, by three kinds of step that each leave the posterior unchanged.

A slide picks a point x on the line along a move, with chance in proportion to

    posterior(x)                            at the two ends, where a link is clean,
    posterior(x) / (proposals * q(x))       at each proposal inside, drawn from the density q.

A flip turns a move's lossy links clean and its clean ones lossy, and is kept with the chance

    min(1, posterior(new) * q(old) / (posterior(old) * q(new))).

A relocation takes the loss of one link among rivals, and puts it on any of them by the posterior there.

Many chains step at once, and so do all moves that have no link or path in common. A sweep costs `work`
scores for each chain and candidate. These are Gibbs and Metropolis-Hastings steps, derived here.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.effect import Effect
from losstomo_graph.inference.mesh.odds import IMPOSSIBLE
from losstomo_graph.inference.mesh.rivals import Rivals
from losstomo_graph.inference.mesh.target import OPEN_SPAN, ChainState, Proposal, TargetDensity
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.sparse import Sparse

_PROPOSALS = 2  # the fewest that let a pattern inside the line move to another inside it
_SLIDES_A_SWEEP, _MOST_TURNS = 6, 5
_LEAST_RESIZE = 0.02  # a relocation tries changes in log addloss on scales from this to 1
_LEAST_LOG = -200  # keeps weights clear of subnormal numbers, which are slow


class Sampler:
    def __init__(self, target: TargetDensity, moves: Sparse, rivals: Sequence[Rivals] = ()) -> None:
        self._target, crossings = target, target.evidence.crossings
        carried = crossings.kinds.transposed
        # A slide leaves a path as it is if the links that it surely crosses rise and fall alike.
        # Other crossings get random values, so that they never cancel.
        kind, random = carried.value.astype(np.intp), np.random.default_rng(0).random(len(carried.row))
        carried = Compressed.of(carried.with_values(crossings.mean[kind] + ~crossings.certain[kind] * random))
        changes = Compressed.of(moves).times(carried)
        self._slides = [_Slide(target, moves.rows(at), changes.rows(at)) for at in _batches(moves, changes)]
        moves = moves.rows(np.flatnonzero(np.diff(moves.offsets) > 1))
        touched = Compressed.of(moves.with_values(np.abs(moves.value))).times(carried)
        self._flips = [_Flip(target, moves.rows(at), touched.rows(at)) for at in _batches(moves, touched)]
        self._relocations = list(_relocations(target, rivals))
        self.work = len(changes.row) + len(touched.row) + len(moves.row) + moves.width
        self.work += sum(len(carried.rows(each.links).row) for each in rivals)

    def run(
        self, start: Floats, sweeps: int, least: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """From link by chain: draws as sweep by link by chain, and each link's chance of `least` or more."""
        state = self._target.state_at(start)
        draws = np.empty((sweeps, *start.shape))
        chance, visits = np.zeros(len(start)), np.zeros(len(start))
        # Relocations do most of the work where there are any, and the slides take turns.
        turns = min(len(self._slides) // _SLIDES_A_SWEEP + 1, _MOST_TURNS) if self._relocations else 1
        for sweep in range(sweeps):
            for flip in self._flips[sweep % 2 :: 2]:
                flip.step(state, rng)
            for relocation in self._relocations:
                relocation.step(state, rng)
            for slide in self._slides[sweep % turns :: turns]:
                chance[slide.moves.column] += slide.step(state, least, rng)
                visits[slide.moves.column] += 1
            draws[sweep] = state.addloss
        if self._relocations:  # a slide then shows little more than whether its link holds the loss just now
            lossy = self._target.odds.at(np.arange(len(start))[:, None], draws)[1] * (draws >= least)
            return draws, lossy.mean(axis=(0, 2))
        return draws, chance / visits


class _Slide:
    """A Gibbs step on the line of patterns along a move.

    At each end of the line one link is clean; inside, none is. The ends are weighed exactly, and the
    inside by a few proposals, of which the present pattern is one if it lies there.
    """

    def __init__(self, target: TargetDensity, moves: Sparse, changes: Sparse) -> None:
        self._target, self.moves, self._effect = target, moves, Effect(target, moves, changes)

    def step(self, state: ChainState, least: float, rng: np.random.Generator) -> Floats:
        """Take a step, and return each link's chance of being lossy after it, averaged over the chains."""
        target, moves, effect = self._target, self.moves, self._effect
        starts, sign, now = moves.offsets[:-1], moves.value[:, None], state.addloss[moves.column]
        others = effect.others(state, now)
        back = np.minimum.reduceat(np.where(sign > 0, now, np.inf), starts)
        ahead = np.minimum.reduceat(np.where(sign < 0, now, np.inf), starts)
        clean = np.add.reduceat(now == 0, starts, dtype=np.intp)

        is_open, floor = np.isinf(ahead), target.odds.edges[0]
        span = np.where(is_open, OPEN_SPAN, np.maximum(back + ahead, floor))
        best, precision = effect.aim(others, now - sign * back[moves.row])
        proposal = Proposal(span, is_open, best, precision, floor)
        inside = proposal.draw(_PROPOSALS, rng)
        inside[0] = np.where(clean == 0, back, inside[0])

        shifts = np.concatenate([[-back, np.where(is_open, -back, ahead)], inside - back])
        shifts *= clean < 2  # two clean links would rise together, to a pattern of no probability
        tried = now + sign * shifts[:, moves.row]
        prior, lossy = target.odds.at(moves.column[:, None], tried)
        weights = moves.chain_sums(prior) + effect.scores(others, np.maximum(tried, 0))
        weights[1] += IMPOSSIBLE * is_open
        weights[2:] -= proposal.log_density(inside) + np.log(_PROPOSALS)
        weights = np.exp(np.maximum(weights - weights.max(axis=0), _LEAST_LOG))
        weights /= weights.sum(axis=0)

        chosen = (np.cumsum(weights[:-1], axis=0) < rng.random(back.shape)).sum(axis=0)
        effect.settle(state, np.choose(chosen[moves.row], tried))
        return np.asarray((weights[:, moves.row] * lossy * (tried >= least)).sum(axis=0).mean(axis=1))


class _Flip:
    """A Metropolis step in which a move's lossy links turn clean, and its clean links lossy.

    It splits one hotspot into several, or merges them. Slides do that only by way of unlikely patterns.
    """

    def __init__(self, target: TargetDensity, moves: Sparse, touched: Sparse) -> None:
        self._target, self._moves, self._effect = target, moves, Effect(target, moves, touched)

    def step(self, state: ChainState, rng: np.random.Generator) -> None:
        target, moves, effect = self._target, self._moves, self._effect
        now = state.addloss[moves.column]
        others = effect.others(state, now)
        best, precision = effect.aim_each(others)
        proposal = Proposal(np.array(OPEN_SPAN), np.array(True), best, precision, target.odds.edges[0])
        born = now == 0
        value = np.where(born, proposal.draw(1, rng)[0], now)
        tried = np.where(born, value, 0)

        weight = target.odds.at(moves.column[:, None], value)[0] - proposal.log_density(value)
        before, after = effect.scores(others, np.stack([now, np.maximum(tried, 0)]))
        gain = moves.chain_sums(np.where(born, weight, -weight)) + after - before
        accepted = gain > -rng.standard_exponential(gain.shape)
        effect.settle(state, np.where(accepted[moves.row], tried, now))


class _Relocation:
    """A Gibbs step that moves the loss of one link to any of its clean rivals, or leaves it where it is.

    The addloss is scaled by the ratio of those that the two links would have, and may also change by a
    random factor. Both keep its density over the logarithm.
    """

    def __init__(self, target: TargetDensity, groups: Sparse, paths: Sparse) -> None:
        """Each row of `groups` has rivals, with the addloss that each would have. No two share a path."""
        self._target, self._groups = target, groups
        ones, links = np.ones(len(groups.row)), groups.column
        alone = Sparse(np.arange(len(links)), links, ones, len(links), groups.width)
        self._apart = Effect(target, alone, target.evidence.routing.transposed.rows(links))
        self._together = Effect(target, groups.with_values(ones), paths)

    def step(self, state: ChainState, rng: np.random.Generator) -> None:
        groups, scale = self._groups, self._groups.value[:, None]
        now = state.addloss[groups.column]
        moving = self._greatest((now > 0) * rng.random((1, *now.shape)))[0] & (now > 0)
        if not moving.any():
            return
        without = ChainState(state.addloss.copy(), state.on_paths.copy())
        self._together.settle(without, now * ~moving)
        size = groups.chain_sums(now * moving / scale)
        change = _LEAST_RESIZE ** rng.random(size.shape) * rng.standard_normal(size.shape)
        tried = scale * (size * np.exp([0 * change, change]))[:, groups.row]
        scores = self._apart.scores(self._apart.others(without, 0 * now), np.concatenate([[0 * now], tried]))
        weights = self._target.odds.at(groups.column[:, None], tried)[0] + np.log(tried + (tried == 0))
        weights += scores[1:] - scores[0] + IMPOSSIBLE * ((now > 0) & ~moving) + rng.gumbel(size=tried.shape)
        self._together.settle(state, now * ~moving + (tried * self._greatest(weights)).sum(axis=0))

    def _greatest(self, values: Floats) -> Flags:
        """Of tries by links by chains: which is the greatest of its group and chain."""
        most = np.maximum.reduceat(values.max(axis=0), self._groups.offsets[:-1])
        return np.asarray(values == most[self._groups.row])


def _relocations(target: TargetDensity, rivals: Sequence[Rivals]) -> Iterator[_Relocation]:
    if not rivals:
        return
    carried = target.evidence.routing.transposed
    group = np.repeat(np.arange(len(rivals)), [len(each.links) for each in rivals])
    links, addloss = np.concatenate([each.links for each in rivals]), [each.addloss for each in rivals]
    groups = Compressed(group, links, np.concatenate(addloss), len(rivals), carried.height)
    paths = groups.times(carried.with_values(np.ones(len(carried.row))))
    yield from (_Relocation(target, groups.rows(at), paths.rows(at)) for at in _batches(groups, paths))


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
