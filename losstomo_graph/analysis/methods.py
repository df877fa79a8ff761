"""The paper's methods and their peers behind one call: a tree and its evidence in, link losses out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.analysis.path_ends import PathEnds
from losstomo_graph.inference.sparsity.ambiguity import movable_links
from losstomo_graph.inference.sparsity.bounds import link_bounds
from losstomo_graph.inference.sparsity.convex import basis_pursuit, l1_l1, lasso
from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.inference.sparsity.scfs import scfs
from losstomo_graph.inference.sparsity.upsparse import upsparse
from losstomo_graph.inference.sparsity.upsparse_plus import upsparse_plus
from losstomo_graph.model.network import Network
from losstomo_graph.model.options import Options
from losstomo_graph.model.survey import Hops, physical_links
from losstomo_graph.support.arrays import Flags, Floats, Ints, to_addloss, to_loss

_SCFS_THRESHOLD = 0.005  # half the least loss that the paper calls a hotspot


@dataclass(frozen=True)
class Estimate:
    """One entry per logical link."""

    loss: Floats  # 1 where down, NaN where unknown
    movable: Flags | None = None


class TreeView:
    """A network that is a forest, with the renumbering between the two."""

    def __init__(self, parent: Ints, leaves: Ints) -> None:
        self.forest = Forest.from_parents(parent)
        path_of_link = np.empty(len(parent), np.intp)
        path_of_link[leaves] = np.arange(len(leaves))
        self._paths = path_of_link[self.forest.order[self.forest.leaves]]

    @classmethod
    def of(cls, network: Network) -> "TreeView | None":
        return (
            None if network.parent is None or network.leaves is None else cls(network.parent, network.leaves)
        )

    @cached_property
    def position(self) -> Ints:
        """Index a per-link array of the forest by this to get the network's order."""
        return np.argsort(self.forest.order)

    def addloss(self, path_loss: Floats) -> Floats:
        return to_addloss(path_loss[self._paths])


def tree_estimate(
    method: str, network: Network, tree: TreeView, evidence: PathEnds, options: Options
) -> Estimate:
    forest = tree.forest
    if method == "upsparse+":
        low, high = evidence.intervals(options.confidence, options.interval or "wilson")
        low[evidence.rates == 1] = 1
        bounds = tree.addloss(low), tree.addloss(high)
        prefer = options.prefer or "sparse"
        x = upsparse_plus(forest, *bounds, prefer)
        movable = movable_links(forest, *bounds, x)[tree.position]
        return Estimate(to_loss(x)[tree.position], movable=movable)

    y = tree.addloss(evidence.points(method))
    if method == "scfs":
        default = 0.0 if evidence.all_exact else _SCFS_THRESHOLD
        x = _scfs_addloss(forest, y, default if options.threshold is None else options.threshold)
    elif method == "basis-pursuit":
        x = basis_pursuit(forest, y)
    elif method == "lasso":
        x = lasso(forest, y, options.penalty)
    elif method == "l1-l1":
        prior = _prior_addloss(network, options.prior)[forest.order] if options.prior else None
        x = l1_l1(forest, y, options.penalty, prior)
    else:
        x = upsparse(forest, y)
    return Estimate(to_loss(x)[tree.position])


def _scfs_addloss(forest: Forest, y: Floats, threshold: float) -> Floats:
    """The least path addloss under each link that SCFS names, and NaN below, where it cannot see."""
    bad = y > to_addloss(threshold)
    least_below = link_bounds(forest, y, y)[1]
    return np.where(
        scfs(forest, bad), least_below, np.where(least_below > to_addloss(threshold), np.nan, 0.0)
    )


def _prior_addloss(network: Network, prior: Mapping[Hops, float]) -> Floats:
    """The addloss that the prior expects of each logical link. Rows on one link add up."""
    addloss = np.zeros(len(network.links))
    for hops, link in place_prior(network, prior).items():
        addloss[link] += to_addloss(prior[hops])
    return addloss


def place_prior(network: Network, prior: Iterable[Hops]) -> dict[Hops, int]:
    """The logical link of each row of a prior that names one, or any stretch of one."""
    owner = {
        step: index
        for index, hops in enumerate(network.links)
        for stretch in (hops, *network.also.get(index, ()))
        for step in physical_links(stretch)
    }
    spans = {hops: {owner.get(step, -1) for step in physical_links(hops)} for hops in prior}
    return {hops: min(span) for hops, span in spans.items() if len(span) == 1 and -1 not in span}
