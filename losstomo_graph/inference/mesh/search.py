"""A first loss pattern, by greedy search. The sampler starts from it.

Each round drops the links whose posterior odds have fallen under 1 and adds those whose odds are over it, no
two on one path. The addlosses x of the lossy links are then refitted by Fisher scoring, in steps d with

    (A' W A + diag(1 / x^2)) d = A' slope,

where W is each path's information, and the second term damps a step to about the size of x. A round costs a
scan and a few sparse solves. The search is derived here; the solver is `scipy.sparse.linalg.cg`.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.inference.mesh.odds import MOST, Odds
from losstomo_graph.inference.mesh.pattern import Pattern
from losstomo_graph.inference.mesh.scan import Scan
from losstomo_graph.support.arrays import Flags, Floats, to_loss

_ROUNDS = 30  # a bound on the time; the sampler mends what the search leaves undone
_CONTRADICTED = 0.05  # the share of a lossy link's paths that are astray, from which it is tried without
_MOST_RETRIED = 5  # of those links; each costs a few rounds
_SCORING_STEPS = 4  # for each round; the next round goes on from there
_LONGEST_STEP = 4  # a factor on the addloss, beyond which the information at its start is no guide
_HELD = 1e12  # a penalty that keeps a link at the floor, where its counts would push it lower
_RESIDUAL = 1e-3**0.5  # in standard errors, so it is worth a thousandth in the deviance
_CG_STEPS = 30  # links that need more are nearly dependent, and the counts cannot fix them anyway


def greedy_pattern(
    evidence: PathScores, odds: Odds, start: Floats, least: float = 0.0
) -> tuple[Floats, float]:
    """A likely pattern of loss, found from `start`, and the log of its posterior mass, less a constant.

    No link is added with an addloss under `least`.
    """
    addloss, score = ascend(evidence, odds, start, least)
    # A link may have won by explaining most, though some of its paths must then have gone another way.
    # So the search is tried without it, and without those that take its place in the same way.
    suspects = _contradicted(evidence, addloss)
    for link in suspects[:_MOST_RETRIED]:
        other, barred, newcomers = addloss, np.zeros(len(start), bool), [link]
        while newcomers and barred.sum() < _MOST_RETRIED:
            barred[newcomers] = True
            other, other_score = ascend(evidence, odds, other * ~barred, least, barred)
            newcomers = [each for each in _contradicted(evidence, other) if each not in suspects]
        if other_score > score:
            addloss, score = other, other_score
    return addloss, score


def _contradicted(evidence: PathScores, addloss: Floats) -> list[int]:
    """The lossy links that many of their paths lose too little to have crossed, the worst first."""
    pattern = Pattern(evidence, addloss)
    fitted = pattern.fitted(evidence)
    on_paths = pattern.likeliest(evidence)
    astray = evidence.near(on_paths).probes < evidence.probes / 2
    astray &= evidence.losses < evidence.probes * to_loss(on_paths)
    carried = fitted.routing.transposed
    share = carried.dot(astray.astype(np.float64)) / np.maximum(carried.row_sums(carried.value), 1)
    worst = np.argsort(-share, kind="stable")
    return list(pattern.links[worst[share[worst] >= _CONTRADICTED]].tolist())


def ascend(
    evidence: PathScores,
    odds: Odds,
    start: Floats,
    least: float = 0.0,
    barred: Flags | bool = False,
    rounds: int = _ROUNDS,
) -> tuple[Floats, float]:
    """The pattern at which the rounds end, and its score."""
    addloss = _refit(evidence, odds, start)
    dropped = np.zeros(len(addloss), np.intp)
    for rounds_left in reversed(range(rounds)):
        profile = Scan(evidence, addloss).profile(evidence, odds)
        merit = profile.log_odds(odds)
        lossy = addloss > 0
        likeliest = odds.centres[profile.chances(odds)[1].argmax(axis=0)]
        # A link that was dropped twice stays out, which ends any cycle.
        may_join = (dropped < 2) & (likeliest >= least) & ~np.asarray(barred)
        changed = _local_leaders(evidence, np.where(lossy, -merit, merit * may_join))
        if not (changed.any() and rounds_left):
            break
        dropped += changed & lossy
        addloss = _refit(evidence, odds, np.where(changed, np.where(lossy, 0, likeliest), addloss))
    return addloss, profile.fit + float(merit[lossy].sum())


def _local_leaders(evidence: PathScores, merit: Floats) -> Flags:
    """The links of positive merit that lead on every path they carry, or may have caused loss on."""
    links, crossings = np.flatnonzero(merit > 0), evidence.crossings
    links = links[np.argsort(-merit[links], kind="stable")]
    carried, leader = crossings.kinds.transposed.rows(links), np.full(len(evidence.kind), len(links))
    contested = (crossings.fewest[carried.value.astype(np.intp)] > 0) | (evidence.losses[carried.column] > 0)
    carried = carried.entries(contested)
    np.minimum.at(leader, carried.column, carried.row)
    leads = merit > 0
    leads[links[carried.row[leader[carried.column] < carried.row]]] = False
    return leads


def _refit(evidence: PathScores, odds: Odds, addloss: Floats) -> Floats:
    """The lossy links' addlosses, moved together toward their best fit by Fisher scoring."""
    lossy, floor = addloss > 0, odds.edges[0]
    addloss = np.clip(addloss, floor, MOST) * lossy
    for _ in range(_SCORING_STEPS if lossy.any() else 0):
        now, fitted = addloss[lossy], Pattern(evidence, addloss).fitted(evidence)
        free = (now > floor) | (fitted.slope > 0)
        step = _solve(fitted.routing, fitted.information, np.where(free, 1, _HELD) / now**2, fitted.slope)
        addloss[lossy] = np.clip(np.clip(now + step, now / _LONGEST_STEP, now * _LONGEST_STEP), floor, MOST)
    return np.asarray(addloss)


def _solve(routing: Compressed, weights: Floats, penalty: Floats, target: Floats) -> Floats:
    """(A' W A + penalty) x = target, by conjugate gradients on the system scaled to a unit diagonal."""
    weighted = routing.with_values(routing.value * weights[routing.row])
    normal = routing.transposed.times(weighted)
    scale = 1 / np.sqrt(np.bincount(routing.column, routing.value * weighted.value, len(target)) + penalty)

    def times(x: Floats) -> Floats:
        return scale * (normal.dot(scale * x) + penalty * scale * x)

    system = LinearOperator((len(target), len(target)), times, dtype=np.float64)
    return np.asarray(scale * cg(system, scale * target, rtol=0, atol=_RESIDUAL, maxiter=_CG_STEPS)[0])
