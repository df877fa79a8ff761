"""fping's summaries, from `-c` and from `-C`, with or without `-q`, `-Q` and `-D`.

192.0.2.9 : xmt/rcv/%loss = 8/6/25%, min/avg/max = 0.010/0.018/0.050
192.0.2.9 : 0.012 - 0.011 0.010 0.012 - 0.010 0.013
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from math import isnan, nan

from losstomo_graph.importers.measurements.probe_log import ProbeLog, in_order
from losstomo_graph.importers.measurements.runs import Lines, RunLog, ToolRun, size_of
from losstomo_graph.importers.text.shapes import by_shape
from losstomo_graph.model.evidence import Counts, RoundTrips
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import is_address

_HOST = (
    r"\s*+(?:\^C)?(?:\[(?P<time>\d{9,11}\.\d+)\] )?(?P<name>\S++)(?: \((?P<address>[^\s()]++)\))?\s++:\s++"
)
_MS = r"(\d{1,9}+(?:\.\d{1,9}+)?)"
_SUMMARY = re.compile(
    _HOST + r"xmt/rcv/%(?:loss|return) = (?P<sent>\d{1,15})/(?P<received>\d{1,15})/"
    rf"(?:.*min/avg/max = {_MS}/{_MS}/{_MS}$)?"
)
_TIMES = re.compile(_HOST + r"(?P<times>(?:(?:-|\d++(?:\.\d++)?(?:e\+\d++)?)(?:\s++|$))++)$")
_PROBE = re.compile(
    _HOST + r"(?P<duplicate>duplicate for )?\[(?P<index>\d{1,15})\], "
    r"(?:(?P<size>\d++) bytes(?:, (?P<ms>\d{1,9}(?:\.\d{1,9})?) ms)?"
    r"(?:[^T]*+(?<=\()TTL (?P<ttl>\d{1,3})\))?)?"
)
_USUAL_REPLY = re.compile(  # a case of _PROBE, with fewer groups
    r"\[([0-9]{10}\.[0-9]++)\] ([!-~]++) ++: \[([0-9]{1,15}+)\], [0-9]++ bytes, "
    r"([0-9]{1,9}+(?:\.[0-9]{1,9}+)?) ms \([^T]*+$"
)
_INTERVAL = re.compile(r"\s*\[\d\d:\d\d:\d\d\]\s*$")
_NOTICE = re.compile(r"\s*ICMP .{1,80} for ICMP Echo sent to (\S+)")
_LOCAL_ERROR = re.compile(r"\s*(\S+?)\s*: error while sending ping")
_FAILED_LOOKUP = re.compile(
    r"\s*(\S+?)(?:: (?:Name or service not known|Temporary failure in name|No address associated"
    r"|nodename nor servname)| address not found)"
)
_VERDICT = re.compile(r"\s*(\S+) is (?:alive|unreachable)(?: \([\d.]+ ms\))?\s*$")
_TOTALS = re.compile(
    r"\s*[\d.]+ (?:targets|alive|unreachable|unknown addresses|timeouts|(?:other )?ICMP|ms \(|sec \()"
)
_OPENING = 64  # one of the first probes that comes up again opens another run
_NO_LINES = ProbeLog()  # of a quiet run
_NO_SUMMARY = (
    "fping's summary is missing (it goes to standard error), so the probes were counted line by line, for"
)


@dataclass(slots=True)
class _FpingRun(ToolRun):
    """What was printed about a target before its summary."""

    log: ProbeLog = field(default_factory=ProbeLog)
    opening: set[int] = field(default_factory=set)  # the numbers seen below `_OPENING`
    intervals: list[Counts] = field(default_factory=list)  # of each `-Q` summary


def is_mark(line: str) -> bool:
    times = _TIMES.match(line)
    return bool(
        (times and re.search(r"[-.:]", times["times"] + times["name"]))
        or any(mark.match(line) for mark in (_SUMMARY, _PROBE, _VERDICT))
    )


def parse(lines: Lines, found: RunLog) -> Lines:
    """Read every count, and yield the lines that are not fping's."""
    runs: dict[str, _FpingRun] = {}  # by the target's name
    unsent: Counter[str] = Counter()
    interval: set[str] | None = None  # the targets seen since the last `-Q` time stamp
    # Without -q, version 5 prints a line for each probe that left, and nothing for one that did not.
    lists_every_probe = False
    summarised: set[str] = set()  # since the last such line
    began = nan
    usual_reply, summary_of = by_shape(_USUAL_REPLY), by_shape(_SUMMARY)

    def run_of(time: str | None, name: str, address: str | None) -> _FpingRun:
        if name not in runs:
            runs[name] = _FpingRun(number, address or name, name, time=float(time) if time else None)
        return runs[name]

    def summarise(time: str | None, name: str, address: str | None, counts: Counts) -> None:
        nonlocal interval, lists_every_probe
        lists_every_probe &= name not in summarised  # else this is a later, quiet run
        if interval is not None and name not in interval:
            interval.add(name)
            run_of(time, name, address).intervals.append(counts)
            return
        interval = None  # the final summary covers all that came before it
        summarised.add(name)
        run = runs.pop(name, None) or ToolRun(
            number, address or name, name, time=float(time) if time else None
        )
        log = run.log if isinstance(run, _FpingRun) else _NO_LINES
        _add(run, log, counts, unsent.pop(name, 0), lists_every_probe, found)

    for number, line in lines:
        if usual := usual_reply(line):
            time, name, index, milliseconds = usual
            known, index = runs.get(name), int(index)
            if known and index >= _OPENING and (log := known.log).replies and not summarised:
                log.replies.append(index)
                log.reply_stamps.append(float(time))
                log.round_trips.append(float(milliseconds) / 1000)
                continue
        if summary := summary_of(line):
            time, name, address, sent, received, best, mean, worst = summary
            summed = RoundTrips(float(mean), float(best), float(worst)) if mean else None
            summarise(time, name, address, Counts(int(sent), int(sent) - int(received), None, summed))
        elif probe := _PROBE.match(line):
            time, name, address, duplicate, index, size, milliseconds, ttl = probe.groups()
            if duplicate:
                found.note(notes.DUPLICATES, name)
                continue
            if summarised:
                lists_every_probe, began = False, nan
                summarised.clear()
            index, stamp, run = int(index), float(time or nan), run_of(time, name, address)
            if index < _OPENING:
                if index in run.opening:
                    _add_unsummarised(runs.pop(name), unsent.pop(name, 0), lists_every_probe, found)
                    run, began = run_of(time, name, address), stamp
                began = stamp if isnan(began) else began
                if not run.opening:
                    run.log.began = began
                run.opening.add(index)
            if not size:
                lists_every_probe = True
                run.log.timeout(index, stamp)
                continue
            if not run.log.replies:
                run.size = size_of(size)
                lists_every_probe |= size == "64" and _is_ipv4(run)  # before version 5 it says 84
            run.log.reply(index, stamp, float(milliseconds or nan) / 1000, int(ttl) if ttl else None)
        elif listing := _TIMES.match(line):
            time, name, address, times = listing.groups()
            each = [nan if text == "-" else float(text) for text in times.split()]
            lost = bytes(map(isnan, each))
            summarise(time, name, address, Counts(len(lost), sum(lost), in_order(lost, round_trips=each)))
        elif _INTERVAL.match(line):
            interval = set()
        elif failure := _LOCAL_ERROR.match(line):
            unsent[failure[1]] += 1
        elif notice := _NOTICE.match(line):
            found.note(notes.NOTICES, notice[1])
        elif failure := _FAILED_LOOKUP.match(line):
            found.note(notes.FAILED_LOOKUP, failure[1])
        elif verdict := _VERDICT.match(line):
            found.note("fping ran without -c, and so gave no counts, for", verdict[1])
        elif not _TOTALS.match(line):
            yield number, line
    for name, run in runs.items():
        _add_unsummarised(run, unsent[name], lists_every_probe, found)


def _is_ipv4(run: ToolRun) -> bool:
    return is_address(run.target or "") and ":" not in (run.target or "")


def _add(run: ToolRun, log: ProbeLog, counts: Counts, unsent: int, all_listed: bool, found: RunLog) -> None:
    sent, received = counts.sent, counts.sent - counts.lost
    run.reply_ttl, run.round_trips = log.reply_ttl(), counts.round_trips
    if received > sent:
        found.note_run("Duplicate replies hide the loss, so the counts were skipped, for", run)
    elif not (log.replies or all_listed) or received != log.answered():
        found.add_counts(run, sent, received, unsent, probes=counts.probes)
    elif all_listed:
        unlisted = max(sent - received - len(log.timeouts), 0)
        last = max(max(log.replies, default=-1), max(log.timeouts, default=-1))
        pending = max(min(unlisted - unsent, sent - 1 - last), 0)
        found.add_counts(run, sent, received, unlisted - pending, pending, log.probes(None))
    else:
        pending = log.pending(sent)
        found.add_counts(run, sent, received, unsent, pending, log.probes(sent - pending))


def _add_unsummarised(run: _FpingRun, unsent: int, all_listed: bool, found: RunLog) -> None:
    log = run.log
    if run.intervals:
        counts = Counts.total(run.intervals)
        counts.round_trips = _over_intervals(run.intervals)
    else:
        received = log.answered()
        # Where each probe gets a line, one without it is still on its way, or never left.
        sent = received + len(log.timeouts) + unsent if all_listed else max(log.replies, default=-1) + 1
        counts = Counts(sent, sent - received)
        found.note_run(_NO_SUMMARY, run)
    _add(run, log, counts, unsent, all_listed, found)


def _over_intervals(intervals: list[Counts]) -> RoundTrips | None:
    timed = [(each.sent - each.lost, each.round_trips) for each in intervals if each.round_trips]
    if (replies := sum(count for count, _ in timed)) <= 0:
        return None
    mean = sum(count * times.mean for count, times in timed) / replies
    return RoundTrips(
        mean, min(times.best or 0 for _, times in timed), max(times.worst or 0 for _, times in timed)
    )
