"""The next probes: where they best settle what a result leaves in doubt."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops
from losstomo_graph.planning.questions import Question, Questions
from losstomo_graph.support.arrays import Floats, Ints
from losstomo_graph.support.sparse import Sparse

_ROUNDS = 60
_FEWEST = 10  # probes on a path; fewer are not worth setting up


@dataclass(frozen=True)
class PlannedProbes:
    hops: Hops
    probes: int
    reason: str
    new: bool  # the result has no observation of this path


@dataclass(frozen=True)
class FollowUp:
    budget: int
    probes: list[PlannedProbes]  # most probes first; they add up to the budget, or there are none
    unsettled: list[str]  # what no path on offer can settle, and what would
    from_probabilities: bool

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "probes": [{**vars(each), "hops": list(each.hops)} for each in self.probes]}


def plan_follow_up(result: Result, budget: int, extra_paths: Sequence[Hops] = ()) -> FollowUp:
    """Share `budget` probes among the result's paths and `extra_paths`. New counts add to the old."""
    if budget < 1:
        raise InputError(
            "The budget must be at least one probe.", "Give the number of probes to send in all."
        )
    source = Questions(result, extra_paths)
    asked = list(source)
    unsettled = [f"To {each.text}, {each.remedy}." for each in asked if each.remedy and not len(each.paths)]
    questions = [each for each in asked if each.rates.any()]
    planned = []
    if questions:
        probes, reasons = _allot(questions, len(source.paths), budget)
        planned = [
            PlannedProbes(source.paths[path], int(probes[path]), reasons[path], path >= source.observed)
            for path in np.argsort(-probes, kind="stable")[: np.count_nonzero(probes)].tolist()
        ]
    return FollowUp(budget, planned, unsettled, from_probabilities=result.learned is not None)


def _allot(questions: list[Question], paths: int, budget: int) -> tuple[Ints, dict[int, str]]:
    """The probes for each path, and the question that each mainly serves.

    Multiplicative steps minimise the sum of weight / (1 + distance)^2, which is convex. The chance of error
    would fall exponentially in the distance if the size of a loss were known, but it is not.
    """
    rates = Sparse(
        np.repeat(np.arange(len(questions)), [len(each.paths) for each in questions]),
        np.concatenate([each.paths for each in questions]),
        np.concatenate([each.rates for each in questions]),
        len(questions),
        paths,
    )
    weights, by_path = np.array([each.weight for each in questions]), rates.transposed

    def urgency(probes: Floats) -> Floats:
        return np.asarray(weights / (1 + rates.dot(probes) / 2) ** 3)

    probes = np.full(paths, budget / paths)
    for done in range(2 * _ROUNDS):
        if done >= _ROUNDS:  # drop small shares a few at a time, so that their like can grow
            rank = probes * (1 + 1e-9 * np.arange(paths, 0, -1))
            small = np.flatnonzero((probes > 0) & (probes < _FEWEST) & (rank < rank.max()))
            dropped = math.ceil(len(small) / min(8, 2 * _ROUNDS - done))
            probes[small[np.argsort(rank[small])[:dropped]]] = 0
        gain = by_path.dot(urgency(probes))
        probes *= (gain / gain[probes > 0].max()) ** 0.5
        probes *= budget / probes.sum()

    leading = by_path.best(by_path.value * urgency(probes)[by_path.column])
    pairs = zip(by_path.row[leading].tolist(), by_path.column[leading].tolist(), strict=True)
    whole = np.floor(probes).astype(np.intp)
    whole[np.argsort(np.where(probes > 0, whole - probes, 1), kind="stable")[: budget - whole.sum()]] += 1
    return whole, {path: questions[question].text for path, question in pairs}
