"""The commands that find loss."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

from losstomo_graph.cli import parameters as p
from losstomo_graph.cli import prometheus as prom
from losstomo_graph.cli.opening import workspace
from losstomo_graph.cli.presenting import Answer, Verbose, check_outputs, finish, present, write_ticket
from losstomo_graph.cli.screen import show, show_json, watching
from losstomo_graph.cli.usage import refuse_idle, typed_flags
from losstomo_graph.cli.values import fraction, seconds
from losstomo_graph.errors import InputError
from losstomo_graph.model.options import Options
from losstomo_graph.support.collector import leave_to_exit, paused_collector

if TYPE_CHECKING:
    from losstomo_graph.jobs.stored import Run
    from losstomo_graph.model.reading import Reading

StoreOn = Annotated[
    str | None,
    Option(
        "--map",
        metavar="M",
        help="Take routes from this map, and store the result on it. It is made if need be.",
    ),
]
StoreAs = Annotated[
    str | None,
    Option("--tree", metavar="NAME", help="The stored tree's name; by default M:SERVER or M:routes."),
]


def infer(
    context: Context,
    trees: p.TreeNames,
    observations: Annotated[
        list[str], Option(metavar="FILE", help="A table, or ping, fping or mtr output. May be repeated.")
    ],
    truth: Annotated[
        str | None,
        Option(metavar="FILE", help="Score the answer against the .truth.json that simulate wrote."),
    ] = None,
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
    source: p.SourceName = None,
    ignore: p.Ignore = None,
    keep: p.Keep = None,
    top: p.Top = 20,
    verbose: Verbose = False,
    html: p.Html = None,
    as_json: p.AsJson = False,
) -> None:
    """Find the lossy links of stored trees, and write them back."""
    check_outputs(context, html, [*observations, prior, truth])
    options = _options(locals())
    if window is not None:
        refuse_idle(context, "with --window", "truth")
    planted = None if truth is None else _read_truth(truth)
    length, readings = _length(window), read_inputs(observations, format, source, ignore)
    with workspace() as work:
        files = [name for name in trees[1:] if Path(name).is_file()]
        if files and not set(files) <= {record.name for record in work.trees()}:
            remedy = "Repeat --observations before each file, or give their folder."
            raise InputError(f"'{files[0]}' is a file, and stands where a tree belongs.", remedy)
        answers, warnings = _stored(
            readings, length, lambda part, start: work.infer(trees, part, options, keep=keep, time=start)
        )
    if planted is None:
        present(answers, top, as_json, verbose=verbose)
    else:
        _present_scored(answers[0], planted, top, as_json, verbose)
    finish(answers, html, observations, [*warnings, *_idle_without_counts(context, answers)])


def locate(
    context: Context,
    files: Annotated[
        list[str],
        Argument(metavar="FILE", help="Files, folders, - for standard input, or the URL of Prometheus."),
    ],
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
    source: p.SourceName = None,
    ignore: p.Ignore = None,
    keep: p.Keep = None,
    top: p.Top = 20,
    verbose: Verbose = False,
    html: p.Html = None,
    ticket: p.Ticket = None,
    mask: p.Mask = False,
    owners: p.Owners = None,
    as_json: p.AsJson = False,
    since: prom.Since = "1h",
    until: prom.Until = None,
    source_label: prom.SourceLabel = None,
    target_label: prom.TargetLabel = None,
    match: prom.Match = "",
    token_file: prom.TokenFile = None,
    ca_file: prom.CaFile = None,
) -> None:
    """Routes and counts in, hotspots out. Needs no database without --map."""
    from losstomo_graph.jobs.pipeline import with_owners

    check_outputs(context, html, [*files, prior, owners])
    options = _options(locals())
    require_map(map_name, tree, keep)
    length, feeds = _length(window), prom.feeds(context, files, locals())
    files = [name for name in files if not prom.is_url(name)]
    # Each window's solve leaves cycles behind. One solve leaves too few to be worth a search.
    with paused_collector() if length is None else nullcontext():
        fetched = [prom.read_span(feed, since, until) for feed in feeds]
        readings = read_inputs(files, format, source, ignore, fetched)
        readings = with_owners(readings, owners) if owners else readings
        answers, warnings = located(readings, length, options, map_name, tree, keep)
        present(answers, top, as_json, explain, verbose=verbose)
        finish(
            answers,
            html,
            files + ["Prometheus"] * bool(feeds),
            [*warnings, *_idle_without_counts(context, answers)],
        )
        write_ticket(answers[0], ticket, mask)
        leave_to_exit(readings, answers)


def _read_truth(file: str) -> dict[tuple[str, ...], float]:
    from losstomo_graph.importers.tables.truth import read_truth
    from losstomo_graph.importers.text.source import Source

    return read_truth(Source.from_path(file))


def _present_scored(
    answer: Answer, truth: dict[tuple[str, ...], float], top: int, as_json: bool, verbose: bool
) -> None:
    from losstomo_graph.analysis.simulation import Score
    from losstomo_graph.report.listings import truth_view

    scored = Score.of(answer.result, truth)
    if as_json:
        show_json(answer.to_json() | scored.to_json())
    else:
        present([answer], top, as_json, verbose=verbose)
        show(truth_view(scored, answer.result))


def _idle_without_counts(context: Context, answers: Sequence[Answer]) -> list[str]:
    """Warnings for the flags that need counts, if the input turned out to hold none."""
    if any(path.sent for answer in answers for path in answer.result.paths):
        return []
    flags = typed_flags(context, "confidence", "interval")
    return [f"{flag} had no effect, since the input holds no probe counts." for flag in flags]


@paused_collector()
def _options(given: dict[str, Any]) -> Options:
    """The Options in a command's arguments: those named like its fields."""
    from losstomo_graph.importers.tables.priors import read_prior
    from losstomo_graph.importers.text.source import Source

    parsers: dict[str, Callable[[str], Any]] = {
        "min_loss": lambda text: fraction(text, "--min-loss"),
        "min_probability": lambda text: fraction(text, "--min-probability"),
        "threshold": lambda text: fraction(text, "--threshold"),
        "prior": lambda file: read_prior(Source.from_path(file)),
    }
    chosen = {name: given[name] for name in Options.__dataclass_fields__ if given[name] is not None}
    return Options(
        **{name: parsers[name](value) if name in parsers else value for name, value in chosen.items()}
    )


def _length(window: str | None) -> float | None:
    return None if window is None else seconds(window, "--window")


@paused_collector()
def read_inputs(
    files: list[str],
    format: str | None = None,
    source: str | None = None,
    ignore: list[str] | None = None,
    fetched: "Sequence[Reading]" = (),
) -> "list[Reading]":
    from losstomo_graph.importers.formats import read_files
    from losstomo_graph.jobs.pipeline import chosen

    with watching() as progress:
        progress("Reading", 0, None)
        return chosen(
            [*(read_files(files, format, progress) if files or not fetched else ()), *fetched],
            source,
            ignore or (),
        )


def require_map(map_name: str | None, tree: str | None, keep: int | None) -> None:
    if map_name is None and (tree is not None or keep):
        raise InputError("--tree and --keep are about stored results.", "Add --map M, or leave them out.")


def located(
    readings: "list[Reading]",
    length: float | None,
    options: Options,
    map_name: str | None,
    tree: str | None,
    keep: int | None,
) -> tuple[list[Answer], list[str]]:
    from losstomo_graph.api import offline
    from losstomo_graph.jobs.pipeline import by_window

    if map_name is None:
        with watching() as progress:
            progress("Solving", 0, None)
            results, warnings = by_window(readings, length, lambda part, _: offline.locate(part, options))
        return [Answer(result, None, start, length) for start, result in results], warnings
    with workspace() as work:
        return _stored(
            readings,
            length,
            lambda part, start: work.locate(part, options, map=map_name, tree=tree, keep=keep, time=start),
        )


def _stored(
    readings: "list[Reading]", length: float | None, store: "Callable[[list[Reading], float | None], Run]"
) -> tuple[list[Answer], list[str]]:
    from losstomo_graph.jobs.pipeline import by_window

    runs, warnings = by_window(readings, length, store)
    return [Answer(run.result, run.record, start, length) for start, run in runs], warnings
