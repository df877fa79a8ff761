"""How likely a spell is before its probes are seen. The spells that are found teach it."""

import math

import numpy as np

from losstomo_graph.inference.bayes.prior import Hyperparameters, without_length
from losstomo_graph.inference.spells.steady import DOWN
from losstomo_graph.support.arrays import Floats, Ints

LEVELS = {DOWN: 0.7, 0.5: 0.1, 0.2: 0.1, 0.05: 0.1}  # each level's prior: most real spells are outages
_EXPECTED = 0.5  # spells in a whole run, before any is found
_ANY_ROLE = 0.25  # of what a spell teaches; those on one path are found last, and would else seem rare
_SHAPE = 0.5  # of the Pareto distribution of a spell's length: one in ten is 100 times the shortest
_RECALLED = 200  # spells whose lengths shape that distribution; more would add only time


class SpellPrior:
    def __init__(self, role: Ints, wait: float) -> None:
        """Each factor has a `Role`, and `wait` is the time between two probes on a path."""
        self._role, self._wait = without_length(role), wait
        shares = Hyperparameters().shares
        # Each factor's part of the spells of its role.
        self._part = shares[role] / np.bincount(self._role, shares[role])[self._role]
        of_role = np.bincount(self._role, shares[self._role])
        self._usual, self._had = of_role / of_role.sum(), np.zeros(len(role))
        self._log_lengths: list[float] = []

    def rates(self) -> Floats:
        """The spells expected of each factor. One that had a spell will have more, and so will its like."""
        seen = np.bincount(self._role, np.minimum(self._had, 1))
        of_role = self._usual * (_EXPECTED + _ANY_ROLE * seen.sum()) + (1 - _ANY_ROLE) * seen
        return np.asarray(of_role[self._role] * self._part + self._had)

    def length_density(self, length: Floats) -> Floats:
        """The density of a spell's length. Short ones are likeliest, until some are found."""
        seen = np.array(self._log_lengths[-_RECALLED:])
        alike = np.exp(-((np.log(length)[:, None] - seen) ** 2) / 2).sum(axis=1) / math.sqrt(2 * math.pi)
        usual = _SHAPE * np.maximum(length / self._wait, 1) ** -_SHAPE
        return np.asarray((usual + alike) / (1 + len(seen)) / length)

    def learn(self, factors: Ints, chances: Floats, length: float) -> None:
        self._had[factors] += chances
        self._log_lengths.append(math.log(length))
