"""One autonomous system out of a larger map."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from losstomo_graph.errors import InputError
from losstomo_graph.importers.maps.itdk import LINES, ItdkReader
from losstomo_graph.importers.text.record_lines import cut_off_warnings
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.progress import Progress

_NODE = re.compile(r"N\d+")
_REMEDY = "Check the number. An ITDK needs its .nodes.as file, and a graph an attribute 'asn' on its nodes."


def read_one_as(sources: Sequence[Source], asn: int, progress: Progress) -> Reading:
    """An ITDK's routers in this AS, with the links among them. The rest streams past, and is never held.

    A first pass finds the routers, since the lines that give each one's AS may come after those that use it.
    """
    marked = re.compile(rf"^[ \t]*node\.AS[ \t]+(N\d+):?[ \t]+{asn}(?!\S)", re.MULTILINE)
    keep = {
        key
        for source in _watched(sources, partial(progress, f"Finding AS {asn}"))
        for _, block in source.blocks()
        if "node.AS" in block
        for key in marked.findall(block)
    }
    name = ", ".join(source.name for source in sources)
    if not keep:
        raise _none_in(asn, name)
    reader, warnings = ItdkReader(name, keep), []
    for source in _watched(sources, partial(progress, "Reading")):
        for line, record in LINES.records(source):
            if not keep.isdisjoint(_NODE.findall(record[0])):
                reader.add(record, source, line)
        warnings += cut_off_warnings(source)
    reading = reader.finish()
    for router in reading.routers:
        router.asn = asn  # a junction has no line of its own
    reading.warnings += warnings
    return reading


def keep_one_as(reading: Reading, asn: int) -> None:
    """Take from a map the routers of other autonomous systems, and their links."""
    reading.routers = [router for router in reading.routers if router.asn == asn]
    keep = {router.key for router in reading.routers}
    reading.links = [link for link in reading.links if link.a in keep and link.b in keep]
    if not keep:
        raise _none_in(asn, reading.file)


def _watched(sources: Sequence[Source], progress: Callable[[int, int], None]) -> Iterator[Source]:
    before, total = 0, sum(source.size for source in sources)
    for source in sources:
        source.on_read = partial(lambda before, done: progress(before + done, total), before)
        yield source
        before += source.size


def _none_in(asn: int, file: str) -> InputError:
    return InputError(f"No router is known to be in AS {asn}.", _REMEDY, file=file)
