"""Passes up and down a forest, each O(n) at any depth.

They work on *branch arrays*: one value per inner link, for the branch at its lower end, and then
a 0 for the root. The parent -1 of a top link thus indexes the root.
"""

import numpy as np

from losstomo_graph.inference.sparsity.forest import Forest, Traversal
from losstomo_graph.support.arrays import Floats


def least_below(forest: Forest, values: Floats) -> Floats:
    """The least of the receivers' values under each branch."""
    least = np.full(forest.inner + 1, np.inf)
    np.minimum.at(least, forest.parent[forest.inner :], values)
    cell = least.data
    for start, stop, traversal in reversed(forest.sections):
        parents = forest.parent[start:stop]
        if traversal is Traversal.LEVEL:
            # Source and target must not overlap, or numpy copies the whole target first.
            np.minimum.at(least, parents, least[start:stop].copy())
        elif traversal is Traversal.SPINE:
            upwards = least[start:stop][::-1]
            np.minimum.accumulate(upwards, out=upwards)
            least[parents[0]] = min(least[parents[0]], least[start])
        else:
            for value, above in zip(cell[start:stop][::-1], parents.data[::-1], strict=True):
                if value < cell[above]:
                    cell[above] = value
    least[-1] = 0.0
    return least


def most_below(forest: Forest, values: Floats) -> Floats:
    """The largest of the receivers' values under each branch."""
    return 0.0 - least_below(forest, -values)


def most_within(forest: Forest, values: Floats, cap: Floats) -> Floats:
    """Each branch takes the largest of its children's finite values that its `cap` allows."""
    most = np.zeros(forest.inner + 1)

    def offer(start: int, stop: int, offers: Floats) -> None:
        parents = forest.parent[start:stop]
        allowed = cap.take(parents, mode="wrap")
        np.multiply(offers, offers <= allowed, out=allowed)
        np.maximum.at(most, parents, allowed)

    offer(forest.inner, forest.size, values)
    cell, limit = most.data, cap.data
    for start, stop, traversal in reversed(forest.sections):
        if traversal is Traversal.LEVEL:
            offer(start, stop, most[start:stop])
        else:
            parents = forest.parent.data[start:stop]
            for value, above in zip(cell[start:stop][::-1], parents[::-1], strict=True):
                if cell[above] < value <= limit[above]:
                    cell[above] = value
    return most


def descend(forest: Forest, threshold: Floats, target: Floats) -> Floats:
    """The path addloss at each branch: its `target` if less than `threshold` arrives, else what arrives."""
    z = target.copy()
    cell = z.data
    for start, stop, traversal in forest.sections:
        parents, own, needs = forest.parent[start:stop], z[start:stop], threshold[start:stop]
        if traversal is Traversal.LEVEL:
            arrived = z.take(parents, mode="wrap")
            if threshold is target:
                np.maximum(own, arrived, out=own)
            else:
                np.copyto(own, arrived, where=arrived >= needs)
        elif traversal is Traversal.SPINE and threshold is target:
            own[0] = max(own[0], z[parents[0]])
            np.maximum.accumulate(own, out=own)
        else:
            for link, above, needed in zip(range(start, stop), parents.data, needs.data, strict=True):
                if (arriving := cell[above]) >= needed:
                    cell[link] = arriving
    return z


def steps(forest: Forest, at_branches: Floats, at_receivers: Floats) -> Floats:
    """Per link, the value at its lower end less the value at its upper end."""
    x = at_branches.take(forest.parent, mode="wrap")
    inner, leaves = x[: forest.inner], x[forest.inner :]
    with np.errstate(invalid="ignore"):  # inf - inf is the NaN that marks an unknown link
        np.subtract(at_branches[:-1], inner, out=inner)
        np.subtract(at_receivers, leaves, out=leaves)
    return x
