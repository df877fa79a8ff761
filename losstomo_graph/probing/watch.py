"""One round of a watch: ping, trace a few again, solve the pool, and tell what changed."""

import math
from collections import deque
from collections.abc import Sequence

from losstomo_graph.model.result import Result
from losstomo_graph.probing.events import Event, Incidents
from losstomo_graph.probing.orders import SLOW, Order, Ping, Prober, TraceRoutes
from losstomo_graph.probing.pool import ROUNDS, Pool
from losstomo_graph.probing.probe import Solver
from losstomo_graph.probing.steering import Limits

_TRACE_SHARE = 0.1  # of the rate
_TO_CONFIRM = 20  # pings lost in a row on one path; fewer look like a chance burst
_PATIENCE = 60  # seconds that a round may overrun, besides its own length


class Watch:
    """`limits.bound` is the least loss that is news. With no `count`, no host that answers is pinged fast."""

    def __init__(
        self, targets: Sequence[str], prober: Prober, solve: Solver, limits: Limits, count: int | None = None
    ) -> None:
        self._targets, self._prober, self._solve, self._limits = tuple(targets), prober, solve, limits
        self._count = count
        self._turns = deque(targets)
        self._unreached: list[str] = []
        self._hurried: tuple[str, ...] = ()
        self.pool = Pool()
        self._incidents = Incidents(self.pool, limits.bound)

    def trace(self, targets: Sequence[str]) -> None:
        self.pool.add(self._prober.send([TraceRoutes(tuple(targets), self._limits.rate)], math.inf))
        self._unreached = [each for each in self._targets if not self.pool.is_traced(each)]

    def measure(self, seconds: float) -> None:
        rate, orders = self._limits.rate, list[Order]()
        if due := self._due_for_a_trace():
            orders.append(TraceRoutes(due, share := max(int(_TRACE_SHARE * rate), 1)))
            rate = max(rate - share, rate / 2)
        rate /= self._prober.cost
        pings = [self._pings(self._targets, rate, seconds)]
        if urgent := self._urgent(pings[0], rate * seconds):
            pings = [Ping(urgent, _TO_CONFIRM, _TO_CONFIRM / seconds, self._limits.size)]
            if others := tuple(each for each in self._targets if each not in urgent):
                pings.append(self._pings(others, rate - len(urgent) * pings[0].pace, seconds))
        self._hurried = urgent
        longest = max(each.count / each.pace for each in pings)
        self.pool.add(self._prober.send([*orders, *pings], self._prober.now() + 2 * longest + _PATIENCE))

    def _pings(self, targets: tuple[str, ...], rate: float, seconds: float) -> Ping:
        pace = min(rate / len(targets), self._count / seconds if self._count else SLOW, self._prober.fastest)
        return Ping(targets, self._count or max(int(pace * seconds), 1), pace, self._limits.size)

    def _urgent(self, usual: Ping, budget: float) -> tuple[str, ...]:
        """Targets that have just fallen silent, where a usual round is too short to confirm an outage.

        None is hurried twice running, since that could keep a host that rations from recovering.
        """
        if self._count or usual.count >= _TO_CONFIRM or self._prober.fastest <= SLOW:
            return ()
        known = {*self._hurried, *(target for each in self._incidents.open for target in each.targets)}
        silent = [each for each in self.pool.fallen_silent() if each not in known]
        return tuple(silent[: int(budget / 2 / _TO_CONFIRM)])

    def _due_for_a_trace(self) -> tuple[str, ...]:
        """The targets whose turn it is, and those not yet traced. Silent ones wait: their traces are slow."""
        share = math.ceil(len(self._targets) / ROUNDS)
        self._turns.rotate(-share)
        turn = set(list(self._turns)[:share])
        due = [each for each in self._targets if each in turn]
        due += [each for each in self._unreached if each not in turn]
        answering = tuple(each for each in due if self._answers(each))
        self._unreached = [each for each in self._unreached if each not in answering]
        return answering

    def _answers(self, target: str) -> bool:
        last = self.pool.counts([target])[-1]
        return last.lost < last.sent

    def judge(self, time: float) -> tuple[Result, list[Event]]:
        return self._incidents.judge(self._solve, time)
