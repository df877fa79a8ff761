"""The likely accounts of the counts, where routes are not known for sure.

A greedy search takes the link that explains most, and a busy link that some flows cross can explain much. So
the search is run again without each lossy link in turn, among the links that could explain a part of its
losses; and without each two, among those that could explain both. An account that is better takes over,
and those that are nearly as good are kept for the sampler. Accounts are compared by their posterior mass,
with all the rivals of their links. Derived here.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.inference.mesh.odds import Odds
from losstomo_graph.inference.mesh.rivals import MARGIN, Rivals, rivals_of
from losstomo_graph.inference.mesh.search import ascend
from losstomo_graph.support.arrays import Floats

_PASSES = 8  # a bound on the time; each but the last finds a better account
_BETTER = 0.5  # in log odds; more than the error of a mass
# Of the searches in one pass: their number, and that times the crossings. The least sure links go first.
_MOST_SEARCHES, _WORK = 12, 1_000_000
_ROUNDS = 6  # of such a search
_MANY_FAULTS = 16
_RIVALS_MAY_ADD = 5.0  # in log odds, to the mass of an account


@dataclass(frozen=True)
class Account:
    addloss: Floats
    score: float  # the log of the posterior mass of just these lossy links, less a constant
    rivals: list[Rivals]  # of each

    @property
    def log_mass(self) -> float:
        return self.score + sum(each.log_multiple for each in self.rivals)

    @property
    def has_many_faults(self) -> bool:
        return len(self.rivals) > _MANY_FAULTS

    def is_as_likely(self, one: PathScores, other: PathScores, odds: Odds) -> bool:
        """Whether these lossy links, with their rivals, have about one mass under two kinds of hashing."""
        first, second = (
            _account(each, odds, *ascend(each, odds, self.addloss, rounds=1)).log_mass
            for each in (one, other)
        )
        return abs(first - second) < _BETTER

    def is_like(self, other: "Account") -> bool:
        """Whether the two differ only by links that are rivals of each other."""
        mine = [set(each.links.tolist()) for each in self.rivals]
        theirs = [each.links[0] for each in other.rivals]
        return len(mine) == len(theirs) and all(any(link in group for group in mine) for link in theirs)


@dataclass(frozen=True)
class Accounts:
    best: Account
    others: list[Account]

    @property
    def chances(self) -> Floats:
        """That each other account holds in place of the best, where the two differ."""
        return np.asarray(1 / (1 + np.exp([self.best.log_mass - each.log_mass for each in self.others])))

    @property
    def log_multiple(self) -> float:
        """How many times likelier all these accounts are than just the best one's links."""
        return self.best.log_mass - self.best.score - float(np.log1p(-self.chances).sum())


def accounts_from(
    evidence: PathScores, odds: Odds, starts: Iterable[Floats], to_beat: float = -np.inf, brief: bool = False
) -> Accounts:
    """The likeliest account that can be reached from these patterns, and those that come near it.

    None but the first is looked for if its mass is under `to_beat`. Among many faults, a `brief` search
    makes one pass.
    """
    found = sorted((ascend(evidence, odds, start) for start in starts), key=lambda each: -each[1])
    best = _account(evidence, odds, *found.pop(0))
    others: list[Account] = []
    searched: set[tuple[int, ...]] = set()
    passes = 1 if brief and best.has_many_faults else _PASSES
    for _ in range(passes if best.log_mass > to_beat else 0):
        for addloss, score in (*found, *_searched_again(evidence, odds, best, searched)):
            new = all(((addloss > 0) != (each.addloss > 0)).any() for each in (best, *others))
            if new and score > best.score - MARGIN - _RIVALS_MAY_ADD:
                others.append(_account(evidence, odds, addloss, score, best.rivals))
        leader = max(others, key=lambda each: (each.log_mass + each.score) / 2, default=best)
        if leader.log_mass + leader.score < best.log_mass + best.score + 2 * _BETTER:
            break
        best, others, found = leader, [best, *(each for each in others if each is not leader)], []
    kept: list[Account] = []
    for account in sorted(others, key=lambda each: -each.log_mass):
        if account.log_mass > best.log_mass - MARGIN and not any(
            each.is_like(account) for each in (best, *kept)
        ):
            kept.append(account)
    return Accounts(best, kept)


def _account(
    evidence: PathScores, odds: Odds, addloss: Floats, score: float, known: Sequence[Rivals] = ()
) -> Account:
    """A pattern with the rivals of its lossy links. Those that are `known` from a like pattern are kept."""
    lossy = addloss >= odds.hyper.floor
    kept = [each for each in known if lossy[each.links[0]]]
    fresh = np.setdiff1d(np.flatnonzero(lossy), np.array([each.links[0] for each in kept], np.intp))
    return Account(addloss, score, kept + rivals_of(evidence, odds, addloss, fresh))


def _searched_again(
    evidence: PathScores, odds: Odds, account: Account, searched: set[tuple[int, ...]]
) -> Iterator[tuple[Floats, float]]:
    """The patterns that the search finds with the best rivals in place, and with links split or merged."""
    swapped = account.addloss.copy()
    for each in account.rivals:
        if each.log_odds[best := each.log_odds.argmax()] > each.log_odds[0] + _BETTER:
            swapped[each.links[0]], swapped[each.links[best]] = 0, each.addloss[best]
    if (swapped != account.addloss).any():
        yield ascend(evidence, odds, swapped)
    weakest_first = sorted(account.rivals, key=lambda each: each.log_odds[0])[: 2 * _MOST_SEARCHES]
    splits = (((each.links[0],), each.partial) for each in weakest_first)
    # Two links of like addloss are the likeliest to be one.
    pairs = sorted(
        combinations(weakest_first, 2), key=lambda two: abs(np.log(two[0].addloss[0] / two[1].addloss[0]))
    )
    merges = (((a.links[0], b.links[0]), np.intersect1d(a.covering, b.covering)) for a, b in pairs)
    for changes in (splits, merges):
        fresh = ((links, allowed) for links, allowed in changes if len(allowed) and links not in searched)
        for links, allowed in islice(fresh, min(_MOST_SEARCHES, _WORK // len(evidence.routing.row))):
            searched.add(links)
            barred, start = np.ones(len(swapped), bool), account.addloss.copy()
            barred[allowed], start[list(links)] = False, 0
            yield ascend(evidence, odds, start, barred=barred, rounds=_ROUNDS)
