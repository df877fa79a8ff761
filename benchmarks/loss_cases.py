"""Trees on real router maps with known loss, for the benchmarks of the posterior method.

The routes, the lossy links and the plain counts come from the scenario generator in the public data's
folder (`../shared`, or LOSSTOMO_SHARED). The functions here then change one thing about them.
"""

import os
import sys
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from losstomo_graph.inference.bayes.naming import Routing, name
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.posterior import tree_posterior
from losstomo_graph.support.arrays import to_addloss, to_loss
from losstomo_graph.support.sparse import Sparse

SHARED = Path(os.environ.get("LOSSTOMO_SHARED") or Path(__file__).resolve().parents[2] / "shared")
if not (SHARED / "tools/scenarios.py").exists():
    sys.exit(
        f"This benchmark needs {SHARED / 'tools/scenarios.py'}. Set LOSSTOMO_SHARED if it lies elsewhere."
    )
sys.path.append(str(SHARED / "tools"))

import scenarios  # noqa: E402

MAPS = {"AT&T": "7018", "Sprint": "1239"}
TREE_SCENARIOS = {name: each for name, each in scenarios.SCENARIOS.items() if each.servers == 1}


@dataclass(frozen=True)
class TreeCase:
    counts: TreeCounts
    links: list[frozenset[int]]  # each as the paths that cross it
    truth: np.ndarray  # the loss of each link, 0 if it is clean

    def solve(self):
        return tree_posterior(**vars(self.counts))

    def regions(self, belief):
        """Loss that is probable, but on no one route."""
        counts = self.counts
        path = np.array([path for link in self.links for path in link])
        link = np.repeat(np.arange(len(self.links)), list(map(len, self.links)))
        paths = Sparse.summed(path, link, np.ones(len(path)), len(counts.sent), len(self.links))
        routing = Routing(paths, counts.hops, np.zeros_like(counts.hops), np.bincount(link))
        return name(routing, counts.lost, counts.lost < counts.sent, counts.withholds, belief, 0.5).regions

    @property
    def lossy(self):
        return {self.links[link] for link in np.flatnonzero(self.truth)}


def make_case(scenario, seed, network="AT&T"):
    case = scenarios.make_case(scenario, seed, SHARED / f"data/rocketfuel/{MAPS[network]}.cch")
    number, parent, leaves = {}, [], []
    for path in case.paths:
        above = -1
        for step in pairwise(path):
            if case.carried[step] not in number:
                number[case.carried[step]] = len(parent)
                parent.append(above)
            above = number[case.carried[step]]
        leaves.append(above)
    hops = np.bincount([number[paths] for paths in case.carried.values()])
    counts = TreeCounts.of(parent, leaves, np.full(len(leaves), case.sent), case.lost, hops)
    return TreeCase(counts, list(number), np.array([case.truth.get(link, 0.0) for link in number]))


def binomial(rng, sent, loss):
    return rng.binomial(sent, loss)


def path_loss(case, clean):
    """The loss of each path, where `clean` is the background addloss of each link."""
    addloss = np.minimum(to_addloss(case.truth), 50) + clean
    return to_loss(case.counts.total_above(addloss)[case.counts.leaves])


def probed(case, rng, *, sent=None, truth=None, background=1e-4, skew=0.0, draw=binomial):
    """The case probed afresh. A physical link loses U(0, background), or with `skew` a lognormal amount."""
    case = replace(case, truth=case.truth if truth is None else truth)
    sent = np.broadcast_to(case.counts.sent if sent is None else sent, case.counts.sent.shape)
    owner = np.repeat(np.arange(len(case.truth)), case.counts.hops)
    each = rng.lognormal(-(skew**2) / 2, skew, len(owner)) / 2 if skew else rng.random(len(owner))
    lost = draw(rng, sent, path_loss(case, np.bincount(owner, background * each)))
    return replace(case, counts=replace(case.counts, sent=sent, lost=lost))


def gilbert_elliott(stay, inside):
    """Each path has bad spells of `stay` probes on average, in which it loses the share `inside`."""

    def draw(rng, sent, loss):
        bad_share = np.minimum(loss / inside, 0.99)
        bad, in_spell = rng.random(len(sent)) < bad_share, np.zeros(len(sent), int)
        for probe in range(sent.max()):
            in_spell += bad & (probe < sent)
            bad ^= rng.random(len(sent)) < np.where(bad, 1, bad_share / (1 - bad_share)) / stay
        return rng.binomial(in_spell, inside)

    return draw


def shared_spells(case, rng, stay):
    """Each lossy link drops everything in spells of `stay` probes, on all of its paths at once."""
    sent = case.counts.sent
    dropped = (
        rng.random((len(sent), sent.max())) < path_loss(replace(case, truth=0 * case.truth), 5e-5)[:, None]
    )
    for link in np.flatnonzero(case.truth):
        spells = gilbert_trace(rng, sent.max(), case.truth[link], stay)
        dropped[list(case.links[link])] |= spells
    return replace(case, counts=replace(case.counts, lost=dropped.sum(axis=1)))


def gilbert_trace(rng, probes, loss, stay):
    runs = np.column_stack([rng.geometric(loss / (1 - loss) / stay, probes), rng.geometric(1 / stay, probes)])
    return np.searchsorted(np.cumsum(runs), np.arange(probes, 2 * probes), side="right") % 2 == 1


def misrouted(case, rng, share):
    """Some paths really took the route of another, so their counts fit that one's links."""
    lost = case.counts.lost.copy()
    wrong = rng.random(len(lost)) < share
    lost[wrong] = rng.choice(case.counts.lost, wrong.sum())
    return replace(case, counts=replace(case.counts, lost=lost))


@dataclass(frozen=True)
class Outcomes:
    """What the posterior method said of every link of some runs."""

    runs: int
    truth: np.ndarray
    probability: np.ndarray
    low: np.ndarray
    high: np.ndarray

    HEADER = (
        "| Case | F1 | Precision | Recall | False a run | Lossy, of those given 80-97% | Covered |\n"
        "|---|---|---|---|---|---|---|"
    )

    @classmethod
    def of(cls, cases):
        beliefs = ((case.truth, case.solve()) for case in cases)
        return cls.pooled([cls(1, truth, b.probability, b.low, b.high) for truth, b in beliefs])

    @classmethod
    def pooled(cls, several):
        runs, *arrays = zip(*(vars(each).values() for each in several), strict=True)
        return cls(sum(runs), *map(np.concatenate, arrays))

    @property
    def named(self):
        return self.probability >= 0.5

    @property
    def found(self):
        return self.named & (self.truth > 0)

    @property
    def f1(self):
        return 2 * self.found.sum() / (self.named.sum() + np.count_nonzero(self.truth))

    @property
    def false_per_run(self):
        return (self.named & ~self.found).sum() / self.runs

    @property
    def coverage(self):
        return ((self.low <= self.truth) & (self.truth <= self.high))[self.found].mean()

    def band(self, low, high):
        """Of the links in this range of probability: its mean, the share that are lossy, their number."""
        inside = (low < self.probability) & (self.probability <= high)
        count = max(inside.sum(), 1)
        return (
            self.probability[inside].sum() / count,
            (self.truth[inside] > 0).sum() / count,
            int(inside.sum()),
        )

    def row(self, name):
        if not self.found.any():
            return f"| {name} | | | | {self.false_per_run:.2f} | | |"
        _, lossy, links = self.band(0.8, 0.97)
        precision, recall = self.found[self.named].mean(), self.found[self.truth > 0].mean()
        return (
            f"| {name} | {self.f1:.2f} | {precision:.2f} | {recall:.2f} | {self.false_per_run:.2f} "
            f"| {round(lossy * links)} of {links} | {self.coverage:.0%} |"
        )
