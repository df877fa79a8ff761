"""Running the sampler: find the links worth sampling, warm the chains up, and draw.

A link is sampled if it is lossy in a chain, lies on a move, or has posterior odds over `_LEAST_ODDS` with the
others held. Paths that cross the same sampled links are pooled, so a sweep costs time in proportion to the
pooled paths of each move, and not to the whole mesh. The scheme is derived here.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from losstomo_graph.inference.mesh.accounts import Accounts
from losstomo_graph.inference.mesh.convergence import unmixed
from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.inference.mesh.moves import distinct_moves, moves_around, swaps_between
from losstomo_graph.inference.mesh.odds import Odds
from losstomo_graph.inference.mesh.pattern import Pattern
from losstomo_graph.inference.mesh.rivals import Rivals, rivals_of
from losstomo_graph.inference.mesh.sampler import Sampler
from losstomo_graph.inference.mesh.scan import Scan
from losstomo_graph.inference.mesh.target import TargetDensity
from losstomo_graph.support.arrays import Flags, Floats
from losstomo_graph.support.sparse import Sparse

_LEAST_ODDS = 0.03  # a link under these odds is summed out on its own, and not sampled
_OVER_THE_TAIL = 3  # times the odds of a high background
_PATTERNS = 32  # draws from which the paths' addloss is read, where each takes a sum over outcomes
_HELD = 0.95  # of the chance of a group of rivals
_WARM_CHAINS = 8  # the fewest whose agreement says much
_WARM_SWEEPS = 5  # between two looks for new moves; the chains start near a peak
# The sweeps of each run. The first gives 240 draws or more, so a probability errs by about 0.03 at worst
# if they are independent. The others follow while the chains disagree; more would not free a stuck one.
_RUNS = (30, 10, 20, 30)
_BRIEF_RUN = (12,)
_WORK = 24_000  # entries a sweep over all chains; a small problem gets more chains, up to `_MOST_CHAINS`
_MOST_CHAINS = 128  # the error is then under the hundredth to which probabilities are shown


@dataclass(frozen=True)
class Draws:
    sampled: Flags
    addloss: Floats  # sampled link by draw
    chance: Floats  # of each sampled link
    unmixed: Flags  # of each sampled link: the chains disagree on whether it is lossy


class MarkovChains:
    """Patterns that wander over the posterior, with all the moves found so far."""

    def __init__(self, start: Floats) -> None:
        self.patterns = np.tile(start[:, None], _WARM_CHAINS)
        self._moves: list[Sparse] = []
        self._rivals: list[Rivals] = []
        self._groups_of: dict[int, list[int]] = defaultdict(list)  # by link, its places in `_rivals`
        self._looks = 0
        self._rng = np.random.default_rng(0)

    @classmethod
    def among(cls, accounts: Accounts) -> "MarkovChains":
        """Chains that start from each account about as often as it holds, with moves between them."""
        best, chains = accounts.best.addloss, cls(accounts.best.addloss)
        chains._moves += swaps_between(best, (other.addloss for other in accounts.others))
        for account in (accounts.best, *accounts.others):
            chains._add_rivals(account.rivals)
        for other, chance in zip(accounts.others, accounts.chances, strict=True):
            differs = (other.addloss > 0) != (best > 0)
            free = (chains.patterns[differs] == best[differs, None]).all(axis=0)
            taking = chains._rng.permutation(np.flatnonzero(free))[: round(chance * free.sum())]
            chains.patterns[np.ix_(differs, taking)] = other.addloss[differs, None]
        return chains

    def _add_rivals(self, found: Iterable[Rivals]) -> None:
        """Keep the groups of rivals that the known ones do not mostly hold."""
        for rivals in (each for each in found if len(each.links) > 1):
            chances = np.exp(rivals.log_odds - np.logaddexp.reduce(rivals.log_odds))
            links, held = rivals.links.tolist(), np.zeros(len(self._rivals) + 1)
            for link, chance in zip(links, chances, strict=True):
                held[self._groups_of[link]] += chance
            if held.max() < _HELD:
                for link in links:
                    self._groups_of[link].append(len(self._rivals))
                self._rivals.append(rivals)

    def warm_up(self, evidence: PathScores, odds: Odds) -> None:
        """Look for new moves around the next chain's pattern, and run all chains a little."""
        self.patterns[self.patterns < odds.edges[0]] = 0
        guide = self.patterns[:, self._looks % _WARM_CHAINS]
        self._looks += 1
        lossy = guide * (guide >= odds.hyper.floor)
        evidence = evidence.near(Pattern(evidence, guide).likeliest(evidence))
        if not evidence.crossings.certain.all():
            placed = [link for each in self._rivals for link in each.links]
            self._add_rivals(rivals_of(evidence, odds, guide, np.setdiff1d(np.flatnonzero(lossy), placed)))
        shifts = moves_around(evidence, lossy)
        # Under a long tail of background, every link has some odds before its counts are seen.
        least = max(_LEAST_ODDS, _OVER_THE_TAIL * float((odds.raised - odds.lossy)[0].sum()))
        wanted = Scan(evidence, guide).profile(evidence, odds).log_odds(odds) > np.log(least)
        for moves in (*shifts, *self._moves):
            wanted[moves.column] = True
        for each in self._rivals:
            wanted[each.links] = True
        alone = np.flatnonzero(wanted | (guide > 0))
        lone_moves = Sparse(np.arange(len(alone)), alone, np.ones(len(alone)), len(alone), len(guide))
        self._moves = [distinct_moves([*self._moves, lone_moves, *shifts])]

        self._sampled = np.bincount(self._moves[0].column, minlength=len(guide)) > 0
        moves = self._moves[0].columns(self._sampled)
        self._odds = odds.on_links(self._sampled)
        pooled, self._pool = evidence.on_links(self._sampled)
        self._target = target = TargetDensity(pooled, self._odds, guide[self._sampled])
        place = np.cumsum(self._sampled) - 1
        self._sampler = Sampler(
            target, moves, [replace(each, links=place[each.links]) for each in self._rivals]
        )
        draws, _ = self._sampler.run(self.patterns[self._sampled], _WARM_SWEEPS, 1.0, self._rng)
        self.patterns[self._sampled] = draws[-1]

    def draw(self, least: float, brief: bool = False) -> Draws:
        """Draw under the evidence and hyperparameters of the last warm-up."""
        work, lengths = (_WORK // 3, _BRIEF_RUN) if brief else (_WORK, _RUNS)
        copies = int(np.clip(work // (self._sampler.work + 1), _WARM_CHAINS, _MOST_CHAINS)) // _WARM_CHAINS
        start = np.tile(self.patterns[self._sampled], copies)
        runs: list[tuple[Floats, Floats]] = []
        for sweeps in lengths:
            runs.append(self._sampler.run(start, sweeps, least, self._rng))
            draws = np.concatenate([some for some, _ in runs])
            start = draws[-1]
            apart = unmixed(self._odds.at(np.arange(len(start))[:, None], draws)[1] * (draws >= least))
            if not apart.any():
                break
        chance = np.average([chances for _, chances in runs], axis=0, weights=lengths[: len(runs)])
        return Draws(self._sampled, np.concatenate(draws, axis=1), chance, apart)

    def on_paths(self, draws: Draws, count: int) -> Floats:
        """Paths by draws: the addloss on each path, in so many of the draws."""
        evidence, shuffled = self._target.evidence, self._rng.permutation(draws.addloss, axis=1)
        if not evidence.crossings.by_chance.any():
            return np.asarray(self._target.state_at(shuffled[:, :count]).on_paths[self._pool])
        likeliest = [Pattern(evidence, each).likeliest(evidence) for each in shuffled.T[:_PATTERNS]]
        return np.asarray(np.transpose(likeliest)[self._pool])
