"""The run of suspects around a factor, on routes that are given by hand."""

import numpy as np
import pytest

from losstomo_graph.inference.bayes.routing import Routing
from losstomo_graph.support.sparse import Sparse

LINK, LARGE_ONLY, ROUTER, LEFT, RIGHT = range(5)


def around(routes, chance):
    offsets = np.cumsum([0, *map(len, routes)])
    paths, ones = Sparse.of_paths(offsets, np.concatenate(routes), len(chance)), np.ones(len(chance), int)
    return Routing(paths, ones, np.array([0, 1, -1, 0, 0]), ones).around(LINK, np.array(chance))


@pytest.mark.parametrize("way", [1, -1])
def test_a_factor_that_only_large_probes_meet_makes_no_fork(way):
    routes = [[LINK, ROUTER, LEFT], [LINK, LARGE_ONLY, ROUTER, LEFT]]
    assert ROUTER in around([route[::way] for route in routes], [0.5, 0.015, 0.45, 0.03, 0])


@pytest.mark.parametrize("way", [1, -1])
def test_a_run_ends_where_two_arms_are_as_likely(way):
    routes = [[LINK, ROUTER, LEFT], [LINK, ROUTER, RIGHT]]
    assert around([route[::way] for route in routes], [0.4, 0, 0.3, 0.25, 0.2]) == [LINK, ROUTER][::way]


def test_arms_that_meet_again_are_a_fork_all_the_same():
    routes = [[LINK, LEFT, ROUTER], [LINK, RIGHT, ROUTER]]
    assert around(routes, [0.5, 0, 0.6, 0.04, 0.03]) == [LINK]
