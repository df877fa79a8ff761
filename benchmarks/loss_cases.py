"""Known loss on real router maps, and the scores of the answers that users get for it.

The routes, the lossy links and the plain counts come from the scenario generator in the public data's
folder (`../shared`, or LOSSTOMO_SHARED). The functions here then change one thing about them.
"""

import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import losstomo_graph as lt
from losstomo_graph.support.arrays import to_addloss, to_loss

SHARED = Path(os.environ.get("LOSSTOMO_SHARED") or Path(__file__).resolve().parents[2] / "shared")
if not (SHARED / "tools/scenarios.py").exists():
    sys.exit(
        f"This benchmark needs {SHARED / 'tools/scenarios.py'}. Set LOSSTOMO_SHARED if it lies elsewhere."
    )
sys.path.append(str(SHARED / "tools"))

import field  # noqa: E402
import scenarios  # noqa: E402

__all__ = ["field", "scenarios"]

MAPS = {"AT&T": "7018", "Sprint": "1239", "Level 3": "3356"}


def map_file(name):
    return SHARED / f"data/rocketfuel/{MAPS[name]}.cch"


def make_case(scenario, seed, network="AT&T"):
    """Its `carried` gives each physical link's paths, and its `truth` the loss of each lossy set of them."""
    return scenarios.make_case(scenario, seed, map_file(network))


def tiny(scenario):
    """The same scenario at a size that only shows that a benchmark runs."""
    return replace(scenario, receivers=12, lossy=min(scenario.lossy, 2), servers=min(scenario.servers, 2))


def solve(case):
    return lt.solve(case.paths, sent=case.sent, lost=case.lost)


def path_loss(case, clean):
    """The loss of each path, where `clean` is the background addloss of each physical link."""
    addloss = np.zeros(len(case.paths))
    lossy = zip(case.truth, np.minimum(to_addloss(list(case.truth.values())), 50), strict=True)
    for paths, amount in [*lossy, *zip(case.carried.values(), clean, strict=True)]:
        addloss[list(paths)] += amount
    return to_loss(addloss)


def binomial(rng, sent, loss):
    return rng.binomial(sent, loss)


def probed(case, rng, *, sent=None, truth=None, background=1e-4, skew=0.0, draw=binomial):
    """The case probed afresh. A physical link loses U(0, background), or with `skew` a lognormal amount."""
    case = replace(case, truth=case.truth if truth is None else truth)
    sent, links = np.broadcast_to(case.sent if sent is None else sent, len(case.paths)), len(case.carried)
    each = rng.lognormal(-(skew**2) / 2, skew, links) / 2 if skew else rng.random(links)
    return replace(case, sent=sent, lost=draw(rng, sent, path_loss(case, background * each)))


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
    background = path_loss(replace(case, truth={}), np.full(len(case.carried), 5e-5))
    dropped = rng.random((len(case.paths), case.sent)) < background[:, None]
    for paths, loss in case.truth.items():
        runs = rng.geometric([loss / (1 - loss) / stay, 1 / stay], (case.sent, 2))
        dropped[list(paths)] |= (
            np.searchsorted(np.cumsum(runs), case.sent + np.arange(case.sent), "right") % 2 == 1
        )
    return replace(case, lost=dropped.sum(axis=1))


def misrouted(case, rng, share):
    """Some paths really took the route of another, so their counts fit that one's links."""
    lost = case.lost.copy()
    wrong = rng.random(len(lost)) < share
    lost[wrong] = rng.choice(case.lost, wrong.sum())
    return replace(case, lost=lost)


@dataclass(frozen=True)
class Told:
    """One hotspot, set against the truth."""

    probability: float
    holds: bool  # a lossy link lies in it
    covers: bool = False  # and its interval holds the loss of all that do


def told(case, hotspot):
    """A hotspot at a router holds the links at that router."""
    steps = {tuple(map(int, step)) for step in hotspot.steps}
    if routers := {step[0] for step in steps if len(step) == 1}:
        steps |= {link for link in case.carried if routers.intersection(link)}
    losses = [case.truth[paths] for paths in {case.carried.get(step) for step in steps} & case.truth.keys()]
    loss = float(to_loss(to_addloss(losses).sum()))
    return Told(hotspot.probability, bool(losses), bool(losses) and hotspot.low <= loss <= hotspot.high)


@dataclass(frozen=True)
class Outcomes:
    """The answers of the default method to some cases."""

    runs: int
    f1: float  # of each hotspot's likeliest link
    hotspots: list[Told]

    HEADER = "| Case | F1 | False a run | Right, of those given over 90% | Covered |\n|---|--:|--:|--:|--:|"

    @classmethod
    def of(cls, cases):
        answers = [solve(case).faults for case in cases]
        named = [
            {case.blamed(each.likeliest) for each in faults}
            for case, faults in zip(cases, answers, strict=True)
        ]
        hotspots = [told(case, each) for case, faults in zip(cases, answers, strict=True) for each in faults]
        return cls(len(cases), scenarios.score(cases, named)["f1"], hotspots)

    @property
    def false_per_run(self):
        return sum(not each.holds for each in self.hotspots) / self.runs

    def row(self, name):
        sure = [each.holds for each in self.hotspots if each.probability > 0.9]
        covered = [each.covers for each in self.hotspots if each.holds]
        f1, share = (f"{self.f1:.2f}", f"{np.mean(covered):.0%}") if covered else ("", "")
        return f"| {name} | {f1} | {self.false_per_run:.2f} | {sum(sure):,} of {len(sure):,} | {share} |"
