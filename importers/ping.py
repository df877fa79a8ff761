"""ping from Linux, BSD, macOS and BusyBox. The counts come from the summary.

PING example.net (192.0.2.9) 56(84) bytes of data.
64 bytes from 192.0.2.9: icmp_seq=1 ttl=60 time=1.4 ms

--- example.net ping statistics ---
2 packets transmitted, 1 received, 50% packet loss, time 1001ms
"""

import re

from losstomo_graph.importers import notes
from losstomo_graph.importers.addresses import first_address, is_address
from losstomo_graph.importers.runs import Lines, Run, RunLog

_HEADER = re.compile(r"\s*PING (?P<name>[^\s(]*+) ?\((?:[^\s(]++ \()?(?P<address>[^\s()]++)\)(?P<rest>.*)")
_BSD6_HEADER = re.compile(r"\s*PING6?\([\d=+]+ bytes\) (?P<source>\S+) --> (?P<address>\S+)")
# Translations keep the dashes, and the order of the two counts.
_TITLE = re.compile(
    r"\s*(?:\^C)?-{3,4} ?(?:(\S*) ping6? statistics|(.{0,300}ping.{0,300}?)) ?-{3,4}\s*$", re.I
)
_COUNTS = re.compile(r"\D*+(\d{1,15})\D++(\d{1,15})\D.*%")
_ENGLISH_COUNTS = re.compile(r"\s*\d+ packets transmitted, \d+ (?:packets )?received")
_TIME = re.compile(r"\[(\d{9,11}\.\d+)\]")
_LOCAL_ERROR = re.compile(r"ping6?: (?:sendmsg|sendto|local error)", re.I)
_NOTICE = re.compile(r"unreachable|Time to live exceeded|Packet filtered|prohibited", re.I)
_FAILED_LOOKUP = re.compile(
    r"\s*ping6?: (?:(?:unknown host|cannot resolve|bad address) '?([^\s:']+)"
    r"|(\S+): (?:Name or service not known|Temporary failure in name|No address associated))"
)
_FAILURE = re.compile(r"\s*ping6?: (?!Warning)(.+)", re.I)
_CHATTER = re.compile(r"\s*(?:rtt |round-trip |pipe \d|PATTERN: )")
_UNFINISHED = "Ping runs without their closing summary were skipped, since their last losses are unknown"


def is_mark(line: str) -> bool:
    return any(mark.match(line) for mark in (_HEADER, _BSD6_HEADER, _ENGLISH_COUNTS, _FAILED_LOOKUP))


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every run, and return the lines that belong to none."""
    rest: Lines = []
    run: Run | None = None
    unsent, closing = 0, False
    for number, line in lines:
        if started := _start(number, line):
            _abandon(run, found)
            run, unsent, closing = started, 0, False
        elif title := _TITLE.match(line):
            target = title[1] or first_address(title[2] or "")
            if run and title[1] and not _is_about(run, title[1]):
                raise found.source.error(
                    f"This summary is for {title[1]}, but the run above it is for {run.target}.",
                    "Pings that run at the same time need a file each.",
                    number,
                )
            run, closing = run or Run(number, target), True
        elif (closing or _ENGLISH_COUNTS.match(line)) and (counts := _COUNTS.match(line)):
            run = run or Run(number)
            _summarise(run, line, unsent, found)
            found.add_counts(run, int(counts[1]), min(int(counts[1]), int(counts[2])), unsent)
            run, unsent, closing = None, 0, False
        elif failure := _FAILED_LOOKUP.match(line):
            found.note(notes.FAILED_LOOKUP, failure[1] or failure[2])
        elif _LOCAL_ERROR.search(line):
            unsent += 1
        elif failure := _FAILURE.match(line):
            found.note("ping reported an error", failure[1].strip())
        elif run:
            run.refused |= bool(_NOTICE.search(line))
            if run.time is None and (stamp := _TIME.match(line)):
                run.time = float(stamp[1])
        elif not _CHATTER.match(line):
            rest.append((number, line))
    _abandon(run, found)
    return rest


def _start(number: int, line: str) -> Run | None:
    if header := _BSD6_HEADER.match(line):
        return Run(number, header["address"], source=header["source"])
    if (header := _HEADER.match(line)) and is_address(header["address"]):
        source = re.match(r"\)? from (\S+?):?\s", header["rest"])
        return Run(number, header["address"], header["name"], source[1] if source else None)
    return None


def _is_about(run: Run, host: str) -> bool:
    """BSD's IPv6 header gives no name, so its summary may bring one."""
    if run.target_name is None and not is_address(host):
        run.target_name = host
    return host in (run.target, run.target_name) or first_address(host) == first_address(run.target or "")


def _summarise(run: Run, line: str, unsent: int, found: RunLog) -> None:
    errors = re.search(r"\+(\d{1,15}) errors", line)
    if run.target and (run.refused or (errors and int(errors[1]) > unsent)):
        found.note(notes.NOTICES, run.target)
    if run.target and re.search(r"[1-9]\d{0,15} duplicates", line):
        found.note(notes.DUPLICATES, run.target)


def _abandon(run: Run | None, found: RunLog) -> None:
    if run:
        found.note(_UNFINISHED, run.target or found.place(run.line))
