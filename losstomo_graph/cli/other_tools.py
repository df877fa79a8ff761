"""Commands whose output is for other programs."""

import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option
from typer.core import TyperCommand

from losstomo_graph.cli.parameters import AsJson, RunNumber
from losstomo_graph.cli.results import MapChoice, TreeChoice, chosen_runs
from losstomo_graph.cli.screen import describe, show_json, warn
from losstomo_graph.cli.values import fraction, seconds
from losstomo_graph.errors import InputError
from losstomo_graph.wording import listed

if TYPE_CHECKING:
    from losstomo_graph.report.monitoring import Status

_SUFFIXES = {".graphml": "graphml", ".dot": "dot", ".gv": "dot", ".prom": "prometheus"}


def export(
    named: Annotated[str | None, Argument(metavar="[TREE]", help="The same as --tree.")] = None,
    map_name: MapChoice = None,
    tree: TreeChoice = None,
    run: RunNumber = None,
    format: Annotated[
        str | None, Option(help="csv, graphml, dot or prometheus; by default as --out ends.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default, standard output.")] = None,
) -> None:
    """Write stored results as CSV, GraphML, DOT or Prometheus text."""
    from losstomo_graph.files import replace_file
    from losstomo_graph.report.exports import EXPORTS

    chosen = format or _SUFFIXES.get(out.suffix.lower() if out else "", "csv")
    if chosen not in EXPORTS:
        raise InputError(f"There is no export format '{chosen}'.", f"Choose from {', '.join(EXPORTS)}.")
    runs, _ = chosen_runs(map_name, named or tree, run)
    if not runs:
        raise InputError("There is no result to export.", "Run 'losstomo infer' first.")
    if out:
        replace_file(out, EXPORTS[chosen](runs))
    else:
        sys.stdout.write(EXPORTS[chosen](runs))
    warn(dict.fromkeys(text for each in runs for text in each.result.warnings))


class PluginCommand(TyperCommand):
    """To a monitoring system status 2 means critical, so every failure is reported as unknown."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        as_json = "--json" in args
        try:
            return super().parse_args(ctx, args)
        except Exit:
            raise
        except Exception as error:
            raise _reported(_unknown(getattr(error, "format_message", error.__str__)()), as_json) from error


def check(
    files: Annotated[
        list[str] | None, Argument(metavar="[FILE...]", help="Measurements to solve now.")
    ] = None,
    map_name: MapChoice = None,
    tree: TreeChoice = None,
    warning: Annotated[str, Option("--warning", "-w", metavar="LOSS", help="Warn from this loss on.")] = "1%",
    critical: Annotated[
        str, Option("--critical", "-c", metavar="LOSS", help="Critical from this on.")
    ] = "5%",
    max_age: Annotated[str | None, Option(metavar="TIME", help="An older stored result is unknown.")] = None,
    as_json: AsJson = False,
) -> None:
    """One status line for Nagios or Icinga. Exits 0 (OK), 1 (warning), 2 (critical) or 3 (unknown)."""
    try:
        limits = fraction(warning, "--warning"), fraction(critical, "--critical")
        if not 0 < limits[0] <= limits[1]:
            raise InputError("--warning must be above 0, and no more than --critical.")
        if files and (map_name or tree or max_age):
            raise InputError("Give files or a stored result, not both.")
        status = _judge_files(files, limits) if files else _judge_stored(map_name, tree, max_age, limits)
    except Exception as error:
        status = _unknown(describe(error))
    raise _reported(status, as_json)


def _judge_files(files: list[str], limits: tuple[float, float]) -> "Status":
    from losstomo_graph.offline import locate
    from losstomo_graph.report.monitoring import judge

    return judge([locate(files)], *limits)


def _judge_stored(
    map_name: str | None, tree: str | None, max_age: str | None, limits: tuple[float, float]
) -> "Status":
    from losstomo_graph.report.monitoring import judge

    oldest = datetime.now(UTC).timestamp() - seconds(max_age, "--max-age") if max_age else float("-inf")
    runs, missing = chosen_runs(map_name, tree)
    fresh = [run for run in runs if datetime.fromisoformat(run.record.time).timestamp() >= oldest]
    missing += [name for run in runs if run not in fresh for name in run.record.trees]
    gaps = [f"No {'recent ' * bool(max_age)}result for {listed(missing) or 'this map'}."]
    return judge([run.result for run in fresh], *limits, gaps * bool(missing)) if fresh else _unknown(gaps[0])


def _unknown(text: str) -> "Status":
    from losstomo_graph.report.monitoring import UNKNOWN, Status

    return Status(UNKNOWN, text)


def _reported(status: "Status", as_json: bool) -> Exit:
    if as_json:
        show_json({"status": status.name, "code": status.code, "text": status.text, "line": status.line})
    else:
        print(status.line)
    return Exit(status.code)
