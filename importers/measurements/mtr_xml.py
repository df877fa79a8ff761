"""`mtr --xml`. It is read tag by tag, since runs get joined and old versions do not write valid XML.

<MTR SRC="web" DST="192.0.2.9" PSIZE="64" TESTS="100">
    <HUB COUNT="1" HOST="192.0.2.9"> <Loss>4.0%</Loss> <Snt>100</Snt> </HUB>
</MTR>
"""

import re
from html import unescape

from losstomo_graph.errors import InputError
from losstomo_graph.importers.measurements.hop_table import TIME_COLUMNS, HopTable, add_table, note_message
from losstomo_graph.importers.measurements.runs import Lines, RunLog, size_of

_ROOT = re.compile(r"<MTR\s++[A-Z]++=")
_TAG = re.compile(r"<(/?[\w%]++)([^<>]*+)>([^<]*+)")
_ATTRIBUTE = re.compile(r"""\b(\w++)=(?:"([^"]*+)"|'([^']*+)'|(\S*+))""")
_FIGURE = re.compile(r"\s*+(\d{1,15}(?:[.,]\d{0,6})?)%?\s*")
_COLUMNS = {"Loss": "Loss%"} | {name: name for name in ("Loss%", "Snt", "Drop", "Rcv", *TIME_COLUMNS)}


def is_mark(line: str) -> bool:
    return bool(_ROOT.search(line))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every run, and yield the lines that belong to none."""
    run, ttl = None, 0
    figures: dict[str, float] = {}
    for number, line in lines:
        is_message = note_message(line, found)
        if not (run or is_mark(line)):
            if not (is_message or line.lstrip().startswith("<?xml")):
                yield number, line
            continue
        for tag, inside, text in _TAG.findall(line):
            attributes = {name: unescape("".join(value)) for name, *value in _ATTRIBUTE.findall(inside)}
            if tag == "MTR":
                if run:
                    raise _broken(found, run.line)
                run = HopTable(number, attributes.get("DST") or None, source=attributes.get("SRC") or None)
                run.size = size_of(attributes.get("PSIZE"))
            elif run and tag == "HUB":
                if not re.fullmatch(r"\d{1,3}", attributes.get("COUNT", "")):
                    raise _broken(found, number)
                ttl, figures = int(attributes["COUNT"]), {}
                run.host(ttl, attributes.get("HOST", ""))
            elif run and tag in _COLUMNS:
                if not (figure := _FIGURE.fullmatch(text)):
                    raise _broken(found, number)
                figures[_COLUMNS[tag]] = float(figure[1].replace(",", "."))
            elif run and tag == "/HUB":
                run.figures(ttl, figures, decimals=1)
            elif run and tag == "/MTR":
                add_table(run, found)
                run = None
    if run:
        raise _broken(found, run.line)


def _broken(found: RunLog, line: int) -> InputError:
    return found.source.error("mtr's XML is cut off or broken.", "Save its whole output, unchanged.", line)
