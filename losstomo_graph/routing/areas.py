"""Routes in a network of several areas, where a shorter way through another area is not taken.

Each router looks a goal up in turn in the goal's own area, in the backbone, and in its other areas
(RFC 2328, section 16). In the last, a router of OSPF heads for the border that gives the least cost in all.
One of IS-IS heads for the nearest border.
"""

from dataclasses import dataclass, replace

import numpy as np

from losstomo_graph.support.arrays import Flags, Floats, Ints

BACKBONE = 0


@dataclass(frozen=True)
class Areas:
    of_arc: Ints
    homes: dict[int, list[int]]  # by router: the areas of its address, where it has one
    nearest_exit: bool

    def of_arcs(self, chosen: Flags) -> "Areas":
        return replace(self, of_arc=self.of_arc[chosen])

    def towards(self, goals: Ints, tail: Ints, head: Ints, cost: Floats, size: int) -> tuple[Floats, Flags]:
        """Goals by routers, a number that falls along each route; and goals by arcs, whether it is taken."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        # A router is a separate node in each of its areas. One more node starts the search at any offsets.
        nodes, ends = np.unique(np.append(tail, head) + size * np.tile(self.of_arc, 2), return_inverse=True)
        (area, router), (leaves, enters), count = np.divmod(nodes, size), ends.reshape(2, -1), len(nodes)
        rows, columns = np.append(enters, np.full(count, count)), np.append(leaves, np.arange(count))
        weights = np.append(cost, np.ones(count))
        graph = csr_array(
            (weights, (rows.astype(np.int32), columns.astype(np.int32))), (count + 1, count + 1)
        )
        in_backbone = np.bincount(router[area == BACKBONE], minlength=size) > 0

        order, taken = np.full((len(goals), size), np.inf), np.zeros((len(goals), len(tail)), bool)
        for row, goal in enumerate(goals.tolist()):
            home = (router == goal) & np.isin(area, self.homes.get(goal, area))
            best, beyond = np.full(size, np.inf), 0.0
            best[goal] = order[row, goal] = 0
            for step in ("own area", "backbone", "other areas"):
                if step == "own area":
                    offsets = np.where(home & (area != BACKBONE), 0, np.inf)
                elif step == "backbone":
                    offsets = np.where(area == BACKBONE, best[router], np.inf)
                else:
                    border = (area != BACKBONE) & in_backbone[router] & np.isfinite(best[router])
                    offsets = np.where(border, 0 if self.nearest_exit else best[router], np.inf)
                graph.data[-count:] = offsets + 1
                distance = dijkstra(graph, indices=count)[:-1] - 1
                found = np.full(size, np.inf)
                np.minimum.at(found, router, distance)
                settled = np.isinf(best) & np.isfinite(found)
                taken[row] |= settled[tail] & (distance[enters] + cost == found[tail])
                best[settled], order[row, settled] = found[settled], beyond + 1 + found[settled]
                beyond = order[row, settled].max(initial=beyond)
        return order, taken
