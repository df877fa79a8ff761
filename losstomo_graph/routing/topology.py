"""A map held in memory, for the searches that plain Cypher cannot do."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.model.survey import Hops
from losstomo_graph.routing.forwarding import MAX_STEPS, Forwarding
from losstomo_graph.support.arrays import Floats, Ints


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
    weights: Floats  # one row for each link: from its first end, and from its second. NaN where it has none
    directed: bool = False

    @classmethod
    def from_links(
        cls,
        keys: Iterable[str],
        pairs: Iterable[Sequence[str]],
        weights: Sequence[float | None] | None = None,
        directed: bool = False,
        reverse_weights: Sequence[float | None] | None = None,
    ) -> "Topology":
        ordered = sorted(keys)
        index = {key: number for number, key in enumerate(ordered)}
        ends = np.array([(index[a], index[b]) for a, b in pairs], np.intp).reshape(-1, 2)
        costs = np.array([None] * len(ends) if weights is None else weights, np.float64)
        back = costs if reverse_weights is None else np.array(reverse_weights, np.float64)
        return cls(ordered, ends, np.column_stack([costs, np.where(np.isnan(back), costs, back)]), directed)

    @cached_property
    def index(self) -> dict[str, int]:
        return {key: number for number, key in enumerate(self.keys)}

    @cached_property
    def degrees(self) -> Ints:
        return np.bincount(self.ends.ravel(), minlength=len(self.keys))

    def leaves(self) -> list[str]:
        return [self.keys[number] for number in np.flatnonzero(self.degrees == 1)]

    @property
    def lacking(self) -> int:
        """The links that need a weight and have none. No route has a choice about a leaf's link."""
        return int((np.isnan(self.weights[:, 0]) & (self.degrees[self.ends].min(axis=1) > 1)).sum())

    @property
    def weighted(self) -> bool:
        return not (self.lacking or np.isnan(self.weights).all())

    def forwarding(self, weighted: bool) -> Forwarding:
        """The map as routers use it: by its weights, or else by the number of hops."""
        if weighted and not self.weighted and len(self.weights):
            raise InputError(
                f"--weighted needs a weight on every link, but {np.isnan(self.weights[:, 0]).sum():,} of "
                f"{len(self.weights):,} have none.",
                "Leave it out, or import a map with weights, such as weights.intra or an edge list.",
            )
        tail, head = (self.ends if self.directed else np.concatenate([self.ends, self.ends[:, ::-1]])).T
        cost = np.nan_to_num(self.weights.T.ravel()[: len(tail)], nan=1) if weighted else np.ones(len(tail))
        return Forwarding(self.keys, tail, head, cost, weighted)

    def parents(self, root: str, weighted: bool = False) -> dict[str, str]:
        """Each router's parent on its shortest path. In a tie the lowest key wins, as in Cypher."""
        return self.parents_and_ties(root, weighted)[0]

    def parents_and_ties(self, root: str, weighted: bool) -> tuple[dict[str, str], set[str]]:
        """The same, and the routers that could have had another parent."""
        routers, size = self.forwarding(weighted), len(self.keys)
        (used,) = routers.nearer(np.array([self.index[root]]), routers.tail, routers.head)[1]
        parent = np.full(size, size)
        np.minimum.at(parent, routers.head[used], routers.tail[used])
        tied = np.flatnonzero(np.bincount(routers.head[used]) > 1).tolist()
        children = ((child, above) for child, above in enumerate(parent.tolist()) if above < size)
        return {self.keys[child]: self.keys[above] for child, above in children}, {
            self.keys[each] for each in tied
        }

    def paths(self, root: str, receivers: Iterable[str], weighted: bool = False) -> dict[str, Hops]:
        return paths_from(self.parents(root, weighted), root, receivers)
