"""The least loss that each link of a tree would have shown.

It is the larger of two. One is `least_loss` for the probes that bear on the link, as far as the grid resolves
them. The other moves the angle arcsin(sqrt(loss)) by UNLUCKY * sqrt(dispersion / n), with n the probes that
tell the link from its parent or its busiest child. The cost is O(links * log depth). Derived here.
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
from losstomo_graph.inference.tree.grid import Grid
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.support.arrays import Floats, to_addloss, to_angle, to_loss


def detectable_on_tree(
    counts: TreeCounts, sent: Floats, grid: Grid, learned: Hyperparameters, prior: Floats, found: Floats
) -> Floats:
    """The least loss of each link that stands out from the noise, and from its parent and busiest child.

    `sent` are the `telling_probes`. `found` is the addloss of each named link, and 0 elsewhere.
    """
    parent, leaves = counts.parent, counts.leaves
    lost_above = np.append(counts.total_above(np.minimum(found, 2 * MOST_ADDLOSS)), 0)
    hops_above = counts.total_above(counts.hops)
    probes, offered = _probes_across(counts, sent, found)
    path_hops = counts.total_below(sent * hops_above[leaves]) / counts.total_below(sent)
    crossings = np.where(lost_above[leaves] == 0, sent * hops_above[leaves], 0)
    room = room_for_background(learned, crossings.sum() - counts.total_below(crossings))
    above = lost_above[parent]
    baseline = above + room * learned.background * path_hops + 1 / sent.sum(dtype=np.float64)

    beside = np.where(parent < 0, np.inf, np.maximum(probes[parent] - offered, NO_PROBES))
    busiest = np.zeros(len(parent) + 1)
    np.maximum.at(busiest, parent, offered)
    others = np.maximum(probes - busiest[:-1], NO_PROBES)

    angle, spread = to_angle(to_loss(baseline)), dispersion(learned.burst)
    step = grid.spacing(angle)
    trusted = np.where(above > 0, 1 / (1 / probes + 1 / beside), probes)
    trusted = np.minimum(trusted, spread / 2 / step**2 * np.maximum(probes / np.median(sent), 1))
    alone = least_loss(trusted, baseline, learned, prior, room * counts.hops)

    apart = np.maximum(UNLUCKY * np.sqrt(spread / np.minimum(beside, others)), 2 * step)
    told_apart = to_addloss(np.sin(np.minimum(angle + apart, np.pi / 2)) ** 2) - baseline
    least = np.maximum(alone, to_loss(np.maximum(told_apart, 0)))
    return np.where(above < MOST_ADDLOSS, least, 1)


def _probes_across(counts: TreeCounts, sent: Floats, found: Floats) -> tuple[Floats, Floats]:
    """The probes that bear on each link, and how many of them bear on the link above it.

    A hotspot could take the blame for a loss above it that is smaller than its own. So its paths are worth
    only the probes that it takes to lose one there, and none if it is down.
    """
    probes = np.zeros(len(found) + 1)
    probes[counts.leaves] = sent
    total, most = probes.tolist(), 1 / np.maximum(found, np.finfo(float).tiny)
    for link, parent, limit in zip(
        range(len(found) - 1, -1, -1), counts.parent[::-1].tolist(), most[::-1].tolist(), strict=True
    ):
        total[parent] += total[link] if total[link] < limit else limit
    probes = np.array(total[:-1]) + NO_PROBES
    return probes, np.minimum(probes, most)
