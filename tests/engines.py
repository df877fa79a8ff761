"""The engines and the rule for naming hotspots, on paths of plain links."""

import numpy as np

from losstomo_graph.inference.bayes.naming import name
from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.inference.bayes.routing import Routing
from losstomo_graph.inference.mesh.evidence import MeshCounts
from losstomo_graph.inference.mesh.posterior import mesh_posterior
from losstomo_graph.support.sparse import Sparse


def matrix_of(paths):
    crossed = np.concatenate(paths)
    return Sparse.of_paths(np.cumsum([0, *map(len, paths)]), crossed, crossed.max() + 1)


def on_mesh(paths, replies, role=0, **options):
    matrix = matrix_of(paths)
    counts = MeshCounts(matrix, replies, np.ones(matrix.width, int))
    return mesh_posterior(counts, np.broadcast_to(role, matrix.width), **options)


def naming_of(belief, paths, sent, lost, min_probability=0.5):
    matrix = matrix_of(paths)
    ones = np.ones(matrix.width, int)
    routing = Routing(matrix, length=ones, layer=0 * ones, hosts=np.diff(matrix.transposed.offsets))
    return name(routing, Replies.of(sent, lost), np.less(lost, sent), belief, min_probability)
