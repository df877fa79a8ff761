"""The least loss that each link of a mesh would have shown.

It is the larger of two. One is `least_loss` for the probes that cross the link. The other moves the angle
arcsin(sqrt(loss)) by UNLUCKY * sqrt(dispersion / n), with n the probes that cross just one of the link and
its closest neighbour. The cost is a sort of all crossings. Derived here.
"""

import numpy as np

from losstomo_graph.inference.bayes.likelihood import dispersion
from losstomo_graph.inference.bayes.power import (
    NO_PROBES,
    UNLUCKY,
    least_loss,
    room_for_background,
)
from losstomo_graph.inference.bayes.prior import MOST_ADDLOSS, Hyperparameters
from losstomo_graph.inference.mesh.evidence import MeshCounts, PathScores
from losstomo_graph.support.arrays import Floats, to_addloss, to_loss
from losstomo_graph.support.sparse import Sparse

_MISSED = 0.2  # a loss is shown if it would be named in four runs of five
_ROUNDING = 1e-12  # what may be left of a sum of addlosses when its only term is taken away


def detectable_on_mesh(
    evidence: PathScores,
    counts: MeshCounts,
    telling: Floats,
    learned: Hyperparameters,
    prior: Floats,
    found: Floats,
) -> Floats:
    """The least loss of each link that stands out from the noise, and from the link before or after.

    `telling` are the `telling_probes`. `found` is the addloss of each named link, and 0 elsewhere.
    """
    routing, size, found = evidence.routing, len(found), np.minimum(found, 2 * MOST_ADDLOSS)
    share = np.minimum(routing.value, 1)
    on_paths = routing.dot(found)
    others = np.maximum(on_paths[routing.row] - routing.value * found[routing.column], 0)
    crossings = np.where(on_paths == 0, telling * counts.hops, 0)
    room = room_for_background(learned, crossings.sum() - routing.transposed.dot(crossings))
    baseline = (learned.background * room)[routing.column]
    baseline *= counts.hops[routing.row]
    baseline += others
    baseline += 1 / telling.sum()
    sent = np.where(others < MOST_ADDLOSS, share * telling[routing.row], 0) + NO_PROBES

    # The paths that cross no other hotspot may say more alone than all paths together.
    least = np.ones(size)
    for used in (np.where(others > _ROUNDING, NO_PROBES, sent), sent):
        probes = np.bincount(routing.column, used, size).astype(np.float64)
        level = np.minimum(np.bincount(routing.column, used * baseline, size) / probes, MOST_ADDLOSS)
        least = np.minimum(least, least_loss(probes, level, learned, prior, room * counts.link_hops))

    noise = UNLUCKY * np.sqrt(dispersion(learned.burst) / _apart(routing, sent, probes))
    angle = np.minimum(np.arcsin(np.sqrt(to_loss(level))) + noise, np.pi / 2)
    least = np.maximum(least, to_loss(np.maximum(to_addloss(np.sin(angle) ** 2) - level, 0)))
    if evidence.crossings.by_chance.any():  # a link that no flow crossed shows nothing
        never = evidence.crossings.chances[evidence.crossings.kinds.value.astype(np.intp), 0]
        least[np.bincount(routing.column, np.log(never + NO_PROBES), size) > np.log(_MISSED)] = 1
    return least


def _apart(routing: Sparse, sent: Floats, probes: Floats) -> Floats:
    """The probes that cross just one of a link and its closest neighbour."""
    one, other = routing.column[:-1], routing.column[1:]
    crossing = np.minimum(sent[:-1], sent[1:])
    crossing[routing.offsets[1:-1] - 1] = 0  # the next link is another path's
    both = Sparse.summed(
        np.minimum(one, other), np.maximum(one, other), crossing, routing.width, routing.width
    )
    either = np.maximum(probes[both.row] + probes[both.column] - 2 * both.value, NO_PROBES)
    apart = np.full(routing.width, np.inf)
    for links in (both.row, both.column):
        np.minimum.at(apart, links, either)
    return apart
