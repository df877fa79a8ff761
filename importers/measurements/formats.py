"""Every format of routes and counts.

Scripts often write several tools' text into one file, so each text parser takes the lines that are
its own and passes on the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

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
    router_ping,
    scamper,
    traceroute,
    tracert,
    windows_ping,
)
from losstomo_graph.importers.measurements.runs import Lines, RunLog
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.json_record import has_keys
from losstomo_graph.importers.text.pasted import as_printed
from losstomo_graph.importers.text.shapes import samples
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.tool_lines import ToolLines, line_start
from losstomo_graph.model.reading import Reading


@dataclass(frozen=True)
class _TextParser:
    name: str
    is_mark: Callable[[str], bool]  # whether a line can only be this tool's
    parse: Callable[[Lines, RunLog], Lines]


# Strict grammars come first, and those that take any line inside a run come last.
_TEXT_PARSERS = (
    _TextParser("mtr-csv", hop_csv.MTR.is_mark, hop_csv.MTR.parse),
    _TextParser("trippy-csv", hop_csv.TRIPPY.is_mark, hop_csv.TRIPPY.parse),
    _TextParser("mtr-raw", mtr_raw.is_mark, mtr_raw.parse),
    _TextParser("mtr-xml", mtr_xml.is_mark, mtr_xml.parse),
    _TextParser("winmtr", hop_rows.WINMTR.is_mark, hop_rows.WINMTR.parse),
    _TextParser("winmtr", hop_rows.WINMTR_HTML.is_mark, hop_rows.WINMTR_HTML.parse),
    _TextParser("mikrotik", hop_rows.MIKROTIK.is_mark, hop_rows.MIKROTIK.parse),
    _TextParser("iperf3", iperf.is_mark, iperf.parse),
    _TextParser("mtr", mtr_report.is_mark, mtr_report.parse),
    _TextParser("pathping", pathping.is_mark, pathping.parse),
    _TextParser("nexttrace", nexttrace.is_mark, nexttrace.parse),
    _TextParser("tracert", tracert.is_mark, tracert.parse),
    _TextParser("traceroute", traceroute.is_mark, traceroute.parse),
    _TextParser("fping", fping.is_mark, fping.parse),
    _TextParser("ping", router_ping.CISCO.is_mark, router_ping.CISCO.parse),
    _TextParser("ping", router_ping.MIKROTIK.is_mark, router_ping.MIKROTIK.parse),
    _TextParser("ping", ping.is_mark, ping.parse),
    _TextParser("ping", windows_ping.is_mark, windows_ping.parse),
)


def _detect_text(name: str, source: Source) -> bool:
    lines = _samples(source.head)
    return any(any(map(parser.is_mark, lines)) for parser in _TEXT_PARSERS if parser.name == name)


@lru_cache(maxsize=1)
def _samples(head: str) -> list[str]:
    return [as_printed(line_start(line)) for line in samples(head).values()]


def _read_text(name: str, source: Source) -> Reading:
    found, lines, tools = RunLog(source), ToolLines(source), []
    for parser in _TEXT_PARSERS:
        if any(map(parser.is_mark, lines.samples)):
            tools.append(parser.name)
            lines.keep(parser.parse(lines, found))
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
    *(
        Format(name, partial(_detect_text, name), partial(_read_text, name))
        for name in dict.fromkeys(parser.name for parser in _TEXT_PARSERS)
    ),
)
