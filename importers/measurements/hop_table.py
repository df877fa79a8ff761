"""What mtr and its like share: one row of counts per hop, of which the last is the target's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from losstomo_graph.importers.measurements.commands import Command
from losstomo_graph.importers.measurements.probe_log import in_order
from losstomo_graph.importers.measurements.resent_syns import resent, slow_hops
from losstomo_graph.importers.measurements.runs import RunLog, TraceRun, shared_hop
from losstomo_graph.model.evidence import Hop, RoundTrips
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import canonical, is_address, is_masked, is_private

MESSAGE = re.compile(r"[ \t]*+(?:\S*/)?mtr(?:-packet)?: (.*)")
LOOKUP_FAILURE = re.compile(r"\b(?:Timeout|Failed): ")  # what Trippy puts before an address
TIME_COLUMNS = ("Avg", "Best", "Wrst", "StDev")

_HOST = re.compile(r"[^\s/]+[.:][^\s/]*[^\s/.,]\.?")  # and no prefix, which mtr -y 1 puts first
_AS_LENGTHS = (5, 4, 6, 3, 2, 1)
_SECOND_AS = re.compile(r"(AS\d+ )(?:\d+ )*(\d{3,}+)(\S+)")
_NOTICE = re.compile(r"no route to|host is down|network (?:is )?down|unreachable", re.IGNORECASE)
_FAILED = "mtr reported an error, and may have stopped early"
_STOPPED_SHORT = "The report ends at a router that is not the target, so it gives no counts, for"
_SHARED_ROW = "The target's replies are counted together with a router's, so they were set aside, for"
_NO_COUNTS = "The report's last row gives no counts, for"
_ROUNDED = "The report rounds its loss, so the number lost may be slightly off (mtr --json is exact), for"
_FRAGMENT = "Rows with no header that are not a whole route may be a part of some other report"
_GLUED = "mtr ran a second AS number into an address, whose first digits may be misread"
_JOINED = "Addresses that are joined by colons cannot be told apart, so their hop is taken for silent"
_RESENT = (
    "TCP sends a lost probe again after a second, so round trips of whole seconds are counted as loss. The "
    "numbers are estimates, for"
)
_MAY_BE_RESENT = "Some TCP probes took over a second, and may have been lost and sent again, for"
_NOT_THE_TARGET = "The report ends short of the target in its command, so its last row may be a router's"
_UNCONFIRMED = (
    'The last row may not be the target, but a router that answers "unreachable" (measure to an address, '
    "with -n, to be sure)"
)


@dataclass
class HopTable(TraceRun):
    sustained = True
    probes: dict[int, bytearray] = field(default_factory=dict)  # by TTL, as `in_order` takes them
    rounded: set[int] = field(default_factory=set)  # the TTLs whose `lost` is not exact
    doubtful: list[str] = field(default_factory=list)  # addresses that an AS number ran into
    unreadable: list[str] = field(default_factory=list)  # hosts that were left silent
    bare: bool = False  # it has no header
    awaited: int | None = None  # the last TTL that the live display says has no reply yet

    def host(self, ttl: int, text: str, asn: str | None = None) -> None:
        """Record `name`, `address` or `name (address)`, perhaps among what was looked up about it.

        mtr puts that first. NextTrace puts a place and an owner's domain after the host.
        """
        if glued := _SECOND_AS.match(text):
            text = glued[1] + self._unglued(glued[2], glued[3]) + text[glued.end() :]
        before, _, bracketed = text.partition("(")
        words, address = before.split() or ["???"], bracketed.partition(")")[0]
        asn = asn or (words[0] if words[1:] else None)
        name = next((word for word in words if _HOST.fullmatch(word)), words[-1])
        if name == "???" or " " in address:  # "(waiting for reply)", "(no route to host)"
            self.hop(ttl)
            self.refused |= bool(_NOTICE.search(text))
            self.awaited = ttl if "waiting for" in text else self.awaited
        else:
            is_bracketed = ")" in bracketed and (is_address(address) or is_masked(address))
            self.hop(ttl, address if is_bracketed else name, name, asn)

    def _unglued(self, digits: str, rest: str) -> str:
        """The host without a second AS number, which overflows mtr's column and runs into it.

        Nothing shows where the number ends, so its commonest length that leaves an address is taken.
        """
        hosts = [digits[cut:] + rest for cut in _AS_LENGTHS if is_address(digits[cut:] + rest)]
        if is_address(digits + rest) or not (hosts or rest[0].isalpha()):
            return digits + rest
        self.doubtful += hosts[:1] * (len(hosts) > 1)
        return hosts[0] if hosts else rest

    def figures(self, ttl: int, cells: Mapping[str, float], decimals: int) -> None:
        """Record whichever of mtr's columns there are. `decimals` is that of Loss%."""
        if (mean := cells.get("Avg")) is not None:
            self.hop_round_trips[ttl] = RoundTrips(mean, *map(cells.get, TIME_COLUMNS[1:]))
        sent, lost, received, percent = (cells.get(column) for column in ("Snt", "Drop", "Rcv", "Loss%"))
        if received is not None and lost is not None:
            sent = received + lost
        elif sent is None:
            return
        elif lost is None and received is not None:
            lost = sent - received
        elif lost is None and percent is not None:
            sent, lost = _from_percent(sent, percent, 10**-decimals)
            if sent > 100 * 10**decimals:
                self.rounded.add(ttl)
        if lost is not None:
            self.set_counts(ttl, int(sent), int(lost))

    def set_counts(self, ttl: int, sent: int, lost: int) -> None:
        self.by_ttl[ttl] = shared_hop(self.responders(ttl), sent, lost)


def _from_percent(sent: float, percent: float, step: float) -> tuple[float, int]:
    """Sent and lost. The live display leaves out the probe in flight: 20% of 6 sent is 1 of 5."""
    for settled in (sent, sent - 1):
        lost = round(settled * percent / 100)
        if settled > 0 and abs(100 * lost / settled - percent) <= 1.01 * step:
            return settled, lost
    return sent, round(sent * percent / 100)


def add_trippys_host(run: HopTable, ttl: int, address: str | None, names: str | None) -> None:
    """Record a host. Trippy gives all its names, or its address again, perhaps after its AS."""
    words = LOOKUP_FAILURE.sub("", names or "").split()
    asn = words.pop(0) if words and re.fullmatch(r"AS[\d?]*", words[0]) else None
    run.hop(ttl, address, next(iter(words), None), asn)


def note_message(line: str, found: RunLog) -> bool:
    """Warn of the line if it is one of mtr's error messages, and return whether it is."""
    if not (message := MESSAGE.match(line)):
        return False
    if failure := re.match(r"Failed to resolve host: ([^\s:]+)", message[1]):
        found.note(notes.FAILED_LOOKUP, failure[1])
    else:
        found.note(_FAILED, f"{message[1].strip()} ({found.source.name})")
    return True


def add_table(run: HopTable, found: RunLog) -> None:
    """Keep the route and the target's counts: its own row's, or those of the silence that ends the route."""
    found.check_hop_numbers(run)
    if run.bare and not len(run.by_ttl) == run.last_ttl > 1:
        found.note(_FRAGMENT, found.place(run.line))
    for host in run.doubtful:
        found.note(_GLUED, host)
    for host in run.unreadable:
        found.note(_JOINED, host)
    command = found.apply_command(run)
    asked = None if run.target else command and command.target
    if asked and is_masked(asked):
        run.target, asked = asked, None
    run.tell_masked_apart()
    _merge_repeated_end(run)
    _count_the_silence(run)
    # A hop that never answered is printed with times of 0.
    timed = run.hop_round_trips
    run.hop_round_trips = {
        ttl: timed[ttl] for ttl, hop in run.by_ttl.items() if ttl in timed and hop.lost < hop.sent
    }
    _count_resent(run, command, found)
    answered = [ttl for ttl in sorted(run.by_ttl) if run.responders(ttl)]
    last = run.last_responder()
    # The rows end at the target, so whoever still answers in the row before is not the target.
    if last and not run.refused and last not in run.responders(answered[-1] - 1):
        _identify_target(run, last, found)
        if asked:
            _compare_with_command(run, asked, found)
        # No host on the Internet has a private address, and a run may have been told to stop early.
        is_inner = (
            is_address(last) and is_private(last) and not is_private(run.responders(answered[-2:][0])[0])
        )
        run.may_be_router |= run.guessed and (is_inner or bool(command and command.last_ttl == answered[-1]))
    run.target = run.target or asked
    found.add_route(run)
    if not (run.by_ttl and run.target):
        return

    reached = [ttl for ttl in answered if run.target in run.responders(ttl)]
    ends = [ttl for ttl in reached if len(run.responders(ttl)) == 1]
    if not reached:
        silence = max(answered, default=0)
        ends = [ttl for ttl, hop in run.by_ttl.items() if ttl > silence and hop.lost == hop.sent]

    end = max(ends, key=lambda ttl: run.by_ttl[ttl].sent, default=None)
    if end is None or not (hop := run.by_ttl[end]).sent:
        found.note(_NO_COUNTS if ends else _SHARED_ROW if reached else _STOPPED_SHORT, run.target)
        return
    probes = in_order(bytes(run.probes[end])) if end in run.probes else None
    run.round_trips = run.hop_round_trips.get(end)
    found.add_counts(run, hop.sent, hop.sent - hop.lost, probes=probes)
    if end in run.rounded and 0 < hop.lost < hop.sent:
        found.note(_ROUNDED, run.target)


def _count_the_silence(run: HopTable) -> None:
    """The live display gives no figures for a row that still waits. It was probed as often as the others."""
    if run.awaited == run.last_ttl and not run.refused and run.by_ttl.get(run.awaited) == Hop():
        sent = run.by_ttl.get(run.awaited - 1, Hop()).sent
        run.set_counts(run.awaited, sent, sent)


def _count_resent(run: HopTable, command: Command | None, found: RunLog) -> None:
    if not (slow := slow_hops(run.hop_round_trips)):
        return
    again = resent(slow, run.by_ttl, command.flow if command else None)
    for ttl, count in again.items():
        run.flow, hop = "tcp", run.by_ttl[ttl]
        run.set_counts(ttl, hop.sent, hop.lost + count)
        run.probes.pop(ttl, None)
    if run.flow == "tcp":
        where = run.target or (command and command.target) or run.last_responder() or found.place(run.line)
        found.note(_RESENT if again else _MAY_BE_RESENT, where)
        run.hop_round_trips = {ttl: each for ttl, each in run.hop_round_trips.items() if ttl not in slow}


def _compare_with_command(run: HopTable, asked: str, found: RunLog) -> None:
    """Let the command's target confirm the last row, or give it its name."""
    last = run.target or ""
    if _spellings(canonical(asked)) & _spellings(last, run.names.get(last)):
        run.guessed = False
    elif is_address(asked) and is_address(last):
        run.may_be_router = True
        found.note(_NOT_THE_TARGET, f"{last} is not {asked}")
    elif is_address(last):
        run.target_name = asked
    elif is_address(asked):
        run.target = asked
        _identify_target(run, last, None)


def _merge_repeated_end(run: HopTable) -> None:
    """Merge the last two rows if one host fills just those, as behind a NAT or if its distance changed."""
    last = run.last_ttl
    host = run.responders(last)
    if len(host) != 1 or run.responders(last - 1) != host or host[0] in run.responders(last - 2):
        return
    if run.target and is_address(run.target) and is_address(host[0]) and canonical(run.target) != host[0]:
        return
    hop = run.by_ttl.pop(last)
    if hop.sent >= run.by_ttl[last - 1].sent:
        run.by_ttl[last - 1] = hop
        run.rounded = {min(ttl, last - 1) for ttl in run.rounded - {last - 1}}
        if last in run.probes:
            run.probes[last - 1] = run.probes[last]
        if last in run.hop_round_trips:
            run.hop_round_trips[last - 1] = run.hop_round_trips[last]


def _identify_target(run: HopTable, last: str, found: RunLog | None) -> None:
    """Take the last row for the target, unless both are addresses. If one of them is, it becomes the key."""
    if run.target is None:
        run.target, run.guessed = last, True
        return
    if is_address(last) and is_address(run.target):
        return
    if not _spellings(run.target, run.target_name) & _spellings(last, run.names.get(last)):
        run.guessed = True
        if found:
            found.note(_UNCONFIRMED, f"{last} is taken for {run.target}")
    if is_address(last):
        run.target, run.target_name = last, run.target
    elif run.target != last:
        target = canonical(run.target)
        run.names[target] = last
        for ttl, hop in run.by_ttl.items():
            if last in hop.responders:
                others = [each for each in hop.responders if each not in (last, target)]
                run.by_ttl[ttl] = shared_hop((*others, target), hop.sent, hop.lost)


def _spellings(*hosts: str | None) -> set[str]:
    return {host.lower().rstrip(".") for host in hosts if host}
