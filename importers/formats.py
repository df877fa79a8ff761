"""Every format that can be read, and the choice among them by content."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from losstomo_graph.errors import InputError
from losstomo_graph.importers.maps.edge_list import EDGE_LIST, is_link_table
from losstomo_graph.importers.maps.gml import GML
from losstomo_graph.importers.maps.graphml import GRAPHML
from losstomo_graph.importers.maps.itdk import ITDK
from losstomo_graph.importers.maps.link_state.adverts import Dump
from losstomo_graph.importers.maps.link_state.database import joined
from losstomo_graph.importers.maps.link_state.isis import ISIS
from losstomo_graph.importers.maps.link_state.ospf import OSPF
from losstomo_graph.importers.maps.netbox import NETBOX
from losstomo_graph.importers.maps.node_link import NODE_LINK
from losstomo_graph.importers.maps.rocketfuel import ROCKETFUEL, ROCKETFUEL_ALIASES
from losstomo_graph.importers.maps.rocketfuel_intra import LATENCIES, WEIGHTS
from losstomo_graph.importers.measurements.formats import MEASUREMENT_FORMATS
from losstomo_graph.importers.tables.observation_table import OBSERVATION_TABLE
from losstomo_graph.importers.text.decoding import is_other_code_page
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.json_stream import JSON_START, json_values
from losstomo_graph.importers.text.source import PathName, Source, open_sources
from losstomo_graph.importers.text.tool_lines import SHAPES
from losstomo_graph.importers.text.wording import quoted
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.lookalikes import lookalikes, name_key
from losstomo_graph.support.notes import Notes
from losstomo_graph.support.progress import Progress, silent
from losstomo_graph.support.wording import plural

# In the order tried: the looser a format's signs, the later it comes.
FORMATS: tuple[Format, ...] = (
    GRAPHML,
    GML,
    OSPF,
    ISIS,
    NETBOX,
    ITDK,
    ROCKETFUEL,
    *MEASUREMENT_FORMATS,
    ROCKETFUEL_ALIASES,
    NODE_LINK,
    OBSERVATION_TABLE,
    LATENCIES,
    WEIGHTS,
    EDGE_LIST,
)
FORMAT_NAMES: tuple[str, ...] = tuple(sorted({format.name for format in FORMATS}))

_MOST_NAMED = 5  # of the files that were skipped
_LOOKALIKES = (
    "Some names differ only in case or Unicode form, and were read as different routers. If they are one, "
    "spell them alike"
)


def read_source(source: Source, format: str | None = None) -> Reading:
    """Read one file, in the named format or the one that its content shows."""
    SHAPES.forget()
    reading = _read(source, _detected(source, FORMATS if format is None else _named(format)), format)
    return joined([reading]) if isinstance(reading, Dump) else reading


def _read(source: Source, chosen: Format | None, format: str | None) -> Reading:
    if chosen is None:
        if format is None:
            raise _unknown_format(source)
        source.require_text()
        chosen = _named(format)[0]
    with paused_collector():
        reading = chosen.read(source)
    # Tools write addresses, which are ASCII in any code page. People write names.
    if chosen not in MEASUREMENT_FORMATS and is_other_code_page(source.head_bytes):
        reading.warnings.append(
            "The file is not UTF-8 and was read as Windows-1252, so names may be garbled. Save it as UTF-8."
        )
    return reading


def read_files(
    paths: Iterable[PathName], format: str | None = None, progress: Progress = silent
) -> list[Reading]:
    """Read files, folders and archives. The first reading's warnings name the files that they skip."""
    if format is not None:
        _named(format)
    return read_sources(list(open_sources(paths)), format, progress)


def read_sources(
    sources: Sequence[Source], format: str | None, progress: Progress, *, as_map: bool = False
) -> list[Reading]:
    """The same for files that are open.

    A table headed `source,target,loss` holds measurements, unless it is read `as_map`.
    """
    candidates = FORMATS if format is None else _named(format)
    readings, skipped, refused = [], [], []
    SHAPES.forget()
    with paused_collector():
        for source in _unpacked(sources, progress):
            chosen = _detected(source, candidates)
            if as_map and chosen is OBSERVATION_TABLE and not format and is_link_table(source):
                chosen = EDGE_LIST
            if source.in_folder and chosen is None:
                skipped.append(source.name)
                continue
            try:
                readings.append(_read(source, chosen, format))
            except InputError as error:
                if as_map or not source.in_folder:
                    raise
                refused.append(error)
        readings = _with_dumps_joined(readings, as_map)
    # A log of weeks has the odd file that was cut short. Where most are broken, the user must mend them.
    if refused and len(refused) >= len(readings):
        raise refused[0]
    names = ", ".join(skipped[:_MOST_NAMED]) + (", ..." if len(skipped) > _MOST_NAMED else "")
    unread = f"{plural(len(skipped), 'file')} not in {f'the format {format}' if format else 'a known format'}"
    if not readings:
        problem = f"Found only {unread}: {names}." if skipped else "No file was given."
        raise InputError(problem, "Name a file to see why it cannot be read." if skipped else "Name one.")
    if skipped:
        readings[0].warnings.append(f"Skipped {unread}: {names}.")
    if refused:
        readings[0].warnings.append(
            f"Skipped {plural(len(refused), 'file')} that cannot be read. {refused[0]}"
        )
    readings[0].warnings += _lookalike_warnings(readings)
    return readings


def _with_dumps_joined(readings: list[Reading], as_map: bool) -> list[Reading]:
    """The readings, with all the link-state databases of a protocol as one map."""
    dumps = [each for each in readings if isinstance(each, Dump)]
    formats = dict.fromkeys(dump.format for dump in dumps)
    if as_map and len(formats) > 1:
        raise InputError("The files are of OSPF and of IS-IS.", "Import each protocol as a map of its own.")
    maps = [joined([dump for dump in dumps if dump.format == format]) for format in formats]
    return maps + [each for each in readings if not isinstance(each, Dump)]


def _unpacked(sources: Sequence[Source], progress: Progress) -> Iterator[Source]:
    before, total = 0, sum(source.size for source in sources)

    def report(before: int, done: int) -> None:
        progress("Reading", before + done, total)

    for source in sources:
        source.on_read = partial(report, before)
        if source.is_archive:
            from losstomo_graph.importers.text.archives import contents

            yield from contents(source)
        else:
            yield source
        before += source.size
        source.forget_head()


def _lookalike_warnings(readings: list[Reading]) -> list[str]:
    """Warn of names that differ only in case or Unicode form. Addresses and programs' ids are not checked."""
    names: list[Sequence[str]] = []
    for reading in readings:
        names += [each.path or (each.receiver,) for each in reading.observations]
        sources = {each.server for each in reading.observations} | {each.source for each in reading.routes}
        names.append(list(filter(None, sources)))
        if reading.format == EDGE_LIST.name:
            names.append([router.key for router in reading.routers])
    notes = Notes()
    for group in lookalikes(names):
        if readings[0].format != EDGE_LIST.name and len(set(map(name_key, group))) == 1:
            continue  # in measurements, these are one name
        by_case = len({name.lower() for name in group}) == 1
        notes.add(_LOOKALIKES, " / ".join(map(quoted if by_case else ascii, group)))
    return notes.sentences()


def _named(name: str) -> tuple[Format, ...]:
    formats = tuple(format for format in FORMATS if format.name == name.lower())
    if not formats:
        raise InputError(f"There is no format {quoted(name)}.", f"Choose from {', '.join(FORMAT_NAMES)}.")
    return formats


def _detected(source: Source, formats: Iterable[Format]) -> Format | None:
    return next((format for format in formats if format.detect(source)), None)


def _unknown_format(source: Source) -> InputError:
    source.require_text()
    start = source.head.lstrip()
    if start[:15].lower().startswith(("<!doctype html", "<html")):
        return source.error("This is a web page, not data.", "Download the raw file instead.")
    if JSON_START.match(start):
        next(json_values(source), None)  # broken JSON has a better message of its own
        return source.error(
            "This JSON is in no known format.",
            "Give the JSON of mtr, Trippy, scamper, iperf3 or RIPE Atlas as they write it, or a node-link "
            "map, or the JSON of Cytoscape, NetBox or FRR's OSPF.",
        )
    first_line = start.partition("\n")[0]
    return source.error(
        f"The format is not recognised; the file starts with {quoted(first_line)}.",
        "A table needs a header, such as 'path,sent,lost', 'receiver,sent,lost' or 'source,target'. "
        f"Otherwise give --format, one of {', '.join(FORMAT_NAMES)}.",
    )
