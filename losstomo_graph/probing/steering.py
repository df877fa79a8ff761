"""From the answer so far to the next round's orders."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.probing.doubts import Need, Want, is_settled, paths_through, pings_to_clear, wants
from losstomo_graph.probing.narrowing import Narrowing
from losstomo_graph.probing.orders import LARGE, SLOW, Order, Ping, Prober, TraceRoutes
from losstomo_graph.probing.pace import PaceTest

_ONE_LARGE_IN = 3  # rounds. A large ping meets all that a small one does, so it is no extra probe
_FEWEST_LARGE = 0.1  # of the pings that clear a path
_SHORTEST_ROUND, _LONGEST_ROUND = 3, 40  # seconds
_GROWTH = 0.5  # a round's length over the time so far; few looks leave chance few openings
_FEWEST_PINGS = 5  # in a round, to the average target
_HOPS_SHARE, _TRACE_SHARE = 0.6, 0.25  # of the rate
_RETRACED = 4  # paths of each hotspot
_HURRY = 5  # times the first look's pace, at most
_TIME_TO_TEST = 3  # rounds that it takes to tell whether a host rations


@dataclass(frozen=True)
class Limits:
    rate: float
    bound: float  # the loss to rule out
    size: int | None = None  # that of every ping, if the user set one


class Steering:
    """Keeps what the answer does not: what was sent where, and at which pace."""

    def __init__(self, targets: Sequence[str], limits: Limits, prober: Prober) -> None:
        self._targets, self._limits, self._prober = tuple(targets), limits, prober
        self._usual_pace = min(limits.rate / prober.cost / len(targets), prober.fastest)
        self.tests: dict[str, PaceTest] = {target: PaceTest() for target in targets}
        self._narrowing = Narrowing(limits.size)
        self._large: Counter[str] = Counter()
        self._retraced: set[str] = set()
        self._round = 0

    def round_seconds(self, elapsed: float) -> float:
        usual = min(max(_GROWTH * elapsed, _SHORTEST_ROUND), _LONGEST_ROUND)
        return max(usual, _FEWEST_PINGS / self._usual_pace)

    def first_look(self, seconds: float) -> list[Order]:
        count = min(max(int(seconds * self._usual_pace), 1), pings_to_clear(self._limits.bound))
        return [Ping(self._targets, count, self._usual_pace, self._limits.size)]

    def note(self, readings: list[Reading], fast: frozenset[str]) -> None:
        """Record a round's pings, and take out of `readings` any that only shows a router's ration."""
        for reading in self._narrowing.rejects(readings):
            readings.remove(reading)
            self._prober.discard(reading)
        for seen in (each for reading in readings for each in reading.observations):
            if seen.counts and seen.receiver in self.tests:
                self.tests[seen.receiver].add(seen.counts, seen.receiver in fast)

    def suspect(self, result: Result) -> None:
        """Note the hosts that the answer blames."""
        blamed = [path for each in result.faults if each.may_be_host for path in paths_through(result, each)]
        for host in {*result.rationing, *(path.hops[-1] for path in blamed)} & self.tests.keys():
            self.tests[host].suspected = True
            self.tests[host].regular |= host in result.rationing

    def next_round(self, result: Result, seconds: float, left: float) -> list[Order]:
        """The next round's orders; none if nothing is left to settle."""
        self._round += 1
        wanted = self._wants(result)
        share = _HOPS_SHARE * self._limits.rate if self._prober.cost == 1 else 0  # mtr's pings count each hop
        hops = self._narrowing.orders(result, share, seconds)
        if not hops and all(want.need is Need.SILENT for want in wanted.values()):
            return []
        traces = self._other_flows(result)
        reached = {order.target for order in hops if order.whole}
        wanted = {target: want for target, want in wanted.items() if target not in reached}
        rate = self._limits.rate - sum(order.rate for order in hops) - sum(order.rate for order in traces)
        for order in (each for each in hops if not each.whole):  # the router's loss is set beside the path's
            wanted.setdefault(order.target, Want(Need.BEHIND, order.count))
        may_hurry = left > _TIME_TO_TEST * seconds
        return [*traces, *hops, *self._pings(wanted, rate / self._prober.cost, seconds, may_hurry)]

    def _wants(self, result: Result) -> dict[str, Want]:
        bound = self._limits.bound
        wanted, clear = wants(result, bound), pings_to_clear(bound)
        known = {path.hops[-1] for path in result.paths}
        for target, test in self.tests.items():
            finding = test.finding
            if finding in ("try slowly", "try fast again"):
                wanted[target] = Want(Need.DOUBTFUL, clear)
            elif target in result.rationing:  # even at the slow pace
                wanted.pop(target, None)
            elif target in known and target not in wanted and self._lacks_large(target):
                wanted[target] = Want(Need.UNBOUNDED, math.ceil(_FEWEST_LARGE * clear))
        return {target: wanted[target] for target in self._targets if target in wanted}

    def _lacks_large(self, target: str) -> bool:
        fewest = _FEWEST_LARGE * pings_to_clear(self._limits.bound)
        return self._limits.size is None and self._large[target] < fewest

    def _other_flows(self, result: Result) -> list[TraceRoutes]:
        """New traces of the settled hotspots' paths, to show a balancer that a trace of one flow hid."""
        sure = [each for each in result.faults if is_settled(each) and not each.down]
        paths = (path for each in sure for path in paths_through(result, each)[:_RETRACED])
        targets = [path.hops[-1] for path in paths if path.hops[-1] not in self._retraced]
        rate = int(_TRACE_SHARE * self._limits.rate)
        if not targets or not rate or self._prober.cost > 1:
            return []
        chosen = tuple(dict.fromkeys(targets))[:_RETRACED]
        self._retraced.update(chosen)
        return [TraceRoutes(chosen, rate, other_flows=True)]

    def _pings(self, wanted: Mapping[str, Want], rate: float, seconds: float, may_hurry: bool) -> list[Ping]:
        groups: dict[tuple[Need, float, int | None], list[str]] = defaultdict(list)
        for target, want in wanted.items():
            fastest = self._fastest(target, want.need, may_hurry)
            groups[want.need, fastest, self._size(target, want)].append(target)
        # The rate is shared by weight. What a group cannot use goes to the others.
        orders, weight = [], sum(int(want.need) for want in wanted.values())
        for need, fastest, size in sorted(groups, key=lambda group: group[1] / group[0]):
            targets = groups[need, fastest, size]
            pace = min(rate * need / weight, fastest)
            rate -= pace * len(targets)
            weight -= need * len(targets)
            count = min(max(int(pace * seconds), 1), max(wanted[target].pings for target in targets))
            orders.append(Ping(tuple(targets), count, pace, size))
            if size != self._limits.size:
                self._large.update(dict.fromkeys(targets, count))
        return orders

    def _fastest(self, target: str, need: Need, may_hurry: bool) -> float:
        """The highest pace for a target. Haste can make a host ration, so it needs a reason and time."""
        if need is Need.SILENT:
            return min(self._usual_pace, SLOW) / 4
        finding = self.tests[target].finding
        if finding in ("try slowly", "rations"):
            return SLOW
        hurries = finding == "try fast again" or (may_hurry and need > Need.UNBOUNDED)
        return min(max(self._usual_pace * (_HURRY if hurries else 1), SLOW), self._prober.fastest)

    def _size(self, target: str, want: Want) -> int | None:
        """The size of its pings this round. Targets take turns, so that shared links always carry both."""
        if self._limits.size is not None or want.need is Need.SILENT:
            return self._limits.size
        if self.tests[target].finding in ("try slowly", "try fast again"):
            return None
        its_turn = (self._round + self._targets.index(target)) % _ONE_LARGE_IN == 1
        overdue = self._round > _ONE_LARGE_IN and self._lacks_large(target)
        return LARGE if its_turn or overdue else None
