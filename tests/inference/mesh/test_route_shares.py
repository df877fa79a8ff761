"""The mesh engine on routes that are distributions, against a sum over every pattern and every route."""

import numpy as np
import pytest

from losstomo_graph.inference.bayes.likelihood import log_likelihood
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.inference.bayes.route_shares import Hashing, RouteShares
from losstomo_graph.inference.mesh.evidence import MeshCounts
from losstomo_graph.inference.mesh.posterior import mesh_posterior
from losstomo_graph.support.sparse import Sparse

pytestmark = pytest.mark.filterwarnings("error")

HYPER = Hyperparameters(share=0.03, typical=0.05, background=1e-6)
# Each path is a list of its routes, which are equally likely.
MEMBERS = [[[0], [1]]] * 5 + [[[0, 2], [1, 2]], [[0, 3], [3]]]
NESTED = [[[0, 1], [0]], [[0, 1], [0], [0]], [[1, 2], [2]], [[2, 3], [3]], [[0, 3]]]


def enumerated(paths, sent, lost):
    """The chance of each link, and of hashing per flow."""
    edges = np.append(np.geomspace(HYPER.floor, 0.7, 34), 20)
    values = np.append(HYPER.background, np.sqrt(edges[1:] * edges[:-1]))
    masses = -np.diff(HYPER.lossy_above(edges[:-1]), append=0)
    prior = sum(np.ix_(*[np.log(np.append(1 - HYPER.share, HYPER.share * masses))] * 4))
    addloss, per_flow, per_packet = np.ix_(*[values] * 4), prior, prior
    for routes, count in zip(paths, lost, strict=True):
        sums = [sum(addloss[link] for link in route) for route in routes]
        per_flow = per_flow + np.log(
            sum(np.exp(log_likelihood(sent, count, z)) + 1e-300 for z in sums) / len(sums)
        )
        per_packet = per_packet + log_likelihood(
            sent, count, -np.log(sum(np.exp(-z) for z in sums) / len(sums))
        )
    joint = np.exp(np.array([per_flow, per_packet]) - max(per_flow.max(), per_packet.max()))
    joint /= joint.sum()
    return [1 - joint.take(0, axis=link + 1).sum() for link in range(4)], joint[0].sum()


def sampled(paths, sent, lost):
    entries = [
        (path, link, np.mean([link in route for route in routes]))
        for path, routes in enumerate(paths)
        for link in sorted(set().union(*routes))
    ]
    row, column, share = map(np.array, zip(*entries, strict=True))
    shares, kind = np.unique(share, return_inverse=True)
    table = RouteShares(*[np.column_stack([shares, 0 * shares])] * 2)
    matrix = Sparse(row, column, kind.astype(float), len(paths), 4)
    counts = MeshCounts(matrix, Replies.of(sent, lost), np.ones(4, int), table)
    return mesh_posterior(counts, np.zeros(4, int), hyper=HYPER)


@pytest.mark.parametrize(
    ("paths", "lost"),
    [
        (MEMBERS, [9, 0, 11, 0, 8, 0, 0]),  # one member, and it may be either
        (MEMBERS, [5, 4, 6, 5, 4, 5, 0]),  # all lose alike, so probes are sprayed
        (MEMBERS, [0, 0, 0, 0, 0, 9, 0]),  # a path's own link, or a member that only it took
        (MEMBERS, [1, 0, 0, 2, 0, 0, 0]),
        (NESTED, [10, 0, 9, 0, 0]),
        (NESTED, [16, 6, 10, 0, 5]),  # two faults on one path
    ],
)
def test_agrees_with_summing_over_every_pattern_and_route(paths, lost):
    chances, per_flow = enumerated(paths, 100, lost)
    belief = sampled(paths, 100, lost)
    np.testing.assert_allclose(belief.probability, chances, atol=0.07)
    assert belief.hashing.get(Hashing.PER_FLOW, 0) == pytest.approx(per_flow, abs=0.15)
