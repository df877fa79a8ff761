"""For two links, the probes that cross both."""

import numpy as np

from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.support.arrays import Floats, Ints
from losstomo_graph.support.sparse import Sparse, stacked


class SharedProbes:
    """Links by links. All rows would cost the sum of the squared path lengths, and few are ever asked for."""

    def __init__(self, routing: Compressed, probes: Floats) -> None:
        self._carried = routing.transposed
        self._weighted = Compressed.of(routing.with_values(routing.value * probes[routing.row]))
        self._known = routing.rows(np.zeros(0, np.intp))
        self._place = np.full(routing.width, -1)

    def rows(self, links: Ints) -> Sparse:
        """The rows of these links, which must be distinct."""
        if len(fresh := links[self._place[links] < 0]):
            self._place[fresh] = self._known.height + np.arange(len(fresh))
            self._known = stacked(
                [self._known, Compressed.of(self._carried.rows(fresh)).times(self._weighted)]
            )
        return self._known.rows(self._place[links])
