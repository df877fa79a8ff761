"""The rule for naming hotspots, applied to an engine's belief about plain links."""

import numpy as np

from losstomo_graph.inference.bayes.naming import Routing, name
from losstomo_graph.support.sparse import Sparse


def naming_of(belief, paths, sent, lost, min_probability=0.5):
    links = len(belief.probability)
    matrix = Sparse.of_paths(np.cumsum([0, *map(len, paths)]), np.concatenate(paths), links)
    routing = Routing(matrix, np.ones(links, int), np.zeros(links, int), np.diff(matrix.transposed.offsets))
    return name(
        routing, np.array(lost), np.less(lost, sent), np.zeros(len(paths), bool), belief, min_probability
    )
