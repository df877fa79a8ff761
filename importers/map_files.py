"""One map from one file or several, such as `.cch` with `.al`, or ITDK's four."""

from collections.abc import Iterable

from losstomo_graph.errors import InputError
from losstomo_graph.importers.formats import read_sources
from losstomo_graph.importers.maps.itdk import ITDK
from losstomo_graph.importers.maps.map_builder import MapBuilder
from losstomo_graph.importers.maps.one_as import keep_one_as, read_one_as
from losstomo_graph.importers.maps.rocketfuel import ROCKETFUEL
from losstomo_graph.importers.maps.rocketfuel_aliases import add_aliases
from losstomo_graph.importers.maps.rocketfuel_intra import LATENCIES, WEIGHTS
from losstomo_graph.importers.text.source import PathName, open_sources
from losstomo_graph.importers.text.wording import quoted
from losstomo_graph.model.map import weights_of
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.progress import Progress, silent
from losstomo_graph.support.wording import plural


def read_map(
    paths: Iterable[PathName], format: str | None = None, progress: Progress = silent, asn: int | None = None
) -> Reading:
    """Routers with distinct keys, and distinct links between them, in the order of the files.

    With `asn`, only those of that autonomous system.
    """
    with paused_collector():
        sources = list(open_sources(paths))
        if asn and format in (None, ITDK.name) and sources and all(map(ITDK.detect, sources)):
            readings = [read_one_as(sources, asn, progress)]
        else:
            readings = read_sources(sources, format, progress, as_map=True)
        _refuse_misfits(readings)
        parts = [reading for reading in readings if not reading.details_only]
        merged = _merged(parts)
        for details in readings:
            if details.details_only:
                _add_details(merged, details)
        if asn:
            keep_one_as(merged, asn)

    warnings = [
        f"{reading.file}: {warning}" if len(readings) > 1 else warning
        for reading in readings
        for warning in reading.warnings
    ]
    merged.warnings = warnings + merged.warnings + _link_warnings(merged)
    merged.file = ", ".join(reading.file for reading in readings)
    return merged


def _refuse_misfits(readings: list[Reading]) -> None:
    for reading in readings:
        if not reading.routers:
            raise InputError(
                f"It holds measurements ({reading.format}), not a map.",
                "Give it to 'losstomo locate', whose --map stores the routes as a map.",
                file=reading.file,
            )
    formats = {reading.format for reading in readings if not reading.details_only}
    for reading in readings:
        if reading.details_only and reading.format not in formats:
            needed = ".cch file" if reading.format == ROCKETFUEL.name else ".nodes and .links files"
            raise InputError(
                "It only adds details to the routers of a map, and holds no links.",
                f"Import it in one command with its {needed}.",
                file=reading.file,
            )
        if reading.format in (WEIGHTS.name, LATENCIES.name) and ROCKETFUEL.name in formats:
            raise InputError(
                "An .intra file numbers routers differently from a .cch map, so the two cannot be joined.",
                "Import it as a map of its own.",
                file=reading.file,
            )


def _merged(parts: list[Reading]) -> Reading:
    first = parts[0]
    if len(parts) == 1:
        return Reading(first.format, first.file, first.routers, first.links)
    builder = MapBuilder("+".join(dict.fromkeys(part.format for part in parts)), first.file)
    for part in parts:
        for router in part.routers:
            known = builder.routers.get(router.key)
            if known is None:
                builder.add_router(router, None)
            elif known.name and router.name and known.name != router.name:
                raise InputError(
                    f"Router {quoted(router.key)} is {quoted(router.name)} here, but {quoted(known.name)} "
                    "in an earlier file, so the files are not parts of one map.",
                    "Import each as a map of its own.",
                    file=part.file,
                )
            else:
                known.add_details(router)
        part.routers = []

    linked = [part for part in parts if part.links]
    if len(linked) > 1:
        for part in linked:
            for link in part.links:
                link.reverse_weight = weights_of(link)[1]
                builder.add_link(link)
    merged = builder.finish(repeats_expected=True)
    if len(linked) == 1:
        merged.links = linked[0].links
    return merged


def _add_details(merged: Reading, details: Reading) -> None:
    if details.interface_names:
        found = add_aliases(merged.routers, details)
    else:
        found, extras = 0, {router.key: router for router in details.routers}
        for router in merged.routers:
            if extra := extras.get(router.key):
                router.add_details(extra)
                found += 1
    if not found:
        raise InputError(
            "Its routers cannot be matched to those of the map.",
            "Give the file that was published with this map, or leave it out.",
            file=details.file,
        )
    if unused := len(details.routers) - found:
        details.warnings.append(f"Left out {plural(unused, 'router')} not found on the map.")
    details.routers = []


def _link_warnings(merged: Reading) -> list[str]:
    if not merged.links:
        return ["The map has no links, so no tree can be carved from it."]
    unweighted = sum(link.weight is None for link in merged.links)
    if 0 < unweighted < len(merged.links):
        return [f"There is no weight on {unweighted:,} of the {len(merged.links):,} links."]
    return []
