"""Windows ping, in any language: only its shape is read, never its words.

    Pinging example.net [192.0.2.9] with 32 bytes of data:
    Reply from 192.0.2.9: bytes=32 time=4ms TTL=60
    Reply from 192.0.2.1: Destination host unreachable.

    Ping statistics for 192.0.2.9:
        Packets: Sent = 2, Received = 2, Lost = 0 (0% loss),

Windows counts a notice as received, as above. Here it is lost.
"""

import re
from collections import Counter

from losstomo_graph.importers.measurements.probe_log import in_order
from losstomo_graph.importers.measurements.runs import Lines, RunLog, ToolRun
from losstomo_graph.model.evidence import RoundTrips
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import bracketed_host, first_address

_Held = list[tuple[int, str]]

_COUNTS = re.compile(r"[^=\d]++=\s*(\d{1,15})[^=\d]++=\s*(\d{1,15})[^=\d]++=\s*(\d{1,15})(?:\s*\(.*|\W*)$")
_RUNNING = re.compile(
    r"^\s*+Pinging |[=<]\d{1,5}+\ ?[^\W\d]{2} TTL=\d{1,3}$|: [^\W\d]{2,9}[=<]\d{1,5}+[^\W\d]{2}$"
)
_VALUE = re.compile(r"[=<]\s*\d")
_TTL = re.compile(r"TTL=(\d{1,3})\b")
_ROUND_TRIP = re.compile(r"[=<] ?(\d{1,9}+) ?[^\W\d]{1,4}(?= TTL=|$)")
_TIMES = re.compile(r"[^=\d]++=\s*(\d{1,9}+) ?[^\W\d]{1,5}+" * 3 + r"\W*")
_SIZE = re.compile(r"(?<![\d.:A-Za-z%-])\d{1,5}(?![\d.:A-Fa-f-])")
_LOCAL_ERROR = re.compile(r"General failure|transmit failed|needs to be fragmented", re.I)
_FAILED_LOOKUP = re.compile(r"\s*Ping request could not find host (\S+?)\.\s")
_CHATTER = re.compile(r"\s*\(\D{0,20}\d+\s?%|(?:[^=]++=\s*\d){3}")


def is_mark(line: str) -> bool:
    """Whether it is a summary, or a header or reply, since a long run's summary lies far into its file."""
    return bool(
        _counts(line) or _FAILED_LOOKUP.match(line) or (_RUNNING.search(line) and first_address(line))
    )


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every run, and yield the lines that belong to none."""
    above: _Held = []
    every = _without_interim_summaries(list(lines))
    for index, (number, line) in enumerate(every):
        if (counts := _counts(line)) and above and (target := first_address(above[-1][1])):
            run = ToolRun(above[-1][0], target)
            run.round_trips = _summed_times(every[index + 1 : index + 4])
            yield from _read_run(run, above[:-1], *counts, found)
            above = []
        elif failure := _FAILED_LOOKUP.match(line):
            found.note(notes.FAILED_LOOKUP, failure[1])
        elif first_address(line) or not _CHATTER.match(line):
            above.append((number, line))
    yield from above


def _without_interim_summaries(lines: _Held) -> _Held:
    """Drop the summaries that Ctrl-Break prints while ping goes on. The last one covers them all."""
    dropped: set[int] = set()
    latest, interim = None, False
    for index, (_, line) in enumerate(lines):
        if _counts(line):
            if interim and latest:
                dropped |= {latest - 1, latest}
            latest, interim = index, False
        elif "Control-Break" in line:
            interim = True
        elif interim and first_address(line) and _SIZE.search(line) and not _VALUE.search(line):
            interim = False  # the header of another run
    return [line for index, line in enumerate(lines) if index not in dropped]


def _counts(line: str) -> tuple[int, int] | None:
    counts = _COUNTS.match(line)
    if counts and int(counts[1]) == int(counts[2]) + int(counts[3]):
        return int(counts[1]), int(counts[2])
    return None


def _summed_times(below: _Held) -> RoundTrips | None:
    """The minimum, maximum and average that follow a summary. They hold where replies were cut out."""
    for _, line in below:
        if times := _TIMES.fullmatch(line):
            best, worst, mean = map(float, times.groups())
            return RoundTrips(mean, best, worst)
    return None


def _read_run(run: ToolRun, above: _Held, sent: int, received: int, found: RunLog) -> Lines:
    """Read back from the summary to the header, and return what stands before that."""
    notices = unsent = 0
    lost, ttls, times = bytearray(), Counter[str](), list[float]()
    while above:
        number, line = above.pop()
        address, name = bracketed_host(line)
        if address and _VALUE.search(line):
            lost.append(False)
            ttls.update(_TTL.findall(line))
            times += map(float, _ROUND_TRIP.findall(line)[-1:])
        elif address and (size := _SIZE.search(line)):
            if address == run.target:
                run.line, run.target_name, run.size = number, name, int(size[0])
            break
        elif address:
            notices += 1
            lost.append(True)
        elif _LOCAL_ERROR.search(line):
            unsent += 1
        else:
            lost.append(True)
    # Fewer lines than replies means that some were cut out: then only the notices seen are taken off.
    answered = min(received, max(lost.count(False), received - notices))
    if answered < received:
        found.note_run(notes.NOTICES, run)
    run.reply_ttl = int(ttls.most_common(1)[0][0]) if ttls else None
    run.round_trips = run.round_trips or RoundTrips.of(times)
    found.add_counts(run, sent, answered, unsent, probes=in_order(bytes(lost[::-1])))
    return above
