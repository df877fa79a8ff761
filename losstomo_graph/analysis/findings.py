"""From a method's estimate to what is said of each link and path."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from losstomo_graph.analysis.methods import Estimate, TreeView
from losstomo_graph.analysis.path_ends import PathEnds
from losstomo_graph.inference.sparsity.bounds import link_bounds
from losstomo_graph.model.evidence import Counts, columns_of
from losstomo_graph.model.findings import LinkFinding, PathFinding
from losstomo_graph.model.network import Network
from losstomo_graph.model.options import Options
from losstomo_graph.model.shares import ONCE, share_met
from losstomo_graph.model.survey import MeasuredPath
from losstomo_graph.support.arrays import Floats, to_addloss, to_loss
from losstomo_graph.support.grouping import first_places, numbered
from losstomo_graph.support.sparse import Sparse

BLIND = 0.1  # a link on which this much loss could pass unseen is unknown, not clean


def link_findings(
    network: Network, evidence: PathEnds, estimate: Estimate, options: Options
) -> list[LinkFinding]:
    """A finding for each link, less its numbers of paths, from one of the paper's methods."""
    loss = estimate.loss
    least, most = proven_bounds(network, *evidence.joint_intervals(options.confidence))
    low, high = evidence.intervals(options.confidence, "wilson")
    unseen = least_over_paths(network.routing, high - low)
    status = np.select(
        [np.isnan(loss), loss == 1, loss > 0, unseen > BLIND],
        ["unknown", "down", "lossy", "unknown"],
        "clean",
    )
    status[(status == "lossy") & (loss < options.min_loss)] = "minor"
    sums = [
        network.link_sums(counts) if evidence.all_counts else np.full(len(loss), np.nan)
        for counts in (evidence.sent, evidence.lost)
    ]
    columns = zip(
        network.links,
        status.tolist(),
        optional(np.where(status == "unknown", np.nan, loss)),
        *(optional(column, np.int64) for column in sums),
        least.tolist(),
        most.tolist(),
        strict=True,
    )
    links = [
        LinkFinding(hops, state, size, 0, 0, sent, lost, least=lowest, most=highest)
        for hops, state, size, sent, lost, lowest, highest in columns
    ]
    for index, stretches in network.also.items():
        links[index].also = stretches
    if network.parent is not None:
        for link, above in zip(links, network.parent.tolist(), strict=True):
            link.parent = None if above < 0 else above
    if estimate.movable is not None:
        for index in np.flatnonzero(estimate.movable).tolist():
            links[index].movable = True
    return links


def path_finding(path: MeasuredPath, links: tuple[int, ...]) -> PathFinding:
    if isinstance(counts := path.evidence, Counts):
        return PathFinding(
            path.hops, links, counts.sent, counts.lost, counts.lost / counts.sent, unseen=path.unseen
        )
    return PathFinding(path.hops, links, **columns_of(path.evidence), unseen=path.unseen)


def count_paths(links: Sequence[LinkFinding], paths: Sequence[PathFinding], crossed: Sparse) -> None:
    """Set how many paths and receivers lie behind each link. `crossed` is these paths by these links."""
    distinct = crossed.column
    if len(set(ends := [path.hops[-1] for path in paths])) < len(paths):
        receivers, number = numbered(ends)
        distinct = distinct[first_places(distinct * len(receivers) + number[crossed.row])]
    counts = (np.bincount(each, minlength=len(links)).tolist() for each in (crossed.column, distinct))
    for link, crossing, reached in zip(links, *counts, strict=True):
        link.paths, link.receivers = crossing, reached


def proven_bounds(network: Network, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each link can lose, if each path's loss lies within these."""
    if tree := TreeView.of(network):
        least, most = link_bounds(tree.forest, tree.addloss(low), tree.addloss(high))
        return to_loss(least)[tree.position], to_loss(most)[tree.position]
    # On crossing paths these hold, but need not be the tightest.
    routing, once = network.routing, network.kinds == ONCE
    most_loss = least_over_paths(
        routing if once.all() else routing.entries(share_met(network.kinds) == 1), high
    )
    ceiling = np.minimum(to_addloss(most_loss), 1e3)[routing.column] * np.where(once, 1, 2)
    left = to_addloss(low)[routing.row] - (routing.row_sums(ceiling)[routing.row] - ceiling)
    least = np.zeros(routing.width)
    np.maximum.at(least, routing.column[once], left[once])
    return to_loss(least), most_loss


def least_over_paths(paths: Sparse, per_path: Floats) -> Floats:
    least = np.ones(paths.width)
    np.minimum.at(least, paths.column, per_path[paths.row])
    return least


def optional(values: Floats, kind: type[np.generic] = np.float64) -> list[Any]:
    """A plain list, with None for NaN."""
    missing = np.isnan(values)
    column: NDArray[np.object_] = np.full(len(values), None)
    column[~missing] = values[~missing].astype(kind)
    return list(column.tolist())
