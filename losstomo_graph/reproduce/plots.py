"""The experiments as pictures. Importing this needs matplotlib, the `plot` extra."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from losstomo_graph.reproduce.counting import Count
from losstomo_graph.reproduce.noise import Accuracy

# Hollow markers, as curves often coincide.
_STYLES: list[dict[str, Any]] = [{"marker": marker, "fillstyle": "none"} for marker in "os^x"]
_OUTCOMES = {
    "unique": "the truth is the only sparsest solution",
    "upsparse": "UpSparse recovers it",
    "scfs": "SCFS finds exactly its links",
}
_MEASURES = {"e0": "e0 (recall)", "precision": "Precision", "e2": "e2 (relative l2 error)"}


def plot_counts(rows: Sequence[Count], path: Path) -> None:
    trees = {links: list(group) for links, group in groupby(rows, lambda row: row.links)}
    figure, panels = _figure("Uniqueness and recovery, over every set of K lossy links", len(trees))
    for panel, (links, counts) in zip(panels, trees.items(), strict=True):
        ks = [count.k for count in counts]
        for style, (outcome, label) in zip(_STYLES, _OUTCOMES.items(), strict=False):
            panel.plot(ks, [getattr(count, outcome) / count.sets for count in counts], **style, label=label)
        panel.set(title=f"Ternary tree of {links} links", ylabel="Share of the sets", xticks=ks)
    _save(figure, path)


def plot_scores(title: str, rows: Sequence[Accuracy], path: Path) -> None:
    curves = {key: list(group) for key, group in groupby(rows, lambda row: (row.method, row.probes))}
    figure, panels = _figure(title, len(_MEASURES))
    for panel, (measure, name) in zip(panels, _MEASURES.items(), strict=True):
        for style, ((method, probes), curve) in zip(_STYLES, curves.items(), strict=False):
            values = [getattr(score, measure) for score in curve]
            panel.plot([score.k for score in curve], values, **style, label=f"{method}, {probes:,} probes")
        top = max(1.0, panel.dataLim.ymax) + 0.03
        panel.set(title=name, ylim=(0, top), xticks=sorted({row.k for row in rows}))
    _save(figure, path)


def _figure(title: str, count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    figure.suptitle(title)
    panels = [figure.add_subplot(1, count, place + 1, xlabel="Lossy links, K") for place in range(count)]
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def _save(figure: Figure, path: Path) -> None:
    lines, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(lines, labels, loc="outside lower center", ncols=3 if len(lines) == 3 else 2, frameon=False)
    figure.savefig(path, dpi=90)
