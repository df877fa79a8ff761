"""A part of a large tree that is enough to learn the hyperparameters from, and a check on what it taught.

The check weighs a new share s' against the sample's s, from each link's posterior chance p under s:

    log evidence(s') - log evidence(s) = sum over links of log(p s' / s + (1 - p) (1 - s') / (1 - s))

Both cost time about linear in the links. Derived here.
"""

import numpy as np

from losstomo_graph.inference.bayes.learning import Ascent
from losstomo_graph.inference.bayes.prior import Hyperparameters, Role
from losstomo_graph.inference.tree.layout import TreeCounts
from losstomo_graph.inference.tree.passes import Posterior

_PATHS = 3000  # at the usual share they hold dozens of lossy links, and a pass takes milliseconds
_DEPTH = 150  # links; each level is a step of every pass, however few links it has
_RUN = 50  # neighbours in the tree are taken together, since they share the links above them
_FAR_OFF = 2.0  # a factor in the share of lossy links that is worth solving the tree again


def sample_of(counts: TreeCounts) -> TreeCounts:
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
    return TreeCounts(
        number[counts.parent[kept]],
        number[counts.leaves[paths]],
        counts.replies[paths],
        counts.hops[kept],
        counts.role[kept],
    )


def shares_of_whole(whole: Posterior) -> Hyperparameters | None:
    """What the sample taught, with the whole tree's shares of lossy links; None if those are close.

    A sample cannot show how rare lossy links are when it holds one or none. Each link's odds are here taken
    to follow its prior's, which is exact where no two doubtful links share a path.
    """
    layout, start = whole.layout, whole.hyper
    roles = np.array([kind.role for kind in layout.kinds])[layout.row_kind[layout.row]]
    chances = {
        role: np.minimum(whole.probability[roles == role], 1) for role in set(roles.tolist()) - {Role.NEVER}
    }

    def log_evidence(hyper: Hyperparameters) -> float:
        total = 0.0
        for role, chance in chances.items():
            old, new = (each.shares[role] for each in (start, hyper))
            total += np.log(chance * (new / old) + (1 - chance) * ((1 - new) / (1 - old))).sum()
        return total

    best = Ascent(log_evidence, start, ["share", "edge"]).climb()
    ratios = [best.shares[role] / start.shares[role] for role in chances]
    return best if max(max(ratios), 1 / min(ratios)) > _FAR_OFF else None
