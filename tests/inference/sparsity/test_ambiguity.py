import numpy as np
import pytest
from tree_oracles import Exhaustive, exact_cases, grid_l0_then_l1, interval_cases

from losstomo_graph.errors import InputError
from losstomo_graph.inference.sparsity import shapes
from losstomo_graph.inference.sparsity.ambiguity import (
    ambiguous_branches,
    count_sparsest,
    movable_links,
    moved_down,
    other_sparsest,
)
from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.inference.sparsity.upsparse import upsparse
from losstomo_graph.inference.sparsity.upsparse_plus import upsparse_plus

INF = np.inf
PAIR = Forest.from_parents([-1, 0, 0])


def test_the_count_and_the_list_are_those_of_exhaustive_search():
    for forest, y in exact_cases(0, 400, plain=False):
        x, expected = upsparse(forest, y), Exhaustive.of(forest, y, y).sparsest.tolist()
        assert count_sparsest(forest, x) == len(expected)
        assert sorted(one.tolist() for one in [x, *other_sparsest(forest, x, 10_000)]) == sorted(expected)


def test_a_move_can_make_room_for_another_below_it():
    forest = Forest.from_parents([-1, 0, 0, 1, 1])
    x = upsparse(forest, [2, 1, 3])
    assert ambiguous_branches(forest, x).tolist() == [True, False, False, False, False]
    assert [other.tolist() for other in other_sparsest(forest, x, 9)] == [[0, 1, 2, 0, 2], [0, 0, 2, 1, 3]]
    assert [len(other_sparsest(forest, x, limit)) for limit in (0, 1)] == [0, 1]


def test_the_count_is_exact_beyond_64_bits():
    forest = Forest.from_parents([-1] * 100 + 2 * list(range(100)))
    assert count_sparsest(forest, upsparse(forest, [1, 2] * 100)) == 2**100


def test_moving_down_changes_one_branch():
    assert moved_down(PAIR, np.array([2.0, 0, 1]), 0) == {0: 0, 1: 2, 2: 3}
    with pytest.raises(InputError, match="ends at a receiver"):
        moved_down(PAIR, np.array([2.0, 0, 1]), 2)


@pytest.mark.parametrize(
    ("parents", "y", "others"),
    [([-1, 0, 0], [INF, INF], []), ([-1, 0, 0], [1, INF], [[0, 1, INF]]), ([-1, 0], [INF], [[0, INF]])],
)
def test_ambiguity_beside_total_loss(parents, y, others):
    forest = Forest.from_parents(parents)
    x = upsparse(forest, y)
    assert [other.tolist() for other in other_sparsest(forest, x, 9)] == others
    assert count_sparsest(forest, x) == 1 + len(others)
    assert movable_links(forest, y, y, x).tolist() == [bool(others)] + [False] * (forest.size - 1)


@pytest.mark.parametrize("prefer", ["sparse", "sparse-l1", "l1"])
def test_movable_links_are_those_of_exhaustive_search(prefer):
    for case in interval_cases(1, 500):
        x = upsparse_plus(*case, prefer)
        assert (movable_links(*case, x) == (x > 0) & (Exhaustive.of(*case).sparsest == 0).any(axis=0)).all()


def test_movable_links_on_deep_trees_are_those_that_cost_nothing_to_forbid():
    rng = np.random.default_rng(2)
    for case in range(40):
        forest = Forest.from_parents(shapes.caterpillar(41) if case % 2 else shapes.random_tree(50, rng))
        y = forest.path_sums(rng.integers(1, 4, forest.size) * (rng.random(forest.size) < 0.4))
        low, high = np.maximum(y - rng.integers(0, 3, len(y)), 0), y + rng.integers(0, 2, len(y))
        x = upsparse_plus(forest, low, high)
        lossy = np.flatnonzero(x)
        free = [link for link in lossy if grid_l0_then_l1(forest, low, high, link)[0] == len(lossy)]
        assert list(np.flatnonzero(movable_links(forest, low, high, x))) == free


def test_an_interval_answer_can_move_although_no_branch_is_ambiguous():
    x = upsparse_plus(PAIR, [0, 3], [4, 5])
    assert x.tolist() == [3, 0, 0]
    assert not ambiguous_branches(PAIR, x).any()
    assert movable_links(PAIR, [0, 3], [4, 5], x).tolist() == [True, False, False]
