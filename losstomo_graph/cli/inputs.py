"""Reading files for the commands, and `inspect`."""

from losstomo_graph.cli.parameters import AsJson, Files, FormatName
from losstomo_graph.cli.screen import show, show_json, warn, watching


def router_list(file: str | None) -> list[tuple[int, str]] | None:
    from losstomo_graph.importers.tables.router_list import read_router_list
    from losstomo_graph.importers.text.source import Source

    return None if file is None else read_router_list(Source.from_path(file))


def inspect(files: Files, format: FormatName = None, as_json: AsJson = False) -> None:
    """Show what is read from files, and what is skipped. Needs no database."""
    from losstomo_graph.importers.formats import read_files
    from losstomo_graph.importers.map_files import read_map
    from losstomo_graph.report.inspection import inspection_json, inspection_view, warnings_of

    with watching() as progress:
        readings = read_files(files, format, progress)
        if len(readings) > 1 and all(reading.routers for reading in readings):
            readings = [read_map(files, format, progress)]
    if as_json:
        show_json(inspection_json(readings))
    else:
        show(inspection_view(readings))
    warn(warnings_of(readings))
