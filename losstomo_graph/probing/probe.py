"""Probing in rounds: trace, take a first look, and then send what the answer so far calls for."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from losstomo_graph.errors import InputError, LosstomoError, NothingUsableError
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.probing.orders import LATE_REPLY_SECONDS, SLOW, Order, Ping, Prober, TraceRoutes
from losstomo_graph.probing.settling import Settling
from losstomo_graph.probing.steering import Limits, Steering

DEFAULT_RATE = 20.0
DEFAULT_BOUND = 0.01
MAX_COUNT = 60_000  # sequence numbers have 16 bits
MAX_RATE = 10_000
MAX_SIZE = 65_000

_USUAL_SECONDS = 540
USUAL_PINGS = 200  # a long list of targets gets the time for so many each
_FIXED_ROUND = 30  # seconds
_FEWEST_PINGS = 10  # in a round; mtr gets more, since it waits for late replies target by target

Ending = Literal["settled", "count", "duration", "interrupted", "failed"]
Solver = Callable[[list[Reading]], Result]


def check_limits(rate: float, counts: Collection[int] = (), size: int | None = None) -> None:
    for count in counts:
        if not 1 <= count <= MAX_COUNT:
            raise InputError(f"{count} probes to a target is not possible.", f"Give 1 to {MAX_COUNT:,}.")
    if not 1 <= rate <= MAX_RATE:
        raise InputError(f"A rate of {rate} is not possible.", f"Give 1 to {MAX_RATE:,} probes a second.")
    if size is not None and not 16 <= size <= MAX_SIZE:
        raise InputError(f"A size of {size} is not possible.", f"Give 16 to {MAX_SIZE:,} bytes.")


def default_duration(targets: int, rate: float, cost: int) -> float:
    return max(_USUAL_SECONDS, USUAL_PINGS * cost * targets / rate)


@dataclass
class Session:
    """One run of `probe`. Its two ways of probing yield after each round."""

    prober: Prober
    solve: Solver
    limits: Limits
    duration: float = math.inf
    rounds: int = 0
    ending: Ending | None = None
    failure: LosstomoError | None = None
    rationing: set[str] = field(default_factory=set)  # hosts whose fast pings do not count

    def __post_init__(self) -> None:
        self._start = self.prober.now()
        self._sent: list[tuple[list[Reading], frozenset[str]]] = []  # with the hosts that were pinged fast

    @property
    def elapsed(self) -> float:
        return self.prober.now() - self._start

    @property
    def _left(self) -> float:
        return self.duration - self.elapsed

    def answer(self) -> Result | None:
        """The answer so far; None while no route has counts."""
        readings = self._counted()
        try:
            return self.solve(readings) if readings else None
        except NothingUsableError:
            return None

    def _counted(self) -> list[Reading]:
        return [
            _without(reading, aside) if (aside := fast & self.rationing) else reading
            for some, fast in self._sent
            for reading in some
        ]

    def kept(self) -> list[Reading]:
        """The readings that count. Call it once, at the end, since it sets the others' output aside."""
        return [
            reading
            for some, fast in self._sent
            for reading in self.prober.set_aside(some, fast & self.rationing)
        ]

    def trace(self, targets: Sequence[str]) -> None:
        self._send([TraceRoutes(tuple(targets), self.limits.rate)])

    def over_tcp(self, targets: Sequence[str], port: int, count: int) -> None:
        """Send each target as many TCP probes as fit, slowly, in a third of the time that is left."""
        pace = min(self.limits.rate / len(targets), SLOW)
        self._send([Ping(tuple(targets), max(int(min(count, pace * self._left / 3)), 1), pace, port=port)])

    def steered(self, targets: Sequence[str]) -> Iterator[Result]:
        steering = Steering(targets, self.limits, self.prober)
        for readings, fast in self._sent:
            steering.note(readings, fast)
        orders = steering.first_look(min(steering.round_seconds(0), self._left))
        while orders and self._goes_on():
            steering.note(*self._send(orders))
            self.rounds += 1
            if self.prober.stopped or (result := self._judged(steering)) is None:
                break
            yield result
            # A round that ends in time loses no late reply.
            seconds = min(steering.round_seconds(self.elapsed), self._left - LATE_REPLY_SECONDS)
            orders = steering.next_round(result, max(seconds, 1), self._left)
            if orders and seconds < 1:
                self.ending = self.ending or "duration"
        self._end("settled", bool(orders))

    def settle(self, settling: Settling) -> None:
        """Once the loss is settled, send what would tell its places on a map apart, as far as time allows."""
        while self.ending == "settled" and not self.prober.stopped and self._left > LATE_REPLY_SECONDS:
            if not (
                orders := settling.orders(
                    self._counted(), self.limits.rate / self.prober.cost, self.limits.size
                )
            ):
                break
            self._send(orders)
            self.rounds += 1

    def _judged(self, steering: Steering) -> Result | None:
        """The answer, less the fast pings to hosts that seem to ration."""

        def rationing() -> set[str]:
            tests = steering.tests.items()
            return {host for host, test in tests if test.finding in ("rations", "try fast again")}

        self.rationing = rationing()
        if result := self.answer():
            steering.suspect(result)
        if self.rationing != rationing():
            self.rationing = rationing()
            return self.answer()
        return result

    def counted(self, counts: Mapping[str, int]) -> Iterator[None]:
        """Exactly so many pings to each target, at the full rate."""
        left = dict(counts)
        while left and self._goes_on():
            pace = self.limits.rate / self.prober.cost / len(left)
            usual = int(_FIXED_ROUND * min(pace, self.prober.fastest))
            count = min(*left.values(), max(usual, _FEWEST_PINGS * self.prober.cost))
            self._send([Ping(tuple(left), count, pace, self.limits.size)])
            self.rounds += 1
            left = {target: more - count for target, more in left.items() if more > count}
            if left and not self.prober.stopped:
                yield None
        self._end("count", bool(left) or self._left < 0)

    def _goes_on(self) -> bool:
        return not (self.ending or self.prober.stopped or self._left <= 0)

    def _end(self, done: Ending, unfinished: bool) -> None:
        if self.prober.stopped:
            self.ending = "interrupted"
        self.ending = self.ending or ("duration" if unfinished else done)

    def _send(self, orders: Sequence[Order]) -> tuple[list[Reading], frozenset[str]]:
        pings = [order for order in orders if isinstance(order, Ping)]
        fast = frozenset(target for order in pings if order.pace > SLOW for target in order.targets)
        try:
            readings = self.prober.send(orders, self._start + self.duration)
        except LosstomoError as error:
            if not self.rounds:
                raise
            readings, self.ending, self.failure = [], "failed", error
        self._sent.append((readings, fast))
        return readings, fast


def _without(reading: Reading, hosts: Collection[str]) -> Reading:
    return replace(
        reading, observations=[each for each in reading.observations if each.receiver not in hosts]
    )
