"""A part of a large tree that is enough to learn the settings from."""

import numpy as np

from losstomo_graph.inference.posterior.layout import Counts

_PATHS = 3000
_DEPTH = 150  # links; each level is a step of every pass, however few links it has
_RUN = 50  # neighbours in the tree are taken together, since they share the links above them


def sample_of(counts: Counts) -> Counts:
    """Evenly spaced runs of paths, chosen without a look at their counts, with every link on them."""
    depth = counts.total_above(1)[counts.leaves]
    enough = np.sort(depth)[: 2 * _DEPTH][-1]
    paths = np.flatnonzero(depth <= max(_DEPTH, enough))
    if len(paths) > _PATHS:
        paths = paths[np.argsort(counts.parent[counts.leaves[paths]], kind="stable")]
        starts = np.linspace(0, len(paths) - _RUN, _PATHS // _RUN).astype(np.intp)
        paths = paths[(starts[:, None] + np.arange(_RUN)).ravel()]
    if len(paths) == len(counts.leaves):
        return counts
    kept = counts.total_below(np.bincount(paths, minlength=len(counts.leaves))) > 0
    number = np.append(np.cumsum(kept) - 1, -1)
    return Counts(
        number[counts.parent[kept]],
        number[counts.leaves[paths]],
        counts.sent[paths],
        counts.lost[paths],
        counts.hops[kept],
    )
