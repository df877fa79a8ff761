"""The paper's probing experiments: K random links lose 1 to 10%, and probes measure the paths."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.inference.sparsity.intervals import count_intervals
from losstomo_graph.inference.sparsity.upsparse import upsparse
from losstomo_graph.inference.sparsity.upsparse_plus import upsparse_plus
from losstomo_graph.support.arrays import Floats, to_addloss, to_loss

MOST_LOSSY = 9
_LOSS_RANGE = (0.01, 0.1)


@dataclass(frozen=True)
class Trial:
    forest: Forest
    path_loss: Floats  # the truth
    sent: int
    lost: Floats


Method = Callable[[Trial], Floats]


@dataclass(frozen=True)
class Accuracy:
    method: str
    probes: int
    k: int
    e0: float  # recall: the share of the lossy links that were named
    precision: float | None  # the share of the named links that were lossy, if any was named
    e2: float  # the mean relative l2 error of the link losses


def from_estimates(trial: Trial) -> Floats:
    return upsparse(trial.forest, to_addloss(trial.lost / trial.sent))


def from_intervals(prefer: str, kind: str, confidence: float, *, hold_truth: bool = False) -> Method:
    """UpSparse+. With `hold_truth`, an interval that misses the true path loss is stretched to reach it."""

    def solve(trial: Trial) -> Floats:
        low, high = count_intervals(trial.sent, trial.lost, confidence, kind)
        if hold_truth:
            low, high = np.minimum(low, trial.path_loss), np.maximum(high, trial.path_loss)
        return upsparse_plus(trial.forest, to_addloss(low), to_addloss(high), prefer)

    return solve


def scores(
    trees: Sequence[Forest], methods: Mapping[str, Method], probes: int, k: int, repetitions: int, seed: int
) -> list[Accuracy]:
    """Each method's score on the same trials, which take the trees in turn."""
    # Apart, so that every number of probes meets the same losses.
    planting, probing = np.random.default_rng([seed, k]).spawn(2)
    totals = {name: np.zeros(3) for name in methods}
    for repetition in range(repetitions):
        forest = trees[repetition % len(trees)]
        truth = np.zeros(forest.size)
        truth[planting.choice(forest.size, k, replace=False)] = planting.uniform(*_LOSS_RANGE, k)
        path_loss = to_loss(forest.path_sums(to_addloss(truth)))
        trial = Trial(forest, path_loss, probes, probing.binomial(probes, path_loss).astype(np.float64))
        for name, method in methods.items():
            found = to_loss(method(trial))
            error = np.linalg.norm(found - truth) / np.linalg.norm(truth)
            totals[name] += np.count_nonzero(found * truth), np.count_nonzero(found), error
    rows = []
    for name, total in totals.items():
        right, named, errors = total.tolist()
        recall, precision = right / (k * repetitions), right / named if named else None
        rows.append(Accuracy(name, probes, k, e0=recall, precision=precision, e2=errors / repetitions))
    return rows
