"""A network that carries out the orders of `probe` and `watch` with no packets, on a clock of its own."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf

import numpy as np

from losstomo_graph.api.offline import locate
from losstomo_graph.model.evidence import Counts, Hop, Observation, Probes, Route
from losstomo_graph.model.options import Options
from losstomo_graph.model.reading import Reading
from losstomo_graph.probing.orders import CountHops, Ping, TraceRoutes
from losstomo_graph.probing.probe import Session, default_duration
from losstomo_graph.probing.queue_events import Queues
from losstomo_graph.probing.steering import Limits
from losstomo_graph.probing.watch import Watch

START = 1_700_000_000.0
BUCKET = 5  # replies that a host that rations has in store


@dataclass
class Fault:
    link: tuple[str, str]
    loss: float
    start: float = 0
    end: float = inf
    above_size: int = 0
    delay: float = 0  # ms, of a queue that is never empty


def regions(count=3, routers=3, hosts=3):
    """source > core > edge > access > host, by host."""
    return {
        f"h{r}{a}{h}": ("source", "core", f"edge{r}", f"access{r}{a}", f"h{r}{a}{h}")
        for r in range(count)
        for a in range(routers)
        for h in range(hosts)
    }


def chain(hops=9):
    return {"host": ("source", *(f"r{hop}" for hop in range(1, hops)), "host")}


class Network:
    """Each link loses `background`, in bursts of `burst` probes on average. A ration of 0 is a deaf host."""

    cost, fastest, stopped = 1, 100, False

    def __init__(self, paths, faults=(), rations=None, background=0.0, burst=1, seed=0):
        self.paths, self.faults, self.rations = paths, list(faults), rations or {}
        self.background, self.burst = background, burst
        self.rng, self.time = np.random.default_rng(seed), 0.0
        self.probes = Counter()  # by the target that they went toward
        self.highest_rate = 0.0
        self.discarded = 0
        self._buckets = {}

    def now(self):
        return self.time

    def send(self, orders, deadline):
        readings, seconds, rate = [], 0.0, 0.0
        for order in orders:
            before = self.probes.total()
            reading, length = {TraceRoutes: self._trace, Ping: self._ping, CountHops: self._hops}[
                type(order)
            ](order)
            readings.append(reading)
            seconds = max(seconds, length)
            rate += (self.probes.total() - before) / length
        self.highest_rate = max(self.highest_rate, rate)
        self.time += seconds + 1
        return readings

    def discard(self, reading):
        self.discarded += 1

    def set_aside(self, readings, hosts):
        return [
            replace(each, observations=[seen for seen in each.observations if seen.receiver not in hosts])
            for each in readings
        ]

    def _lost(self, hops, times, size):
        lost = np.zeros(len(times), bool)
        for place in np.flatnonzero(
            self.rng.random(len(times)) < self.background * (len(hops) - 1) / self.burst
        ):
            lost[place : place + self.rng.geometric(1 / self.burst)] = True
        for fault in self.faults:
            if fault.link in pairwise(hops) and (size or 56) > fault.above_size:
                lost |= (
                    (self.rng.random(len(times)) < fault.loss) & (fault.start <= times) & (times < fault.end)
                )
        if (ration := self.rations.get(hops[-1])) is not None:
            tokens, then = self._buckets.get(hops[-1], (BUCKET if ration else 0, 0.0))
            for place in np.flatnonzero(~lost):
                tokens, then = min(tokens + (times[place] - then) * ration, BUCKET), times[place]
                lost[place] = tokens < 1
                tokens -= not lost[place]
            self._buckets[hops[-1]] = tokens, then
        return lost

    def _round_trips(self, hops, times):
        queues = [each for each in self.faults if each.delay and each.link in pairwise(hops)]
        swing = 1 + 0.3 * np.sin(times)
        return len(hops) + sum(
            each.delay * swing * (each.start <= times) * (times < each.end) for each in queues
        )

    def _trace(self, order):
        routes, sent = [], 0
        for target in order.targets:
            path, times = self.paths[target], np.full(3, self.time)
            heard = [not self._lost(path[: ttl + 1], times, None).all() for ttl in range(1, len(path))]
            hops = tuple(Hop((key,) * answered) for key, answered in zip(path[1:], heard, strict=True))
            routes.append(Route("source", target, hops, heard[-1], START + self.time, flow="icmp"))
            self.probes[target] += len(hops)
            sent += len(hops)
        return Reading("scamper", "trace", routes=routes), sent / order.rate

    def _ping(self, order):
        seen = []
        for place, target in enumerate(order.targets):
            times = self.time + (np.arange(order.count) + place / len(order.targets)) / order.pace
            lost = self._lost(self.paths[target], times, order.size)
            round_trip = np.where(lost, np.nan, self._round_trips(self.paths[target], times))
            counts = Counts(order.count, int(lost.sum()), Probes(lost, START + times, round_trip))
            more = {"time": START + times[0], "size": (order.size or 56) + 8, "flow": "icmp"}
            seen.append(Observation(target, "source", None, counts, round_trip=True, **more))
            self.probes[target] += order.count
        return Reading("fping", f"pings at {self.time}", observations=seen), order.count / order.pace

    def _hops(self, order):
        path, sent = self.paths[order.target], order.count * (order.last - order.first + 1)
        times = self.time + np.arange(order.count) * sent / order.rate / order.count
        hops = [Hop()] * (order.first - 1)
        for ttl in range(order.first, order.last + 1):
            lost = int(self._lost(path[: ttl + 1], times, order.size).sum())
            hops.append(Hop((path[ttl],) * (lost < order.count), order.count, lost))
        self.probes[order.target] += sent
        same = {"size": (order.size or 56) + 8, "flow": "icmp"}
        route = Route(
            "source", order.target, tuple(hops), hops[-1].responders == path[-1:], sustained=True, **same
        )
        counts = Counts(order.count, hops[-1].lost)
        seen = Observation(order.target, "source", None, counts, round_trip=True, from_trace=True, **same)
        return Reading(
            "mtr", f"hops at {self.time}", routes=[route], observations=[seen] * order.whole
        ), sent / order.rate

    def probe(self, rate=20, bound=0.01, count=None, duration=None):
        """The session, and the answer of each round with its time. The last one is the final answer."""
        targets = list(self.paths)
        session = Session(
            self, locate, Limits(rate, bound), duration or default_duration(len(targets), rate, 1)
        )
        session.trace(targets)
        if count:
            list(session.counted(dict.fromkeys(targets, count)))
        answers = [] if count else [(self.time, result) for result in session.steered(targets)]
        return session, [*answers, (self.time, locate(session.kept()))]

    def watch(self, rounds, every=60, rate=20, max_delay=None):
        """Each round's events. Round n, from 0, is the time from n * `every`."""
        options = Options(min_loss=0.01)
        watch = Watch(
            list(self.paths), self, lambda pool: locate(pool, options), Limits(rate, options.min_loss)
        )
        self.time, queues = -every, Queues(watch.pool, max_delay)
        watch.trace(list(self.paths))
        for number in range(rounds):
            self.time = number * every
            watch.measure(every - 4)
            result, events = watch.judge(START + self.time)
            yield events + (queues.update(result, START + self.time) if max_delay else [])
