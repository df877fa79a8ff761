"""Regions that probably hold a lossy link, though no link in them is likely enough to be named."""

import numpy as np

from losstomo_graph.inference.arrays import Flags, Floats, Ints
from losstomo_graph.inference.belief import Doubt
from losstomo_graph.inference.joint.sparse import Sparse

_LEAST_GAIN = 0.03
_MOST_LINKS = 12


def doubts_in(routing: Sparse, links: Ints, lossy: Flags, probability: Floats, least: float) -> list[Doubt]:
    """`lossy` is link by draw, over the columns of `routing`; `links` gives their numbers in the network.

    A region grows by the link that most often stands in for it. A link that is as often lossy beside
    the region as instead of it explains something else, and is left out.
    """
    free = (probability < least) & (probability >= _LEAST_GAIN)
    doubts = []
    for seed in np.argsort(-probability, kind="stable").tolist():
        if not free[seed]:
            continue
        near = np.unique(routing.rows(routing.transposed.columns_of(seed)).column)
        near = near[free[near]]
        region, covered = [seed], lossy[seed]
        while len(region) < _MOST_LINKS and covered.any() and not covered.all():
            instead, beside = lossy[near][:, ~covered].mean(axis=1), lossy[near][:, covered].mean(axis=1)
            gain = np.where(instead > 2 * beside, instead * (1 - covered.mean()), 0)
            if gain.max() < _LEAST_GAIN:
                break
            region.append(int(near[gain.argmax()]))
            covered = covered | lossy[region[-1]]
        if len(region) > 1 and covered.mean() >= least:
            free[region] = False
            region.sort(key=lambda link: -probability[link])
            chance = min(float(covered.mean()), float(probability[region].sum()))
            doubts.append(Doubt(tuple(links[region].tolist()), chance))
    return sorted(doubts, key=lambda doubt: -doubt.probability)
