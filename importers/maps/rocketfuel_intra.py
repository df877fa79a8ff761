"""Rocketfuel's backbone maps, `weights.intra` and `latencies.intra`: one row per direction of a link.

    New+York,+NY236 London217 3

The whole word is the router's key. Its number looks like a uid of the `.cch` map, but mostly is not one.
"""

import re
from functools import partial
from pathlib import PurePath

from losstomo_graph.importers.maps.map_builder import MapBuilder
from losstomo_graph.importers.maps.rocketfuel import place_name
from losstomo_graph.importers.maps.router_count import require_few_routers
from losstomo_graph.importers.text import cells
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.record_lines import LineGrammar, cut_off_warnings
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.map import Link
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import plural

_ROW = LineGrammar(
    re.compile(r"(\S++)(?<=\d)\s++(\S++)(?<=\d)\s++([-+]?[\d.,]++(?:e[-+]?\d++)?|nan|inf)"),
    opening=re.compile(r"\S*,\+\S*\d\s"),
    example="New+York,+NY236 London217 3",
)
_PLACE_WITH_COUNTRY = re.compile(r"[A-Za-z],\+[A-Za-z+]{1,40}\d+\s")


def _detect_weights(source: Source) -> bool:
    # Without either sign, `r1 r2 10` is a plain edge list.
    marked = ".intra" in PurePath(source.name).name or _PLACE_WITH_COUNTRY.search(source.head)
    return bool(marked) and _ROW.detect(source)


def _detect_latencies(source: Source) -> bool:
    """Whether the file's name says latencies. Its content looks like that of weights."""
    return "latenc" in PurePath(source.name).name.lower() and _detect_weights(source)


def _read(source: Source, *, latencies: bool) -> Reading:
    require_few_routers(source, (key for _, record in _ROW.records(source) for key in record.group(1, 2)))
    builder = MapBuilder((LATENCIES if latencies else WEIGHTS).name, source.name)
    directions = set()
    for line, record in _ROW.records(source):
        a, b, value = record.groups()
        try:
            link = Link(a, b, latency=cells.latency(value)) if latencies else Link(a, b, cells.weight(value))
        except cells.CellError as error:
            raise error.at(source, line) from None
        for key in (a, b):
            builder.router(key).place = place_name(key.rstrip("0123456789"))
        builder.add_link(link)
        directions.add((a, b))
    reading = builder.finish(repeats_expected=True)
    if one_way := sum((b, a) not in directions for a, b in directions):
        reading.warnings.append(
            f"Kept {plural(one_way, 'link')} listed in one direction only. The file may be cut off."
        )
    if not latencies and "weight" not in PurePath(source.name).name.lower():
        reading.warnings.append(f"Read the numbers as weights. For latencies, use --format {LATENCIES.name}.")
    reading.warnings += cut_off_warnings(source)
    return reading


WEIGHTS = Format("rocketfuel-weights", _detect_weights, partial(_read, latencies=False))
LATENCIES = Format("rocketfuel-latencies", _detect_latencies, partial(_read, latencies=True))
