"""`losstomo watch`: probe and locate, round after round."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from losstomo_graph.cli import measuring as m
from losstomo_graph.cli import parameters as p
from losstomo_graph.cli import prometheus as prom
from losstomo_graph.cli.opening import database
from losstomo_graph.cli.rounds import Outputs, Rounds, Watched
from losstomo_graph.cli.screen import tell, warn
from losstomo_graph.cli.solving import StoreAs, StoreOn
from losstomo_graph.cli.usage import refuse_idle
from losstomo_graph.cli.values import delay_limit, fraction, seconds
from losstomo_graph.errors import InputError
from losstomo_graph.model.options import Options
from losstomo_graph.support.wording import plural

if TYPE_CHECKING:
    from losstomo_graph.importers.prometheus.feed import Feed
    from losstomo_graph.model.reading import Reading
    from losstomo_graph.model.survey import Survey
    from losstomo_graph.probing.steering import Limits
    from losstomo_graph.routing.forwarding import Forwarding

_SHORTEST_SECONDS = 1


def watch(
    context: Context,
    targets: Annotated[
        list[str] | None,
        Argument(metavar="TARGET", help="Host names or addresses, or the URL of Prometheus."),
    ] = None,
    targets_file: m.TargetsFile = None,
    every: Annotated[str, Option(metavar="TIME", help="The length of a round.")] = "1m",
    rounds: Annotated[int | None, Option(min=1, metavar="N", help="Stop after N rounds.")] = None,
    count: Annotated[
        int | None,
        Option(metavar="N", help="Pings to each target in a round; by default up to one a second."),
    ] = None,
    rate: m.Rate = None,
    size: m.Size = None,
    tool: m.Tool = None,
    ignore: p.Ignore = None,
    min_loss: p.MinLoss = "1%",
    max_delay: p.MaxDelay = None,
    map_name: StoreOn = None,
    tree: StoreAs = None,
    keep: p.Keep = None,
    prometheus: Annotated[
        Path | None, Option(metavar="FILE", help="Rewrite this Prometheus text file each round.")
    ] = None,
    html: Annotated[Path | None, Option(metavar="FILE", help="Rewrite this report each round.")] = None,
    quiet: m.Quiet = False,
    as_json: Annotated[bool, p.switch("--json", "Print a line of JSON for each event.")] = False,
    source: p.SourceName = None,
    source_label: prom.SourceLabel = None,
    target_label: prom.TargetLabel = None,
    match: prom.Match = "",
    token_file: prom.TokenFile = None,
    ca_file: prom.CaFile = None,
) -> None:
    """Probe round after round, and print what changes: new, worse, better or gone."""
    from losstomo_graph.probing.probe import DEFAULT_RATE, check_limits
    from losstomo_graph.probing.steering import Limits

    options = Options(min_loss=fraction(min_loss, "--min-loss"))
    if (length := seconds(every, "--every")) < _SHORTEST_SECONDS:
        raise InputError(f"--every is {every}.", f"Give {_SHORTEST_SECONDS}s or more.")
    limits = Limits(DEFAULT_RATE if rate is None else rate, options.min_loss, size)
    check_limits(limits.rate, [] if count is None else [count], size)
    outputs = Outputs(options, map_name, tree, keep, prometheus, html)
    loop = Rounds(length, rounds, delay_limit(max_delay), outputs, quiet, as_json)
    outputs.check([targets_file, token_file, *(ignore or ())])
    if feeds := prom.feeds(context, targets or (), locals()):
        refuse_idle(context, "with Prometheus", "targets_file", "count", "rate", "size", "tool")
        if map_name is None or len(feeds) < len(targets or ()):
            raise InputError(
                "Prometheus gives counts, and no routes.", "Give only its URL, and a map with --map."
            )
        _listen(feeds, map_name, ignore or [], loop)
    else:
        refuse_idle(context, "without the URL of a Prometheus server", "source")
        _probe(m.named_targets(targets, targets_file), tool, limits, count, ignore or [], loop, every)


def _probe(
    targets: list[str],
    tool: str | None,
    limits: "Limits",
    count: int | None,
    ignore: list[str],
    loop: Rounds,
    every: str,
) -> None:
    from losstomo_graph.api import offline
    from losstomo_graph.jobs.pipeline import chosen
    from losstomo_graph.probing.prober import ToolProber
    from losstomo_graph.probing.scratch import scratch_folder
    from losstomo_graph.probing.targets import resolved
    from losstomo_graph.probing.tools import Tools
    from losstomo_graph.probing.watch import Watch

    found, options = resolved(targets), loop.outputs.options
    pinged, ignored = found.ignoring(ignore)
    tools = Tools(tool)
    tools.check_size(limits.size)
    with m.stoppable() as stop, scratch_folder() as scratch:
        prober = ToolProber(tools, scratch / "round", stop, limits.size)
        watching = Watch(
            pinged, prober, lambda pool: offline.locate(chosen(pool, None, ignored), options), limits, count
        )
        if not loop.quiet:
            warn(found.warnings)
            tell("note", f"Watching {plural(len(pinged), 'target')} every {every}. Ctrl-C ends it.")
        watching.trace(found.distinct)

        def measure(seconds: float) -> None:
            shutil.rmtree(scratch / "round", ignore_errors=True)
            watching.measure(seconds)

        loop.run(Watched("Probing", measure, watching.judge, watching.pool, prober.warnings, ignored), stop)


def _listen(feeds: "list[Feed]", map_name: str, ignore: list[str], loop: Rounds) -> None:
    from losstomo_graph.jobs.on_map import survey_on_map
    from losstomo_graph.jobs.pipeline import chosen
    from losstomo_graph.probing.listening import Listening
    from losstomo_graph.store import catalogue

    with m.stoppable() as stop, database(quiet=True) as (db, _):
        db.read(lambda tx: catalogue.get_map(tx, map_name))

        def bind(readings: "list[Reading]") -> "tuple[Survey, Forwarding | None]":
            if not readings:
                raise prom.no_pings(feeds[0])
            return survey_on_map(db, map_name, chosen(readings, None, ignore))

        listening = Listening(
            lambda start, end: [feed.read(start, end) for feed in feeds],
            bind,
            loop.outputs.options,
            loop.length,
        )
        watched = Watched(
            "Reading", listening.measure, listening.judge, listening.pool, listening.warnings, ignore
        )
        loop.run(watched, stop)
