"""The runs of a measuring tool, logged as routes and counts. Every reader of measurements fills one in."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from itertools import chain, repeat
from operator import attrgetter
from typing import ClassVar

from losstomo_graph.errors import InputError
from losstomo_graph.importers.measurements.commands import Command, Commands
from losstomo_graph.importers.measurements.file_times import time_in_name
from losstomo_graph.importers.text.cells import moment
from losstomo_graph.importers.text.limits import MAX_PROBES, MAX_RESPONDERS, MAX_TTL
from losstomo_graph.importers.text.pasted import without_timestamp
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.evidence import (
    Counts,
    Flow,
    Hop,
    Observation,
    Probes,
    RoundTrips,
    Route,
    unnamed_target,
)
from losstomo_graph.model.reading import Reading
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import AT_HOP, canonical, is_masked

_COMMAND = re.compile(
    r"(?:^|[>#$%] ?)(?:sudo |/?tool[ /]|/)?"
    r"(?:trace(?:rt|route|path)|mtr|(?:f|path)?ping|nexttrace|trip|iperf3)6? "
)

_ASN = re.compile(r"AS[1-9]\d{0,9}\b")
_PENDING = "The last probes are not counted, since their replies may still have been on their way, for"
_NAMED_TIME = "Times were taken from the names of files, and read as UTC"
_FLOWS: tuple[Flow, ...] = ("icmp", "udp", "tcp")

Lines = Iterable[tuple[int, str]]
shared_hop = lru_cache(maxsize=2**16)(Hop)  # a million traces cross few routers
_SILENT = Hop()
_NOT_IPV4 = re.compile(r"[^\d.]")  # every mask has such a character
_responders = attrgetter("responders")
_route_fields = attrgetter(*(each.name for each in fields(Route)))


@lru_cache(maxsize=2**6)
def flow_of(method: str | None) -> Flow | None:
    """
    >>> flow_of("ICMP"), flow_of("udp-paris"), flow_of(None)
    ('icmp', 'udp', None)
    """
    return next((flow for flow in _FLOWS if method and method.lower().startswith(flow)), None)


def size_of(text: str | None) -> int | None:
    """A probe's size in bytes. None for anything but a number, such as mtr's random size."""
    return int(text) if text and text.isdecimal() and len(text) < 6 else None


@dataclass(slots=True, eq=False)
class ToolRun:
    """One run of a tool toward one target, as far as it has been read."""

    round_trip: ClassVar[bool] = True
    line: int
    target: str | None = None
    target_name: str | None = None
    source: str | None = None
    source_name: str | None = None
    time: float | None = None
    size: int | None = None  # as in Observation
    flow: Flow | None = "icmp"
    reply_ttl: int | None = None
    refused: bool = False  # a router answered with an "unreachable" notice
    round_trips: RoundTrips | None = None  # to the target
    port: int | None = None
    may_be_router: bool = False  # as in Observation

    def other_name(self, key: str) -> str | None:
        """The name by which the target was asked for, unless that only spells its key."""
        name = self.target_name
        return name if name and name != key and canonical(name) != key else None


@dataclass(slots=True)
class TraceRun(ToolRun):
    """A run whose probes had a limited TTL, so that it shows a route."""

    sustained: ClassVar[bool] = False  # this, `skips` and `guessed` are as in Route
    skips: bool = False
    guessed: bool = False
    by_ttl: dict[int, Hop] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)  # by address
    usual: bool = False  # `by_ttl` rises, and each hop is one address that answered every probe
    replies: list[str] = field(default_factory=list)  # as in Route
    hop_round_trips: dict[int, RoundTrips] = field(default_factory=dict)  # by TTL
    owners: dict[str, str] = field(default_factory=dict)  # as in Reading

    def tell_masked_apart(self) -> None:
        """Give each masked router a key of its own, from its place and the last router before it."""
        hosts = chain.from_iterable(map(_responders, self.by_ttl.values()))
        if self.usual or not _NOT_IPV4.search("".join(hosts)):
            return
        before = self.source or "the source"
        for ttl, hop in sorted(self.by_ttl.items()):
            if not any(map(is_masked, hop.responders)):
                before = hop.responders[0] if hop.responders else before
            elif not (ttl == self.last_ttl and self.target in hop.responders):
                keys = {
                    each: f"{each}{AT_HOP}{ttl} after {before}" for each in hop.responders if is_masked(each)
                }
                self.by_ttl[ttl] = hop._replace(
                    responders=tuple(keys.get(each, each) for each in hop.responders)
                )
                self.owners |= {key: self.owners[each] for each, key in keys.items() if each in self.owners}

    def timed(self, ttl: int, milliseconds: Iterable[float | str]) -> None:
        """Record the round trips of some replies at this TTL."""
        for each in milliseconds:
            self.replies += str(ttl), str(float(each))

    def add(self, ttl: int, hop: Hop) -> None:
        """Add to the responders and the probes of `ttl`."""
        self.usual = False
        if before := self.by_ttl.get(ttl):
            if len(before.responders) > MAX_RESPONDERS:
                return  # the run will be refused
            responders = tuple(dict.fromkeys(before.responders + hop.responders))
            hop = shared_hop(responders, before.sent + hop.sent, before.lost + hop.lost)
        self.by_ttl[ttl] = hop

    def count(self, ttl: int, sent: int, lost: int) -> None:
        self.add(ttl, shared_hop((), sent, lost))

    def hop(
        self, ttl: int, responder: str | None = None, name: str | None = None, asn: str | None = None
    ) -> None:
        """Record that `ttl` was probed, and who answered if anybody did. `asn` may start with its AS."""
        if not responder:
            self.by_ttl.setdefault(ttl, _SILENT)
            return
        responder = canonical(responder)
        if responder not in self.responders(ttl):
            self.add(ttl, shared_hop((responder,)))
        if asn and (number := _ASN.match(asn)):
            self.owners[responder] = number[0]
        if name and name != "???" and canonical(name) != responder:
            self.names[responder] = name

    def responders(self, ttl: int) -> tuple[str, ...]:
        return self.by_ttl.get(ttl, _SILENT).responders

    @property
    def last_ttl(self) -> int:
        return max(self.by_ttl) if self.by_ttl else 0

    def hops(self) -> tuple[Hop, ...]:
        return tuple(map(self.by_ttl.get, range(1, self.last_ttl + 1), repeat(_SILENT)))

    def last_responder(self) -> str | None:
        """Who answered at the last TTL, unless the trace ended in a loop."""
        *earlier, last = [hop.responders for hop in self.hops()] or [()]
        while earlier and earlier[-1] == last:
            earlier.pop()
        return last[0] if last and not any(last[0] in responders for responders in earlier) else None


class RunLog:
    """Collects one file's routes, counts and warnings."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._notes = notes.Notes()
        self.note = self._notes.add
        self._routes: list[Route] = []
        self._observations: list[Observation] = []
        self._named_time = time_in_name(source.name)
        self._first_runs: dict[tuple[str | None, type], ToolRun] = {}
        self._owners: dict[str, str] = {}

    @cached_property
    def _commands(self) -> Commands:
        return Commands(self.source)

    def apply_command(self, run: ToolRun) -> Command | None:
        """Take the protocol and size of a run's probes from the command above it, and return that."""
        if command := self._commands.take(run.line):
            run.flow, run.size, run.port = command.flow or run.flow, run.size or command.size, command.port
        return command

    def start_of(self, run: ToolRun) -> float | None:
        """When the run began. The time in the file's name holds for its first run to each target."""
        if run.time is not None or not self._named_time:
            return run.time
        if self._first_runs.setdefault((run.target and canonical(run.target), type(run)), run) is not run:
            return None
        if self._named_time[1]:
            self.note(_NAMED_TIME, self.source.name)
        return self._named_time[0]

    def time_of(self, cell: str) -> float:
        """The time in a table's cell, with a warning if it has no zone."""
        time, assumed_utc = moment(cell)
        if assumed_utc:
            self.note(notes.ASSUMED_UTC, self.source.name)
        return time

    def place(self, line: int) -> str:
        return f"{self.source.name}:{line}"

    def note_run(self, kind: str, run: ToolRun) -> None:
        """Warn of a run, by its target or else its line."""
        self.note(kind, run.target or self.place(run.line))

    def check_hop_numbers(self, run: TraceRun) -> None:
        if run.last_ttl > MAX_TTL:
            raise self.source.error(f"This run has a hop number above {MAX_TTL}.", "Mend it.", run.line)

    def add_trace(self, run: TraceRun) -> None:
        """Keep the route of a trace that ends at its target. If it names none, the last hop stands for it."""
        run.tell_masked_apart()
        self.apply_command(run)
        if not (run.target or run.refused) and (last := run.last_responder()):
            run.target, run.guessed = last, True
            self.note(notes.GUESSED_TARGET, last)
        self.add_route(run)

    def add_route(self, run: TraceRun, counts: tuple[int, int] | None = None) -> Route | None:
        """Keep the run's route. A run without a target gets a stand-in for it."""
        if run.usual and next(reversed(run.by_ttl), 0) == len(run.by_ttl) <= MAX_TTL:  # no TTL is missing
            hops = tuple(run.by_ttl.values())
        else:
            hops = self._checked_hops(run)
        if not hops:
            self.note_run("Traces without a single hop were skipped", run)
            return None
        run.target = target = canonical(run.target or unnamed_target(hops))
        reached = target in hops[-1].responders or any(target in hop.responders for hop in hops)
        names = tuple(run.names.items()) if run.names else ()
        if (name := run.other_name(target)) and run.names.get(target) != name:
            names += ((target, name),)
        if run.refused and not reached:
            self.note(notes.REFUSED_ROUTE, target)
        route = Route(  # by position, for speed
            run.source and canonical(run.source),
            target,
            hops,
            reached,
            self.start_of(run),
            self.source.name,
            run.line,
            names,
            run.source_name,
            run.skips,
            run.refused,
            run.guessed,
            counts,
            run.flow,
            run.sustained,
            run.size,
            run.reply_ttl,
            tuple(map(run.hop_round_trips.get, range(1, len(hops) + 1))) if run.hop_round_trips else (),
            " ".join(run.replies),
        )
        self._routes.append(route)
        if run.owners:
            self._owners |= run.owners
        return route

    def _checked_hops(self, run: TraceRun) -> tuple[Hop, ...]:
        self.check_hop_numbers(run)
        for hop in (hops := run.hops()):
            if not 0 <= hop.lost <= hop.sent <= MAX_PROBES:
                raise self._impossible(run, hop.sent, hop.sent - hop.lost)
            if len(hop.responders) > MAX_RESPONDERS:
                problem = f"This run has more than {MAX_RESPONDERS:,} routers at one hop."
                raise self.source.error(problem, "Mend it.", run.line)
        return hops

    def add_again(self, route: Route, run: ToolRun, replies: Sequence[float]) -> None:
        """Keep the route of a run that differs from an earlier one only in its times and line."""
        again = Route(*_route_fields(route))  # far quicker than `replace`
        again.time, again.line, again.replies = run.time, run.line, replies
        self._routes.append(again)

    def _impossible(self, run: ToolRun, sent: int, received: int) -> InputError:
        return self.source.error(
            f"The counts are impossible: {sent} sent and {received} received.", "Mend them.", run.line
        )

    def add_counts(
        self,
        run: ToolRun,
        sent: int,
        received: int,
        unsent: int = 0,
        pending: int = 0,
        probes: Probes | None = None,
    ) -> Counts | None:
        """Keep the counts to the run's target, and return them.

        Of the `sent`, `unsent` never left the source, and the last `pending` had no time to come back.
        `probes` lists all but the pending, with or without the unsent. It is kept if it bears out the counts.
        """
        if not run.target:
            self.note_run("Counts that name no target were skipped", run)
            return None
        if not 0 <= received <= sent <= MAX_PROBES:
            raise self._impossible(run, sent, received)
        receiver = canonical(run.target)
        if unsent:
            self.note(notes.LOCAL_ERROR, receiver)
        elif not sent:
            self.note("No probe was sent, for", receiver)
        if pending:
            self.note(_PENDING, receiver)
        sent = max(sent - unsent - pending, received)
        if probes and unsent and sent == received:
            probes = probes[~probes.lost]
        if probes and (len(probes.lost), probes.lost.tobytes().count(0)) != (sent, received):
            probes = None
        if not sent:
            return None
        listed = probes and probes.round_trip is not None
        counts = Counts(sent, sent - received, probes, None if listed or not received else run.round_trips)
        observation = Observation(  # by position, for speed
            receiver,
            run.source and canonical(run.source),
            None,  # path
            counts,
            run.round_trip,
            self.start_of(run) if probes is None or probes.time is None else probes.time.item(0),
            self.source.name,
            run.line,
            run.other_name(receiver),
            run.source_name,
            isinstance(run, TraceRun),  # from_trace
            run.size,
            run.flow,
            run.reply_ttl,
            None,  # at_target
            run.port,
            run.may_be_router,
        )
        self._observations.append(observation)
        return counts

    def skip_line(self, number: int, line: str) -> None:
        """Warn of a line that no reader took, unless it is a command, or has no digit, as a title has."""
        if re.search("[0-9]", without_timestamp(line)) and not _COMMAND.search(line):
            self.note(notes.SKIPPED_LINES, self.place(number))

    def reading(self, format_name: str) -> Reading:
        """All that was kept. A file with nothing is refused, unless it is one failed run in a folder."""
        warnings = self._notes.sentences()
        if not (self._routes or self._observations or (warnings and self.source.in_folder)):
            raise self.source.error(
                " ".join([f"It holds no route and no counts in the {format_name} format.", *warnings]),
                "Measure again, and save the whole output, with 2>&1.",
            )
        return Reading(
            format_name,
            self.source.name,
            routes=self._routes,
            observations=self._observations,
            warnings=warnings,
            owners=self._owners,
        )
