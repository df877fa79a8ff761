"""Commands whose output is for other programs."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from losstomo_graph.cli.choosing import MapChoice, TreeArgument, TreeChoice, chosen_runs, no_result, one_tree
from losstomo_graph.cli.opening import database
from losstomo_graph.cli.parameters import RunNumber
from losstomo_graph.cli.screen import warn
from losstomo_graph.cli.usage import check_output, refuse_idle
from losstomo_graph.errors import InputError
from losstomo_graph.support.wording import listed

_SUFFIXES = {
    ".csv": "csv",
    ".graphml": "graphml",
    ".geojson": "geojson",
    ".dot": "dot",
    ".gv": "dot",
    ".prom": "prometheus",
}
_FORMATS = [*dict.fromkeys(_SUFFIXES.values()), "edge-list"]


def export(
    context: Context,
    named: TreeArgument = None,
    map_name: MapChoice = None,
    tree: TreeChoice = None,
    run: RunNumber = None,
    format: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"{listed(_FORMATS, last='or')}. By default, as --out ends; without it, csv.",
            autocompletion=lambda: _FORMATS,
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default, standard output.")] = None,
) -> None:
    """Write stored results as CSV, GraphML, GeoJSON, DOT or Prometheus text, or a map as an edge list."""
    from losstomo_graph.report.exports import EXPORTS
    from losstomo_graph.report.geography import positions_of

    file = None if str(out) == "-" else out
    chosen = _export_format(format, file)
    if file:
        check_output(file)
    if chosen == "edge-list":
        refuse_idle(context, "with --format edge-list, which writes the map", "named", "tree", "run")
        _write(file, _edge_list(map_name))
        return
    runs, gaps = chosen_runs(map_name, one_tree(named, tree), run)
    if not runs:
        raise no_result()
    _write(file, EXPORTS[chosen](runs))
    if chosen == "geojson" and not any(positions_of(each.result) for each in runs):
        gaps.append("No router of this result has a latitude and longitude, so no feature has a geometry.")
    warn([*gaps, *dict.fromkeys(text for each in runs for text in each.result.warnings)])


def _write(file: Path | None, text: str) -> None:
    from losstomo_graph.support.files import replace_file

    if file:
        replace_file(file, text)
    else:
        sys.stdout.buffer.write(text.encode())  # UTF-8 in any locale


def _edge_list(map_name: str | None) -> str:
    from losstomo_graph.report.tables import edge_list_text
    from losstomo_graph.store import catalogue, routers

    if map_name is None:
        raise InputError("An edge list is of a map, and none was named.", "Give --map M.")
    with database() as (db, _):
        return edge_list_text(db.read(lambda tx: routers.whole_map(tx, catalogue.get_map(tx, map_name)))[1])


def _export_format(format: str | None, file: Path | None) -> str:
    hint = "For JSON or a page, use 'losstomo hotspots' with --json or --html."
    if format is not None:
        if format.lower() not in _FORMATS:
            choices = listed(_FORMATS, last="or")
            raise InputError(f"There is no export format '{format}'.", f"Choose from {choices}. {hint}")
        return format.lower()
    if file is None or file.is_char_device() or file.is_fifo():
        return "csv"
    if file.suffix.lower() not in _SUFFIXES:
        remedy = f"End it in {listed(_SUFFIXES, last='or')}, or give --format. {hint}"
        raise InputError("The name tells of no export format.", remedy, file=str(file))
    return _SUFFIXES[file.suffix.lower()]
