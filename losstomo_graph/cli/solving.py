"""The commands that find loss."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from losstomo_graph.cli import parameters as p
from losstomo_graph.cli.opening import workspace
from losstomo_graph.cli.presenting import Answer, present
from losstomo_graph.cli.screen import tell, watching
from losstomo_graph.cli.values import fraction, seconds
from losstomo_graph.errors import InputError
from losstomo_graph.options import Options
from losstomo_graph.wording import plural

if TYPE_CHECKING:
    from losstomo_graph.importers.reading import Reading

    Windows = Sequence[tuple[float | None, list[Reading]]]

StoreOn = Annotated[
    str | None, Option("--map", metavar="M", help="Store routes, tree and result on this map.")
]
StoreAs = Annotated[
    str | None, Option("--tree", metavar="NAME", help="The stored tree's name; by default M:SERVER.")
]


def infer(
    trees: p.TreeNames,
    observations: Annotated[
        list[str], Option(metavar="FILE", help="A table, or ping, fping or mtr output. May be repeated.")
    ],
    format: p.FormatName = None,
    method: p.Method = None,
    prefer: p.Prefer = None,
    confidence: p.Confidence = Options.confidence,
    interval: p.Interval = None,
    min_loss: p.MinLoss = "0",
    min_probability: p.MinProbability = None,
    symmetric: p.Symmetric = False,
    threshold: p.Threshold = None,
    penalty: p.Penalty = None,
    prior: p.Prior = None,
    window: p.Window = None,
    keep: p.Keep = None,
    top: p.Top = 20,
    html: p.Html = None,
    as_json: p.AsJson = False,
) -> None:
    """Find the lossy links of stored trees, and write them back."""
    options = _options(locals())
    windows = _windows(observations, format, window)
    with workspace() as work:
        runs = [(start, work.infer(trees, part, options, keep=keep, time=start)) for start, part in windows]
    present([Answer(run.result, run.record, start) for start, run in runs], top, html, as_json)


def locate(
    files: p.Files,
    map_name: StoreOn = None,
    tree: StoreAs = None,
    format: p.FormatName = None,
    method: p.Method = None,
    prefer: p.Prefer = None,
    confidence: p.Confidence = Options.confidence,
    interval: p.Interval = None,
    min_loss: p.MinLoss = "0",
    min_probability: p.MinProbability = None,
    symmetric: p.Symmetric = False,
    threshold: p.Threshold = None,
    penalty: p.Penalty = None,
    prior: p.Prior = None,
    explain: Annotated[
        str | None, Option(metavar="WHAT", help="Explain one router, or a link as 'FROM>TO'.")
    ] = None,
    window: p.Window = None,
    keep: p.Keep = None,
    top: p.Top = 20,
    html: p.Html = None,
    as_json: p.AsJson = False,
) -> None:
    """Routes and counts in, hotspots out. Needs no database."""
    options = _options(locals())
    _require_map(map_name, tree, keep)
    answers = _located(_windows(files, format, window), options, map_name, tree, keep)
    present(answers, top, html, as_json, explain)


def probe(
    targets: Annotated[
        list[str] | None, Argument(metavar="TARGET...", help="Host names or addresses.")
    ] = None,
    targets_file: Annotated[
        str | None, Option("--targets", metavar="FILE", help="One target a line.")
    ] = None,
    plan: Annotated[
        str | None, Option(metavar="FILE", help="Targets and counts, as 'plan' wrote them.")
    ] = None,
    count: Annotated[int | None, Option(metavar="N", help="Pings to each target.")] = None,
    rate: Annotated[float | None, Option(metavar="N", help="Probes a second, over all targets.")] = None,
    tool: Annotated[str | None, Option(help="scamper, mtr or fping; by default the best installed.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For the raw output; by default probe-TIME.")
    ] = None,
    map_name: StoreOn = None,
    tree: StoreAs = None,
    min_loss: p.MinLoss = "0",
    keep: p.Keep = None,
    top: p.Top = 20,
    html: p.Html = None,
    as_json: p.AsJson = False,
) -> None:
    """Trace and ping the targets, keep the raw output, and locate."""
    import time

    from losstomo_graph.cli.inputs import router_list
    from losstomo_graph.tracing import probe as probing

    options = Options(min_loss=fraction(min_loss, "--min-loss"))
    _require_map(map_name, tree, keep)
    rounds = _planned_rounds(plan) if plan else {}
    if (named := [*(targets or ()), *(text for _, text in router_list(targets_file) or ())]) or not rounds:
        rounds.setdefault(probing.DEFAULT_COUNT if count is None else count, []).extend(named)
    folder = out or Path(time.strftime("probe-%Y%m%dT%H%M%SZ", time.gmtime()))
    files = []
    with watching() as progress:
        for pings, some in rounds.items():
            files += probing.probe(
                some,
                folder / f"{pings}-pings" if len(rounds) > 1 else folder,
                tool=tool,
                count=pings,
                rate=probing.DEFAULT_RATE if rate is None else rate,
                progress=partial(progress, f"Probing {plural(len(some), 'target')}"),
            )
    tell("note", f"The raw output is in {folder}.", "bold")
    windows = _windows(list(map(str, files)), None, None)
    present(_located(windows, options, map_name, tree, keep), top, html, as_json)


def _planned_rounds(plan: str) -> dict[int, list[str]]:
    """The plan's targets, by the number of pings that each gets."""
    from losstomo_graph.importers.probe_plan import read_probe_plan
    from losstomo_graph.importers.source import Source

    rows = read_probe_plan(Source.from_path(plan))
    rounds: dict[int, list[str]] = {}
    for row in rows:
        if row.hops[0] != rows[0].hops[0]:
            remedy = "Keep only the rows of the server that this machine is."
            raise InputError("The plan is for several servers.", remedy, file=plan, line=row.line)
        if not row.target:
            remedy = "Fill in the column 'target', or delete the row."
            raise InputError(f"No address is known for {row.hops[-1]}.", remedy, file=plan, line=row.line)
        rounds.setdefault(row.probes, []).append(row.target)
    return rounds


def _options(given: dict[str, Any]) -> Options:
    """`given` is a command's arguments, of which those named like a field of Options are used."""
    from losstomo_graph.importers.priors import read_prior
    from losstomo_graph.importers.source import Source

    parsers: dict[str, Callable[[str], Any]] = {
        "min_loss": lambda text: fraction(text, "--min-loss"),
        "threshold": lambda text: fraction(text, "--threshold"),
        "prior": lambda file: read_prior(Source.from_path(file)),
    }
    chosen = {name: given[name] for name in Options.__dataclass_fields__ if given[name] is not None}
    return Options(
        **{name: parsers[name](value) if name in parsers else value for name, value in chosen.items()}
    )


def _windows(files: list[str], format: str | None, window: str | None) -> "Windows":
    from losstomo_graph.importers.formats import read_files
    from losstomo_graph.tracing.windows import split_windows

    length = window and seconds(window, "--window")
    with watching() as progress:
        progress("Reading", 0, None)
        readings = read_files(files, format)
    return split_windows(readings, length) if length else [(None, readings)]


def _require_map(map_name: str | None, tree: str | None, keep: int | None) -> None:
    if map_name is None and (tree or keep):
        raise InputError("--tree and --keep are about stored results.", "Add --map M, or leave them out.")


def _located(
    windows: "Windows", options: Options, map_name: str | None, tree: str | None, keep: int | None
) -> list[Answer]:
    from losstomo_graph import offline

    if map_name is None:
        with watching() as progress:
            progress("Solving", 0, None)
            return [Answer(offline.locate(part, options), None, start) for start, part in windows]
    with workspace() as work:
        runs = [
            (start, work.locate(part, options, map=map_name, tree=tree, keep=keep, time=start))
            for start, part in windows
        ]
    return [Answer(run.result, run.record, start) for start, run in runs]
