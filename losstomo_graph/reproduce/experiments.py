"""Which trees, methods and numbers of probes each probing experiment compares."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from losstomo_graph.inference.sparsity import shapes
from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.model.reading import Reading
from losstomo_graph.reproduce.cutting import cut_trees
from losstomo_graph.reproduce.noise import (
    MOST_LOSSY,
    Accuracy,
    Method,
    from_estimates,
    from_intervals,
    scores,
)

_MAP_TREES, _MAP_LINKS = 25, 48


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    trees: Sequence[Forest]
    methods: Mapping[str, Method]
    probes: tuple[int, ...] = (1_000, 10_000)

    @property
    def steps(self) -> int:
        return len(self.probes) * MOST_LOSSY

    def run(self, repetitions: int, seed: int) -> Iterator[list[Accuracy]]:
        for probes in self.probes:
            for k in range(1, MOST_LOSSY + 1):
                yield scores(self.trees, self.methods, probes, k, repetitions, seed)


def noise_experiments(reading: Reading | None, seed: int) -> list[Experiment]:
    """The three panels of the paper's last figure. The third needs a map."""
    ternary = [Forest.from_parents(shapes.balanced(13, 3))]
    estimates = {"UpSparse": from_estimates}
    widths = {
        "UpSparse+ narrow": from_intervals("printed-l1", "wilson", 0.5, hold_truth=True),
        "UpSparse+ wide": from_intervals("printed-l1", "wilson", 0.999, hold_truth=True),
    }
    experiments = [
        Experiment("probes", "UpSparse on the 13-link tree", ternary, estimates),
        Experiment(
            "intervals",
            "Narrow and wide intervals on the 13-link tree",
            ternary,
            estimates | widths,
            (1_000,),
        ),
    ]
    if reading:
        trees = cut_trees(reading, _MAP_TREES, _MAP_LINKS, np.random.default_rng(seed))
        size = np.mean([tree.size for tree in trees])
        rules = {
            "printed-l1, t": from_intervals("printed-l1", "t", 0.9),
            "sparse-l1, Wilson": from_intervals("sparse-l1", "wilson", 0.9),
        }
        title = f"UpSparse+ on {len(trees)} trees of about {size:.0f} links from {Path(reading.file).name}"
        experiments.append(Experiment("map", title, trees, rules))
    return experiments
