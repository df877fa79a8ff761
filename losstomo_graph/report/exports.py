"""Stored results for other tools. An unknown loss is left out, never written as 0."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from losstomo_graph.jobs.stored import Run
from losstomo_graph.report.tables import csv_text
from losstomo_graph.result import LinkFinding
from losstomo_graph.wording import Names, percent, printable

_FIELDS = (
    "status",
    "loss",
    "low",
    "high",
    "probability",
    "least",
    "most",
    "paths",
    "sent",
    "lost",
    "ambiguous",
)


def _links(runs: Sequence[Run]) -> Iterator[tuple[Run, LinkFinding]]:
    return ((run, link) for run in runs for link in run.result.links)


def _text(link: LinkFinding) -> str:
    return printable("|".join(">".join(hops) for hops in link.stretches))


def _trees(run: Run) -> str:
    return printable(",".join(run.record.trees))


def as_csv(runs: Sequence[Run]) -> str:
    rows = (
        (
            _trees(run),
            run.record.number,
            printable(link.hops[0]),
            printable(link.hops[-1]),
            _text(link),
            *(getattr(link, name) for name in _FIELDS),
        )
        for run, link in _links(runs)
    )
    return csv_text(("tree", "run", "from", "to", "hops", *_FIELDS), rows)


def as_graphml(runs: Sequence[Run]) -> str:
    import networkx as nx

    graph = nx.MultiDiGraph()
    for number, (run, link) in enumerate(_links(runs)):
        ends = link.hops[0], link.hops[-1]
        for key in ends:
            label = run.result.labels.get(key)
            details = {"name": label.name, "place": label.place} if label else {}
            graph.add_node(
                printable(key), **{name: printable(text) for name, text in details.items() if text}
            )
        known = {name: value for name in _FIELDS if (value := getattr(link, name)) is not None}
        graph.add_edge(*map(printable, ends), f"e{number}", tree=_trees(run), hops=_text(link), **known)
    return "\n".join([*nx.generate_graphml(graph), ""])


def _quoted(text: str) -> str:
    """DOT and Prometheus escape printable text alike."""
    return '"{}"'.format(printable(text).replace("\\", "\\\\").replace('"', '\\"'))


def as_dot(runs: Sequence[Run]) -> str:
    lines = ["digraph losstomo {", "  rankdir=LR;"]
    nodes: dict[str, str] = {}
    for run, link in _links(runs):
        for key in (link.hops[0], link.hops[-1]):
            if key not in nodes:
                nodes[key] = f"n{len(nodes)}"
                label = Names(run.result.labels).router(key).replace("&", "&amp;")  # DOT reads entities
                lines.append(f"  {nodes[key]} [label={_quoted(label)}];")
        caption = percent(link.loss) if link.status in ("lossy", "minor") else link.status
        look = (
            "color=red, penwidth=3" if link.hotspot else "style=dashed" if link.loss is None else "color=gray"
        )
        label = "" if link.status == "clean" else f", label={_quoted(caption)}"
        lines.append(f"  {nodes[link.hops[0]]} -> {nodes[link.hops[-1]]} [{look}{label}];")
    return "\n".join([*lines, "}", ""])


def as_prometheus(runs: Sequence[Run]) -> str:
    of_runs: dict[tuple[str, str], Callable[[Run], float]] = {
        ("hotspots", "Lossy links."): lambda run: run.result.sparsity,
        ("conclusive", "0 if the verdict is: cannot tell."): lambda run: int(run.result.conclusive),
        ("run_timestamp_seconds", "When the run was made."): lambda run: datetime.fromisoformat(
            run.record.time
        ).timestamp(),
    }
    of_links = {
        "loss": ("link_loss_ratio", "A logical link's loss; absent where unknown."),
        "low": ("link_loss_low_ratio", "The low end of its 90% range."),
        "high": ("link_loss_high_ratio", "The high end of its 90% range."),
        "probability": ("link_lossy_probability", "The chance that it is lossy."),
    }
    lines = []

    def family(name: str, meaning: str, samples: dict[str, float]) -> None:
        lines.extend([f"# HELP losstomo_{name} {meaning}", f"# TYPE losstomo_{name} gauge"])
        lines.extend(f"losstomo_{name}{{{labels}}} {value}" for labels, value in samples.items())

    def labels_of(run: Run, link: LinkFinding | None = None) -> str:
        pairs = {
            "map": run.record.map,
            "tree": _trees(run),
            "link": link and _text(link),
            "server": link and link.server,
        }
        return ",".join(f"{name}={_quoted(text)}" for name, text in pairs.items() if text)

    for (name, meaning), value_of in of_runs.items():
        family(name, meaning, {labels_of(run): value_of(run) for run in runs})
    for field, (name, meaning) in of_links.items():
        values = ((labels_of(run, link), getattr(link, field)) for run, link in _links(runs))
        family(name, meaning, {labels: value for labels, value in values if value is not None})
    return "\n".join([*lines, ""])


EXPORTS = {"csv": as_csv, "graphml": as_graphml, "dot": as_dot, "prometheus": as_prometheus}
