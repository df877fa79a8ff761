"""How many bytes of Neo4j's heap one transaction takes, as measured on 5.26."""

from collections.abc import Iterable
from itertools import chain

from losstomo_graph.store.records import TreeRecord
from losstomo_graph.store.rows import TreeShape

CHANGE = 5200  # of one router or link, in place
_ROUTER = 1100  # to give or take the label Router
PAST_FINDING = 8400  # to delete a run, or one of its hotspots or spells
# Removing these takes more than drawing them or writing findings on them. They are 1.4 times what Neo4j
# counts, since a commit holds more than that.
_TREE_LINK = 8400
_BRANCH = 4600
_CHARACTER_OF_HOPS = 7
_PACKED_LINK = 1200  # its share of the packed result, the hotspots and the journal


def of_routers(count: int) -> int:
    return count * _ROUTER


def of_trees(trees: Iterable[TreeRecord]) -> int:
    return sum(tree.links * _TREE_LINK + _branches(tree) * _BRANCH for tree in trees)


def of_journal(trees: Iterable[TreeRecord]) -> int:
    """What must fit even where the drawing is left to later transactions."""
    return sum(tree.links for tree in trees) * _PACKED_LINK


def of_new_tree(tree: TreeRecord, shape: TreeShape) -> int:
    characters = sum(map(len, chain.from_iterable(shape.stretches)))
    return of_trees([tree]) + characters * _CHARACTER_OF_HOPS


def _branches(tree: TreeRecord) -> int:
    """The number of branches: exact for a carved tree, and otherwise that of a binary one."""
    return tree.links - tree.receivers if tree.routes == "assumed" else tree.links // 2
