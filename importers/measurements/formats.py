"""Every format of routes and counts.

Scripts often write several tools' text into one file, so each text parser takes the lines that are
its own and passes on the rest.
"""

from collections.abc import Iterable
from functools import lru_cache, partial
from itertools import chain
from typing import Protocol

from losstomo_graph.importers.measurements import (
    fping,
    hop_csv,
    hop_rows,
    iperf,
    mtr_json,
    mtr_raw,
    mtr_report,
    mtr_xml,
    nexttrace,
    pathping,
    ping,
    pingplotter,
    router_ping,
    scamper,
    traceroute,
    tracert,
    windows_ping,
)
from losstomo_graph.importers.measurements.runs import Lines, RunLog
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.json_record import has_keys
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.tool_lines import SHAPES, ToolLines
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.memo import Memo


class _TextParser(Protocol):
    def is_mark(self, line: str) -> bool:
        """Whether the line can only be this tool's."""

    def parse(self, lines: Lines, found: RunLog) -> Lines:
        """Read every run into `found`, and yield the lines that belong to none."""


# Strict grammars come first, and those that take any line inside a run come last.
_TEXT_PARSERS: dict[str, list[_TextParser]] = {
    "mtr-csv": [hop_csv.MTR],
    "trippy-csv": [hop_csv.TRIPPY],
    "mtr-raw": [mtr_raw],
    "mtr-xml": [mtr_xml],
    "pingplotter": [pingplotter],
    "winmtr": [hop_rows.WINMTR, hop_rows.WINMTR_HTML],
    "mikrotik": [hop_rows.MIKROTIK],
    "iperf3": [iperf],
    "mtr": [mtr_report],
    "pathping": [pathping],
    "nexttrace": [nexttrace],
    "tracert": [tracert],
    "traceroute": [traceroute],
    "fping": [fping],
    "ping": [router_ping.CISCO, router_ping.MIKROTIK, ping, windows_ping],
}


_PARSERS = [parser for parsers in _TEXT_PARSERS.values() for parser in parsers]
_MARKED: Memo[str, tuple[_TextParser, ...]] = Memo(
    lambda line: tuple(parser for parser in _PARSERS if parser.is_mark(line))
)


def _parsers_of(lines: Iterable[str]) -> set[int]:
    """The ids of the parsers that know one of these lines for their tool's."""
    return set(map(id, chain.from_iterable(map(_MARKED.__getitem__, lines))))


@lru_cache(maxsize=1)
def _tools_in(head: str) -> set[str]:
    marked = _parsers_of(SHAPES.samples(head)[0])
    return {tool for tool, parsers in _TEXT_PARSERS.items() if not marked.isdisjoint(map(id, parsers))}


def _detect_text(name: str, source: Source) -> bool:
    return name in _tools_in(source.head)


def _read_text(name: str, source: Source) -> Reading:
    found, lines, tools = RunLog(source), ToolLines(source), []
    marked = _parsers_of(lines.samples)
    for tool, parsers in _TEXT_PARSERS.items():
        for parser in parsers:
            if id(parser) in marked:
                tools.append(tool)
                lines.keep(parser.parse(lines, found))
                marked = _parsers_of(lines.samples)
    for number, line in lines:
        found.skip_line(number, line)
    return found.reading("+".join(dict.fromkeys(tools)) or name)


def _detect_atlas(source: Source) -> bool:
    return has_keys(source, "prb_id|msm_id") or has_keys(source, "dst_name", "result")


def _read_atlas(source: Source) -> Reading:
    from losstomo_graph.importers.measurements import atlas  # with msgspec, which no other reader needs

    return atlas.read(source)


MEASUREMENT_FORMATS: tuple[Format, ...] = (
    Format("warts", scamper.detect_warts, scamper.read_warts),
    Format("scamper", scamper.detect, scamper.read),
    Format("atlas", _detect_atlas, _read_atlas),
    Format("mtr-json", mtr_json.detect, partial(mtr_json.read, "mtr-json")),
    Format("trippy-json", mtr_json.detect_trippy, partial(mtr_json.read, "trippy-json")),
    Format("iperf3-json", iperf.detect_json, iperf.read_json),
    *(Format(name, partial(_detect_text, name), partial(_read_text, name)) for name in _TEXT_PARSERS),
)
