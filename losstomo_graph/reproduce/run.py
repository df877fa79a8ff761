"""Run every experiment, and write its CSV file and plot."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path

from losstomo_graph.errors import InputError
from losstomo_graph.importers.map_files import read_map
from losstomo_graph.report.tables import csv_text
from losstomo_graph.reproduce.counting import Count, ternary_counts
from losstomo_graph.reproduce.experiments import noise_experiments
from losstomo_graph.reproduce.noise import Accuracy
from losstomo_graph.support.files import replace_file

TABLES = ("uniqueness", "probes", "intervals", "map")
_COUNTED_TREES = (13, 25)
_NO_MAP = (
    "The experiment on AT&T's map was left out. Take 7018.cch from the Rocketfuel project's ISP maps "
    "(a copy is in github.com/cawka/ndnSIM-sample-topologies), and pass it with --rocketfuel."
)
_NO_PLOTS = (
    "No plots were drawn, as matplotlib is missing. "
    "Install the plot extra from the project's folder: pip install '.[plot]'"
)


@dataclass(frozen=True)
class Outcome:
    title: str
    rows: list[Accuracy]


@dataclass
class Reproduction:
    counts: list[Count]
    results: dict[str, Outcome]  # by the stem of the experiment's files
    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def reproduce_paper(
    out: Path, map_file: Path | None, seed: int, repetitions: int, on_progress: Callable[[int, int], None]
) -> Reproduction:
    """Run the experiments and write their files. `on_progress` is given the steps done and in all."""
    experiments = noise_experiments(read_map([map_file]) if map_file else None, seed)
    try:
        out.mkdir(parents=True, exist_ok=True)
        done, steps = 0, sum(experiment.steps for experiment in experiments)
        found = Reproduction([row for links in _COUNTED_TREES for row in ternary_counts(links)], {})
        for experiment in experiments:
            rows: list[Accuracy] = []
            for step in experiment.run(repetitions, seed):
                rows += step
                on_progress(done := done + 1, steps)
            rows.sort(key=lambda row: list(experiment.methods).index(row.method))
            found.results[experiment.name] = Outcome(experiment.title, rows)
        _write(found, out)
    except OSError as error:
        raise InputError(
            f"The results cannot be written: {error.strerror}.",
            "Choose another folder with --out.",
            file=str(out),
        ) from error
    if not map_file:
        found.warnings.append(_NO_MAP)
    return found


def record(row: Count | Accuracy) -> dict[str, object]:
    return {
        name: round(value, 4) if isinstance(value, float) else value for name, value in asdict(row).items()
    }


def _write(found: Reproduction, out: Path) -> None:
    def new_file(name: str) -> Path:
        found.files.append(out / name)
        return out / name

    _write_csv(found.counts, new_file("uniqueness.csv"))
    for name, result in found.results.items():
        _write_csv(result.rows, new_file(f"{name}.csv"))
    if not find_spec("matplotlib"):
        found.warnings.append(_NO_PLOTS)
        return
    from losstomo_graph.reproduce.plots import plot_counts, plot_scores

    plot_counts(found.counts, new_file("uniqueness.png"))
    for name, result in found.results.items():
        plot_scores(result.title, result.rows, new_file(f"{name}.png"))


def _write_csv(rows: Sequence[Count | Accuracy], path: Path) -> None:
    replace_file(path, csv_text(list(record(rows[0])), (list(record(row).values()) for row in rows)))
