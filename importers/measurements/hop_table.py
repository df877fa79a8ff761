"""What mtr and its like share: one row of counts per hop, of which the last is the target's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from losstomo_graph.importers.measurements.probe_log import in_order
from losstomo_graph.importers.measurements.runs import RunLog, TraceRun, shared_hop
from losstomo_graph.model.evidence import RoundTrips
from losstomo_graph.support import notes
from losstomo_graph.support.addresses import canonical, is_address

MESSAGE = re.compile(r"[ \t]*+(?:\S*/)?mtr(?:-packet)?: (.*)")
TIME_COLUMNS = ("Avg", "Best", "Wrst", "StDev")

_FAILED = "mtr reported an error, and may have stopped early"
_STOPPED_SHORT = "The report ends at a router that is not the target, so it gives no counts, for"
_SHARED_ROW = "The target's replies are counted together with a router's, so they were set aside, for"
_NO_COUNTS = "The report's last row gives no counts, for"
_ROUNDED = "The report rounds its loss, so the number lost may be slightly off (mtr --json is exact), for"
_GUESSED = (
    "The report names no target, so its last row is taken for it, though a router that answers "
    '"unreachable" looks the same (mtr --json -n ADDRESS names it), for'
)
_UNCONFIRMED = (
    'The last row may not be the target, but a router that answers "unreachable" (measure to an address, '
    "with -n, to be sure)"
)


@dataclass
class HopTable(TraceRun):
    sustained = True
    probes: dict[int, bytearray] = field(default_factory=dict)  # by TTL, as `in_order` takes them
    rounded: set[int] = field(default_factory=set)  # the TTLs whose `lost` is not exact

    def host(self, ttl: int, text: str) -> None:
        """Record `name`, `address` or `name (address)`, perhaps after what `-z` or `-y` looked up."""
        before, _, bracketed = text.partition("(")
        name, address = (before.split() or ["???"])[-1], bracketed.partition(")")[0]
        if name == "???" or " " in address:  # "(waiting for reply)", "(no route to host)"
            self.hop(ttl)
            self.refused |= "route to host" in text
        else:
            self.hop(ttl, address if ")" in bracketed and is_address(address) else name, name)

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
    _merge_repeated_end(run)
    # A hop that never answered is printed with times of 0.
    timed = run.hop_round_trips
    run.hop_round_trips = {
        ttl: timed[ttl] for ttl, hop in run.by_ttl.items() if ttl in timed and hop.lost < hop.sent
    }
    answered = [ttl for ttl in sorted(run.by_ttl) if run.responders(ttl)]
    last = run.last_responder()
    # The rows end at the target, so whoever still answers in the row before is not the target.
    if last and not run.refused and last not in run.responders(answered[-1] - 1):
        _identify_target(run, last, found)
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


def _identify_target(run: HopTable, last: str, found: RunLog) -> None:
    """Take the last row for the target, unless both are addresses. If one of them is, it becomes the key."""
    if run.target is None:
        run.target, run.guessed = last, True
        found.note(_GUESSED, last)
        return
    if is_address(last) and is_address(run.target):
        return
    if not _spellings(run.target, run.target_name) & _spellings(last, run.names.get(last)):
        run.guessed = True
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
