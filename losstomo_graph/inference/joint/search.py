"""A first loss pattern, by greedy search. The sampler starts from it."""

import numpy as np

from losstomo_graph.inference.arrays import Flags, Floats
from losstomo_graph.inference.joint.evidence import Evidence
from losstomo_graph.inference.joint.scan import Scan
from losstomo_graph.inference.joint.slab import DEAD, MOST, Slab
from losstomo_graph.inference.joint.sparse import Sparse

_ROUNDS = 30


def greedy_pattern(evidence: Evidence, slab: Slab, start: Floats) -> Floats:
    """Each round drops the links that no longer pay and adds those that would, no two on one path."""
    addloss = refit(evidence, slab, start)
    dropped = np.zeros(len(addloss), np.intp)
    for _ in range(_ROUNDS):
        profile = Scan(evidence, addloss).profile(evidence, slab)
        odds = profile.log_odds(slab)
        lossy = addloss > 0
        # A link that was dropped twice stays out, which ends any cycle.
        changed = _local_leaders(evidence.routing, np.where(lossy, -odds, np.where(dropped < 2, odds, 0)))
        if not changed.any():
            break
        dropped += changed & lossy
        likeliest = slab.centres[profile.if_lossy(slab).argmax(axis=0)]
        addloss = refit(evidence, slab, np.where(changed, np.where(lossy, 0, likeliest), addloss))
    return addloss


def _local_leaders(routing: Sparse, merit: Floats) -> Flags:
    """The links of positive merit that lead on every path they carry."""
    rank = np.argsort(np.argsort(merit[::-1], kind="stable"))[::-1]
    leader = np.maximum.reduceat(rank[routing.column], routing.offsets[:-1])
    beaten = np.zeros(len(merit), bool)
    beaten[routing.column[leader[routing.row] > rank[routing.column]]] = True
    return (merit > 0) & ~beaten


def refit(evidence: Evidence, slab: Slab, addloss: Floats) -> Floats:
    """The lossy links' addlosses, moved together toward their best fit by Fisher scoring."""
    lossy = addloss > 0
    routing = evidence.routing.columns(lossy)
    floor = slab.settings.floor
    fitted = np.clip(addloss[lossy], floor, MOST)
    for _ in range(4):
        odds = np.expm1(np.minimum(routing.dot(fitted) + evidence.background, DEAD))
        slope = routing.transposed.dot(evidence.losses / odds - (evidence.probes - evidence.losses))
        free = (fitted > floor) | (slope > 0)
        step = _solve(routing, evidence.probes / odds, np.where(free, 1, 1e12) / fitted**2, slope)
        fitted = np.clip(fitted + step, np.maximum(fitted / 4, floor), np.minimum(fitted * 4, MOST))
    result = np.zeros(len(addloss))
    result[lossy] = fitted
    return result


def _solve(routing: Sparse, weights: Floats, ridge: Floats, target: Floats) -> Floats:
    """Conjugate gradients on (A' W A + ridge) x = target."""
    diagonal = routing.transposed.dot(weights) + ridge
    solution, residual = np.zeros(len(target)), target
    direction = residual / diagonal
    error = residual @ direction
    for _ in range(30):
        if error < 1e-3:
            break
        image = routing.transposed.dot(weights * routing.dot(direction)) + ridge * direction
        length = error / (direction @ image)
        solution, residual = solution + length * direction, residual - length * image
        error, before = residual @ (residual / diagonal), error
        direction = residual / diagonal + error / before * direction
    return solution
