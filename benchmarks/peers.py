"""Our reimplementations of four peers, written from their descriptions, for trees and meshes alike.

Each takes a `Problem` and returns the links that it blames. `tune` chooses a peer's settings with the
truth in hand, which no user can do.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import product

import numpy as np
from scipy.sparse import csr_array


@dataclass
class Problem:
    links: list[frozenset[int]]  # each logical link, as the paths that cross it
    sent: np.ndarray
    lost: np.ndarray
    fits: dict = field(default_factory=dict)  # NetBouncer's, since tuning tries many thresholds on each

    @classmethod
    def of(cls, case):
        """From a case of the scenario generator."""
        sent = np.broadcast_to(case.sent, case.lost.shape)
        return cls(list(dict.fromkeys(case.carried.values())), sent, case.lost)

    @cached_property
    def crossing(self):
        """Links by paths, with 1 where the path crosses the link."""
        starts = np.cumsum([0, *map(len, self.links)])
        paths = [path for link in self.links for path in link]
        return csr_array((np.ones(len(paths)), paths, starts), shape=(len(self.links), len(self.lost)))

    def paths_of(self, link):
        return self.crossing.indices[self.crossing.indptr[link] : self.crossing.indptr[link + 1]]


def _greedy(problem, weights, cost):
    """Blame the link whose unexplained paths weigh most, while that beats the cost."""
    weights, blamed = weights.astype(float), set()
    narrowest_first = 1e-9 * np.diff(problem.crossing.indptr)
    while (gain := problem.crossing @ weights).max() > cost:
        link = (gain - narrowest_first).argmax()
        blamed.add(problem.links[link])
        weights[problem.paths_of(link)] = 0
    return blamed


def scfs(problem, threshold):
    """Duffield: few links that carry only bad paths and cover them. On a tree, the highest such links."""
    bad = problem.lost / problem.sent > threshold
    return _greedy(problem, np.where(bad, 1, -len(bad)), 0)


def vote_007(problem, threshold, least_share):
    """007: a bad path splits one vote among its links; the leader is blamed and its paths are dropped."""
    votes = (problem.lost / problem.sent > threshold) / problem.crossing.sum(axis=0)
    return _greedy(problem, votes, least_share * (problem.crossing @ votes).sum())


def flock(problem, bad, good, cost):
    """Flock's greedy search: a path weighs the log likelihood ratio of a bad loss rate to a good one."""
    if bad <= good:
        return set()
    arrived = problem.sent - problem.lost
    return _greedy(
        problem, problem.lost * np.log(bad / good) + arrived * np.log((1 - bad) / (1 - good)), cost
    )


def netbouncer(problem, penalty, start, threshold):
    """NetBouncer: blame the links whose fitted loss passes the threshold."""
    if (penalty, start) not in problem.fits:
        problem.fits[penalty, start] = _fit_success_rates(problem, penalty, start)
    return {problem.links[link] for link in np.flatnonzero(1 - problem.fits[penalty, start] > threshold)}


def _fit_success_rates(problem, penalty, start, sweeps=300):
    """Coordinate descent on sum (path success - product of s)^2 + penalty * sum s(1 - s)."""
    seen = 1 - problem.lost / problem.sent
    first_guess = {"mean": np.mean, "best": np.max, "clean": lambda _: 1.0}[start]
    success = np.maximum([first_guess(seen[problem.paths_of(i)]) for i in range(len(problem.links))], 1e-9)
    fitted = np.exp(problem.crossing.T @ np.log(success))
    rounds = [(links, problem.crossing[links]) for links in _disjoint_rounds(problem)]
    rounds = [(links, rows.indices, rows.indptr[:-1], np.diff(rows.indptr)) for links, rows in rounds]
    for _ in range(sweeps):
        before = success.copy()
        for links, paths, starts, sizes in rounds:
            others = fitted[paths] / success[links].repeat(sizes)
            square = np.add.reduceat(others**2, starts) - penalty
            linear = np.add.reduceat(others * seen[paths], starts) - penalty / 2
            convex = square > 1e-12
            best = np.where(convex, linear / np.where(convex, square, 1), square < 2 * linear)
            success[links] = np.clip(best, 1e-9, 1)
            fitted[paths] = others * success[links].repeat(sizes)
        if np.abs(success - before).max() < 1e-5:
            break
    return success


def _disjoint_rounds(problem):
    """Groups of links that share no path, and so can be updated at once. Busy links come first."""
    turn, next_free = np.zeros(len(problem.links), int), np.zeros(len(problem.lost), int)
    for link in np.argsort([-len(paths) for paths in problem.links], kind="stable"):
        paths = problem.paths_of(link)
        turn[link] = next_free[paths].max()
        next_free[paths] = turn[link] + 1
    return [np.flatnonzero(turn == each) for each in range(turn.max() + 1)]


THRESHOLDS = (0.001, 0.002, 0.003, 0.005, 0.007, 0.01, 0.013, 0.016, 0.02, 0.025, 0.03, 0.04, 0.05, 0.08)
PEERS = {
    "SCFS": (scfs, {"threshold": THRESHOLDS}),
    "007": (vote_007, {"threshold": THRESHOLDS, "least_share": (0.001, 0.01, 0.03, 0.1, 0.2)}),
    "NetBouncer": (
        netbouncer,
        {
            "penalty": (0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 1),
            "start": ("mean", "best", "clean"),
            "threshold": THRESHOLDS,
        },
    ),
    "Flock": (
        flock,
        {
            "bad": (0.003, 0.006, 0.012, 0.025, 0.05, 0.1, 0.2),
            "good": (0.00005, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02),
            "cost": (0, 1, 2, 3, 5, 8, 15, 30),
        },
    ),
}


def f1(answers: Iterable[set], truths: Iterable[Iterable]) -> float:
    """Pooled over the runs."""
    pairs = [(answer, set(truth)) for answer, truth in zip(answers, truths, strict=True)]
    return 2 * sum(len(a & t) for a, t in pairs) / max(1, sum(len(a) + len(t) for a, t in pairs))


def tune(name: str, problems: Sequence[Problem], truths: Sequence[Iterable]) -> Callable[[Problem], set]:
    """The named peer, with the settings that score best on these problems."""
    peer, grid = PEERS[name]
    variants = [partial(peer, **dict(zip(grid, values, strict=True))) for values in product(*grid.values())]
    return max(variants, key=lambda variant: f1(map(variant, problems), truths))
