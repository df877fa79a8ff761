"""The least loss that each link of a tree would have shown."""

import numpy as np

from losstomo_graph.inference.arrays import Floats, to_addloss, to_loss
from losstomo_graph.inference.belief import Learned
from losstomo_graph.inference.posterior.grid import Grid, to_angle
from losstomo_graph.inference.posterior.layout import Counts
from losstomo_graph.inference.posterior.likelihood import dispersion
from losstomo_graph.inference.posterior.power import UNLUCKY, least_loss
from losstomo_graph.inference.posterior.prior import MOST_ADDLOSS


def detectable_on_tree(counts: Counts, grid: Grid, learned: Learned, prior: Floats, found: Floats) -> Floats:
    """A loss must stand out from the noise, and also be told from one on the parent or the busiest child.

    `found` is the addloss of each named link, infinite where it is down, and 0 elsewhere.
    """
    parent, leaves = counts.parent, counts.leaves
    lost_above = np.append(counts.total_above(np.minimum(found, 2 * MOST_ADDLOSS)), 0)
    hops_above = counts.total_above(counts.hops)
    # Paths through a link that is down say nothing of the links above it.
    sent = np.where(lost_above[leaves] < MOST_ADDLOSS, counts.sent, 0)
    probes = np.maximum(counts.total_below(sent), np.isinf(found) * np.median(counts.sent)) + 1e-9
    path_hops = np.maximum(counts.total_below(sent * hops_above[leaves]) / probes, hops_above)
    above = lost_above[parent]
    baseline = above + learned.background * path_hops + 1 / counts.sent.sum(dtype=np.float64)

    beside = np.where(parent < 0, np.inf, np.maximum(probes[parent] - probes, 1e-9))
    busiest = np.zeros(len(parent) + 1)
    np.maximum.at(busiest, parent, probes)
    others = np.maximum(probes - busiest[:-1], 1e-9)

    angle, spread = to_angle(to_loss(baseline)), dispersion(learned.burst)
    step = grid.spacing(angle)
    trusted = np.where(above > 0, 1 / (1 / probes + 1 / beside), probes)
    trusted = np.minimum(trusted, spread / 2 / step**2 * np.maximum(probes / np.median(counts.sent), 1))
    alone = least_loss(trusted, baseline, learned, prior, counts.hops)

    apart = np.maximum(UNLUCKY * np.sqrt(spread / np.minimum(beside, others)), 2 * step)
    told_apart = to_addloss(np.sin(np.minimum(angle + apart, np.pi / 2)) ** 2) - baseline
    least = np.maximum(alone, to_loss(np.maximum(told_apart, 0)))
    return np.where(above < MOST_ADDLOSS, least, 1)
