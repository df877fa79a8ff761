"""`losstomo probe`: measure, and locate."""

import math
import sys
import time
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stderr
from dataclasses import asdict
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Exit, Option

from losstomo_graph.cli import measuring as m
from losstomo_graph.cli import parameters as p
from losstomo_graph.cli.live import live_view
from losstomo_graph.cli.opening import database
from losstomo_graph.cli.presenting import Answer, Verbose, check_outputs, finish, present, write_ticket
from losstomo_graph.cli.screen import show, show_json, tell, warn
from losstomo_graph.cli.solving import StoreAs, StoreOn, located, require_map
from losstomo_graph.cli.usage import refuse_idle
from losstomo_graph.cli.values import fraction, seconds
from losstomo_graph.errors import InputError, LosstomoError
from losstomo_graph.model.options import Options
from losstomo_graph.support.wording import plural

if TYPE_CHECKING:
    from losstomo_graph.model.reading import Reading
    from losstomo_graph.model.result import Result
    from losstomo_graph.probing.probe import Session


def probe(
    context: Context,
    targets: m.TargetNames = None,
    targets_file: m.TargetsFile = None,
    plan: Annotated[
        str | None, Option(metavar="FILE", help="Targets and counts, as 'plan' wrote them.")
    ] = None,
    duration: Annotated[
        str | None,
        Option(
            metavar="TIME", help="Stop after this at the latest; by default 9m, or more for many targets."
        ),
    ] = None,
    count: Annotated[
        int | None, Option(metavar="N", help="Send exactly N pings to each target, whatever they show.")
    ] = None,
    rate: m.Rate = None,
    size: m.Size = None,
    tcp: Annotated[
        int | None,
        Option(min=1, max=65535, metavar="PORT", help="Also send TCP probes to this port, and compare."),
    ] = None,
    tool: m.Tool = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="For the raw output; by default probe-TIME.")
    ] = None,
    ignore: p.Ignore = None,
    map_name: StoreOn = None,
    tree: StoreAs = None,
    min_loss: p.MinLoss = "0",
    keep: p.Keep = None,
    top: p.Top = 20,
    verbose: Verbose = False,
    quiet: m.Quiet = False,
    html: p.Html = None,
    ticket: p.Ticket = None,
    mask: p.Mask = False,
    owners: p.Owners = None,
    as_json: p.AsJson = False,
) -> None:
    """Trace and ping the targets until the answer is settled, and keep the raw output."""
    from losstomo_graph.api import offline
    from losstomo_graph.jobs.pipeline import chosen, with_owners
    from losstomo_graph.probing import probe as probing
    from losstomo_graph.probing.prober import ToolProber
    from losstomo_graph.probing.steering import Limits
    from losstomo_graph.probing.targets import resolved
    from losstomo_graph.probing.tools import Tools

    options = Options(min_loss=fraction(min_loss, "--min-loss"))
    require_map(map_name, tree, keep)
    check_outputs(context, html, [targets_file, plan, owners])
    longest = None if duration is None else seconds(duration, "--duration")
    named = m.named_targets(targets, targets_file)
    if plan is not None and not named:
        refuse_idle(context, "with --plan, which gives each target's count", "count")
    asked = [] if plan is None else _planned(plan)
    asked += [(name, probing.USUAL_PINGS if count is None else count) for name in named]
    limits = Limits(
        probing.DEFAULT_RATE if rate is None else rate, options.min_loss or probing.DEFAULT_BOUND, size
    )
    probing.check_limits(limits.rate, [pings for _, pings in asked], size)
    found = resolved([name for name, _ in asked])
    pinged, ignored = found.ignoring(ignore or ())
    counts = dict.fromkeys(pinged, 0)
    for name, pings in asked:
        if (address := found.addresses.get(name)) in counts:
            counts[address] = max(counts[address], pings)
    tools = Tools(tool, tcp is not None)
    tools.check_size(size)
    if owners:
        with_owners([], owners)  # a bad file is refused before any probe is sent
    steered = count is None and plan is None
    if longest is None:
        longest = probing.default_duration(len(pinged), limits.rate, tools.cost) if steered else math.inf
    folder = out or Path(time.strftime("probe-%Y%m%dT%H%M%SZ", time.gmtime()))

    with redirect_stderr(StringIO()) if quiet else nullcontext():
        warn(found.warnings)
        with m.stoppable() as stop:
            prober = ToolProber(tools, folder, stop, size)
            session = probing.Session(
                prober,
                lambda readings: offline.locate(chosen(readings, None, ignored), options),
                limits,
                longest,
            )
            with live_view(lambda: _status(session, len(pinged))) as redraw:
                session.trace(found.distinct)
                if tcp is not None:
                    session.over_tcp(pinged, tcp, count or probing.USUAL_PINGS)
                if steered:
                    for result in session.steered(pinged):
                        redraw(result)
                    if map_name is not None and session.ending == "settled" and session.answer():
                        _settle_on_map(session, map_name, options, ignored)
                else:
                    for _ in session.counted(counts):
                        redraw(session.answer() if sys.stderr.isatty() else None)
            readings = session.kept()
        tell("note", f"The raw output is in {folder}.")
        status = 128 + stop.number if stop.number else int(session.ending == "failed")
        if not any(reading.observations for reading in readings) and session.ending != "count":
            if not status:
                raise LosstomoError(
                    "The time was up before any ping was counted.", "Give a longer --duration."
                )
            tell("note", "No ping had been counted yet, so there is no answer.")
            raise Exit(status)
        readings = chosen(with_owners(readings, owners) if owners else readings, None, ignored)
        (answer,), _ = located(readings, None, options, map_name, tree, keep)
        _report(answer, session, [*prober.warnings], top, as_json, verbose)
        finish([answer], html, [str(folder)])
        write_ticket(answer, ticket, mask)
    if session.failure:
        raise session.failure
    if status:
        raise Exit(status)


def _settle_on_map(session: "Session", map_name: str, options: Options, ignored: list[str]) -> None:
    from losstomo_graph.analysis.solve import solve
    from losstomo_graph.jobs.on_map import survey_on_map
    from losstomo_graph.jobs.pipeline import chosen, ignored_hosts
    from losstomo_graph.probing.settling import Settling
    from losstomo_graph.store import catalogue, routers
    from losstomo_graph.store.records import is_traced

    with database() as (db, _):
        on = db.read(lambda tx: catalogue.find_map(tx, map_name))
        if on is None or is_traced(on):
            return

        def solved(readings: "list[Reading]") -> "Result":
            survey, forwarding = survey_on_map(db, map_name, chosen(readings, None, ignored))
            return solve(survey, options, lambda: forwarding)

        def addresses(keys: Sequence[str]) -> dict[str, str]:
            found = db.read(lambda tx: routers.addresses(tx, on, keys))
            return {
                key: address
                for key, address in found.items()
                if not ignored_hosts(ignored).holds(address, key)
            }

        session.settle(Settling(solved, addresses))


def _status(session: "Session", targets: int) -> str:
    from losstomo_graph.probing.summary import clock

    limit = f" of at most {clock(session.duration)}" if session.duration < math.inf else ""
    return f"Probing {plural(targets, 'target')}: {clock(session.elapsed)}{limit}."


def _report(
    answer: Answer, session: "Session", warnings: list[str], top: int, as_json: bool, verbose: bool
) -> None:
    from losstomo_graph.probing.summary import Summary

    summary = Summary.of(session, answer.result)
    answer.result.warnings += [*warnings, *summary.warnings]
    if as_json:
        show_json(answer.to_json() | {"probing": asdict(summary)})
    else:
        present([answer], top, False, verbose=verbose)
        show(summary.text)


def _planned(plan: str) -> list[tuple[str, int]]:
    """The plan's targets, with the number of pings that each gets."""
    from losstomo_graph.importers.tables.probe_plan import read_probe_plan
    from losstomo_graph.importers.text.source import Source

    rows = read_probe_plan(Source.from_path(plan))
    planned = []
    for row in rows:
        if row.hops[0] != rows[0].hops[0]:
            remedy = "Keep only the rows of the server that this machine is."
            raise InputError("The plan is for several servers.", remedy, file=plan, line=row.line)
        if not row.target:
            remedy = "Fill in the column 'target', or delete the row."
            raise InputError(f"No address is known for {row.hops[-1]}.", remedy, file=plan, line=row.line)
        planned.append((row.target, row.probes))
    return planned
