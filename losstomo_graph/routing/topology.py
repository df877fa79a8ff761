"""A map held in memory, for the searches that plain Cypher cannot do."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Floats, Ints

MAX_STEPS = 20_000_000


def paths_from(parents: Mapping[str, str], root: str, receivers: Iterable[str]) -> dict[str, Hops]:
    """Each reachable receiver's path from the root, given every reachable router's parent."""
    paths, steps = {}, 0
    for receiver in receivers:
        if receiver in parents:
            upward = [receiver]
            while upward[-1] != root:
                upward.append(parents[upward[-1]])
            paths[receiver] = tuple(reversed(upward))
            steps += len(upward)
            if steps > MAX_STEPS:
                raise InputError(
                    f"The paths hold more than the limit of {MAX_STEPS:,} routers in all.",
                    "Use fewer receivers: give --sample or --receivers.",
                )
    return paths


@dataclass(frozen=True)
class Topology:
    keys: list[str]  # sorted, so that a lower index is a lower key
    ends: Ints  # one row for each link
    weights: Floats  # NaN where a link has none
    directed: bool = False

    @classmethod
    def from_links(
        cls,
        keys: Iterable[str],
        pairs: Iterable[Sequence[str]],
        weights: Sequence[float | None] | None = None,
        directed: bool = False,
    ) -> "Topology":
        ordered = sorted(keys)
        index = {key: number for number, key in enumerate(ordered)}
        ends = np.array([(index[a], index[b]) for a, b in pairs], np.intp).reshape(-1, 2)
        costs = np.array([None] * len(ends) if weights is None else weights, np.float64)
        return cls(ordered, ends, costs, directed)

    @cached_property
    def index(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self.keys)}

    @cached_property
    def degrees(self) -> Ints:
        return np.bincount(self.ends.ravel(), minlength=len(self.keys))

    def leaves(self) -> list[str]:
        return [self.keys[number] for number in np.flatnonzero(self.degrees == 1)]

    def parents(self, root: str, weighted: bool = False) -> dict[str, str]:
        """Each router's parent on its shortest path. In a tie the lowest key wins, as in Cypher."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        if weighted and (missing := int(np.isnan(self.weights).sum())):
            raise InputError(
                f"--weighted needs a weight on every link, but {missing:,} of "
                f"{len(self.weights):,} have none.",
                "Leave it out, or import a map with weights, such as weights.intra or an edge list.",
            )
        size = len(self.keys)
        tail, head = (self.ends if self.directed else np.concatenate([self.ends, self.ends[:, ::-1]])).T
        cost = np.resize(self.weights, len(tail)) if weighted else np.ones(len(tail))
        graph = csr_array((cost, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))
        distance, searched = dijkstra(graph, indices=self.index[root], return_predecessors=True)
        # Sums of the same weights in another order differ in their last digits, and are still ties.
        tied = (distance[tail] < distance[head]) & (distance[tail] + cost <= distance[head] * (1 + 1e-12))
        parent = searched.astype(np.intp)
        np.minimum.at(parent, head[tied], tail[tied])
        return {
            self.keys[child]: self.keys[above] for child, above in enumerate(parent.tolist()) if above >= 0
        }

    def paths(self, root: str, receivers: Iterable[str], weighted: bool = False) -> dict[str, Hops]:
        return paths_from(self.parents(root, weighted), root, receivers)
