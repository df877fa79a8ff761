"""ping from Linux in any language, BSD, macOS, BusyBox, Huawei and Nokia, and scamper's text.

The counts come from the summary.

PING example.net (192.0.2.9) 56(84) bytes of data.
64 bytes from 192.0.2.9: icmp_seq=1 ttl=60 time=1.4 ms

--- example.net ping statistics ---
2 packets transmitted, 1 received, 50% packet loss, time 1001ms
"""

import re
from dataclasses import dataclass, field
from math import nan

from losstomo_graph.importers.measurements.probe_log import ProbeLog, in_flight, in_order
from losstomo_graph.importers.measurements.runs import Lines, RunLog, ToolRun, size_of
from losstomo_graph.importers.text.shapes import by_shape
from losstomo_graph.model.evidence import Counts, RoundTrips
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import canonical, first_address, is_address

_HEADER = re.compile(
    r"\s*(?:PIN[GK]|[^\x00-\x7f]{2,9}(?:-[^\x00-\x7f]{2,9})?) "
    r"(?P<name>[^\s(]*+) ?\((?:[^\s(]++ \()?(?P<address>[^\s()]++)\)(?P<rest>.*)"
)
_OTHER_HEADERS = (
    re.compile(r"\s*PING6?\([\d=+]+ bytes\) (?P<source>\S+) --> (?P<address>\S+)"),  # BSD's IPv6
    re.compile(r"\s*ping (?:(?:from )?(?P<source>\S+) )?to (?P<address>\S+): \d+ byte packets"),  # scamper
    re.compile(r"\s*PING (?P<source>)(?P<address>[^\s(]+?) ?:? ++\d++ ++data bytes"),  # Huawei and Nokia
)
_SIZE = re.compile(r"[ (](\d{1,5})(?: ?\(\d+\) | ++data bytes| byte packets|=[\d+]+ bytes)")
_SCAMPER_REPLY = re.compile(r"\s*\d+ bytes from (\S+), seq=")
_PROBE = re.compile(
    r"(?:seq ?=|seq |Sequence=|: [^\s=]{1,20}+=(?=\d++ (?:ttl|TTL)=))(?P<number>\d{1,9})\b"
    r"(?:.{0,20}? (?:ttl ?|TTL|hlim|hop limit|aika elää)=(?P<ttl>\d{1,3})\b"
    r"(?: ++[^\s=]++ ?= ?(?P<ms>\d{1,9}(?:[.,]\d{1,9})?))?)?"
)
_USUAL_REPLY = by_shape(  # a case of _PROBE
    re.compile(
        r"\d++ bytes from [^=,^]+: icmp_seq=(\d{1,9}) ttl=(\d{1,3}) time=(\d{1,9}(?:\.\d{1,9})?) ms$", re.A
    )
)
_DURATION = re.compile(r"\D(\d{1,15}) ?[^\W\d]{1,4}$")  # only iputils gives one
# Translations keep the dashes, and the order of the two counts.
_TITLE = re.compile(
    r"\s*(?:\^C)?(?:-{1,4} ?(\S*) ping6? statistics ?-{1,4}|-{2,4} ?([^-\s].{0,300}?) ?-{2,4})\s*$", re.I
)
_COUNTS = re.compile(r"\D*+(\d{1,15})\D++(?:\d++ packets? bounced, )?(\d{1,15})\D.*%")
_ENGLISH_COUNTS = re.compile(
    r"(?<!\d)\d++ packet(?:s|\(s\))? transmitted, "
    r"(?:\d+ packets? bounced, )?\d+ (?:packet(?:s|\(s\))? )?received"
)
_NAME_BEFORE = re.compile(r"\s*+\S+(?::| \|) ")
_SPLIT_COUNT = re.compile(r"\s*(\d{1,15}) packet\(s\) (transmitted|received)$")  # Huawei's
_MS = r"(\d{1,9}(?:[.,]\d{1,9})?)"
_ROUND_TRIPS = (
    re.compile(rf"= ?{_MS}/{_MS}/{_MS}(?:/{_MS})?"),
    re.compile(rf"min = {_MS}ms, avg = {_MS}ms, max = {_MS}ms(?:, stddev = {_MS})?"),  # Nokia's
)
_TIME = re.compile(r"\[(\d{9,11}\.\d+)\]")
_LOCAL_ERROR = re.compile(r"ping6?: (?:sendmsg|sendto|sending packet|local error)", re.I)
_NOTICE = re.compile(r"unreachable|Time to live exceeded|Packet filtered|prohibited", re.I)
_FAILED_LOOKUP = re.compile(
    r"\s*(?:\S*/)?ping6?: (?:(?:unknown host|cannot resolve|bad address) '?([^\s:']+)"
    r"|(\S+): (?:Name or service not known|Temporary failure in name|No address associated))"
)
_FAILURE = re.compile(r"\s*(?:\S*/)?ping6?: (?!Warning)(.+)", re.I)
_CHATTER = re.compile(r"\s*(?:rtt |round-trip |pipe \d|PATTERN: |[\d.]+% packet loss$)")
_NO_ROUTE = re.compile(r"\s*(?:\S*/)?ping6?: connect: ")
_UNFINISHED = (
    "Ping runs without their closing summary were skipped, since their last losses are unknown (end ping "
    "with -c or Ctrl-C)"
)
_QUIET = (
    "If -w or Ctrl-C ended ping, its few lost probes may only have been on their way (use -c, or leave out "
    "-q), for"
)
_INTERRUPTED = "Ctrl-C ended ping, so its one lost probe may only have been on its way, for"


@dataclass
class _PingRun(ToolRun):
    unsent: int = 0
    interrupted: bool = False
    noticed: bool = False  # scamper's summary counts any router's notice as received
    from_one: bool = False  # it numbers its probes from 1
    log: ProbeLog = field(default_factory=lambda: ProbeLog(wraps=True))


def is_mark(line: str) -> bool:
    marks = _SPLIT_COUNT, _FAILED_LOOKUP, _NO_ROUTE
    return bool(_start(0, line) or (_ENGLISH_COUNTS.search(line) and '"' not in line)) or any(
        mark.match(line) for mark in marks
    )


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every run, and yield the lines that belong to none."""
    run: _PingRun | None = None
    abandoned: _PingRun | None = None  # whose place `run` took
    closing, sent = False, None
    quiet: tuple[str, int, float] | None = None  # of a run without replies listed: target, lost, period
    kept: Counts | None = None  # of the run that has just ended
    for number, line in lines:
        if run and not closing and (usual := _USUAL_REPLY(line)):
            run.log.reply(int(usual[0]), nan, float(usual[2]) / 1000, int(usual[1]))
            continue
        if run and "=" in line and not closing and _read_line(run, line):
            continue
        if started := _start(number, line):
            started.size = size_of(size[1]) if (size := _SIZE.search(line)) else None
            if run and not run.target:
                started.unsent, run = run.unsent, None
            _abandon(run, found)
            run, abandoned, closing, sent = started, run, False, None
        elif (title := _TITLE.match(line)) and (title[2] is None or _is_translated_title(title[2], run)):
            if run and run.target and title[1] and not _is_about(run, title[1]):
                if abandoned:
                    raise found.source.error(
                        f"This summary is for {title[1]}, but the run above it is for {run.target}.",
                        "Pings that run at the same time need a file each.",
                        number,
                    )
                _abandon(run, found)
                run = None
            run, closing = run or _PingRun(number), True
            run.target = run.target or title[1] or first_address(title[2] or "")
            run.interrupted |= "^C" in line
        elif (count := _SPLIT_COUNT.match(line)) and count[2] == "transmitted":
            sent = count[1]
        elif counts := ((sent, count[1]) if count and sent else _counts(line, closing)):
            run = run or _PingRun(number)
            kept, quiet = _summarise(run, line, int(counts[0]), int(counts[1]), found)
            run, abandoned, closing, sent = None, None, False, None
        elif failure := _FAILED_LOOKUP.match(line):
            found.note(notes.FAILED_LOOKUP, failure[1] or failure[2])
        elif _NO_ROUTE.match(line):
            found.note(notes.LOCAL_ERROR, found.place(number))
        elif _LOCAL_ERROR.search(line):
            run = run or _PingRun(number)  # standard error may come before the buffered header
            run.unsent += 1
        elif failure := _FAILURE.match(line):
            found.note("ping reported an error", failure[1].strip())
        elif run:
            _read_line(run, line)
            run.refused |= bool(_NOTICE.search(line))
        elif kept and (times := round_trips_in(line)):
            if not kept.probes or kept.probes.round_trip is None:
                kept.round_trips = times
            if quiet and quiet[1] <= in_flight((times.worst or 0) / 1000, quiet[2]):
                found.note(_QUIET, quiet[0])
            kept = None
        elif not _CHATTER.match(line):
            yield number, line
    _abandon(run, found)


def round_trips_in(line: str) -> RoundTrips | None:
    """The times in the line that sums them up.

    >>> round_trips_in("rtt min/avg/max/mdev = 1.0/2.0/4.0/0.5 ms")
    RoundTrips(mean=2.0, best=1.0, worst=4.0, deviation=0.5)
    """
    if "xmt/" in line or not (found := _ROUND_TRIPS[0].search(line) or _ROUND_TRIPS[1].search(line)):
        return None
    best, mean, *others = (float(each.replace(",", ".")) for each in found.groups() if each)
    return RoundTrips(mean, best, *others)


def _counts(line: str, closing: bool) -> tuple[str, str] | None:
    """The numbers sent and received. A host's name may stand before them, or even run into the first."""
    english = _ENGLISH_COUNTS.search(line) if "transmitted" in line else None
    start = english.start() if english else name.end() if (name := _NAME_BEFORE.match(line)) else 0
    if not ((english or closing) and (counts := _COUNTS.match(line, start))):
        return None
    if not (start and line[start - 1].strip(" \t:|") and (stated := re.search(r"([\d.]+)%", line[start:]))):
        return counts[1], counts[2]
    tails = (counts[1][cut:] for cut in range(len(counts[1])) if counts[1][cut] != "0")
    whole = int(stated[1].partition(".")[0] or 0)
    fitting = [sent for sent in tails if abs(100 * (1 - int(counts[2]) / int(sent)) - whole) <= 1]
    return (fitting[-1], counts[2]) if fitting else None


def _is_translated_title(text: str, run: ToolRun | None) -> bool:
    hosts = (run.target, run.target_name) if run else ()
    return "ping" in text.lower() or any(host and host in text for host in hosts)


def _read_line(run: _PingRun, line: str) -> bool:
    """Record the line, and return whether it is about one probe."""
    run.interrupted |= "^C" in line
    stamp = float(found[1]) if (found := _TIME.match(line)) else nan
    if found and run.time is None:
        run.time = stamp
    if not (probe := _PROBE.search(line)):
        return False
    number, ttl, milliseconds = probe.groups()
    if run.target and (reply := _SCAMPER_REPLY.match(line)) and canonical(reply[1]) != canonical(run.target):
        run.noticed = True
    elif ttl:
        run.log.reply(int(number), stamp, float((milliseconds or "nan").replace(",", ".")) / 1000, int(ttl))
    else:
        run.refused |= bool(_NOTICE.search(line))
        run.log.timeout(int(number), stamp)
    return True


def _start(number: int, line: str) -> _PingRun | None:
    if (header := _HEADER.match(line)) and is_address(header["address"]):
        if not (line.lstrip().startswith("PING") or _SIZE.search(line)):
            return None
        source = re.match(r"\)? from (?!::\s)(\S+?):?\s", header["rest"])
        return _PingRun(number, header["address"], header["name"], source=source[1] if source else None)
    for layout in _OTHER_HEADERS:
        if header := layout.match(line):
            routers = header["source"] == ""
            return _PingRun(number, header["address"], source=header["source"] or None, from_one=routers)
    return None


def _is_about(run: ToolRun, host: str) -> bool:
    """Whether the summary's host is the run's target. If the header gave no name, the run takes this one."""
    if run.target_name is None and not is_address(host):
        run.target_name = host
    return host in (run.target, run.target_name) or first_address(host) == first_address(run.target or "")


def _summarise(
    run: _PingRun, line: str, sent: int, received: int, found: RunLog
) -> tuple[Counts | None, tuple[str, int, float] | None]:
    """Keep and return the counts. Of a lossy run with -q, also return its target, lost and period."""
    answered = run.log.answered()
    received = min(sent, answered if run.noticed else received)
    errors = re.search(r"(\d{1,15}) (?:errors|packets? bounced)", line)
    if run.target and (run.refused or run.noticed or (errors and int(errors[1]) > run.unsent)):
        found.note(notes.NOTICES, run.target)
    if run.target and re.search(r"[1-9]\d{0,15} duplicates", line):
        found.note(notes.DUPLICATES, run.target)
    duration = _DURATION.search(line.partition("%")[2])
    run.log.first = 1 if (duration or run.from_one) and 0 not in run.log.replies else 0  # iputils starts at 1
    run.reply_ttl = run.log.reply_ttl()
    period = int(duration[1]) / 1000 / (sent - 1) if duration and sent > 1 else None
    pending = run.log.pending(sent, period) if answered == received else 0
    if stated := re.search(r"(\d{1,15}) (?:packets? )?pending", line):  # scamper's
        pending = min(int(stated[1]), sent - received)
    if run.target and run.interrupted and not pending and sent - run.unsent - received == 1:
        found.note(_INTERRUPTED, run.target)
    probes, run.round_trips = run.log.probes(sent - pending), run.log.summed_up()
    if probes and probes.time is None and period and (start := found.start_of(run)) is not None:
        probes.time = in_order(probes.lost.tobytes(), start, period).time
    counts = found.add_counts(run, sent, received, run.unsent, pending, probes)
    doubtful = received < sent and not run.log.replies
    return counts, (run.target, sent - received, period) if doubtful and run.target and period else None


def _abandon(run: _PingRun | None, found: RunLog) -> None:
    if run and run.unsent:
        found.note_run(notes.LOCAL_ERROR, run)
    if run:
        found.note_run(_UNFINISHED, run)
