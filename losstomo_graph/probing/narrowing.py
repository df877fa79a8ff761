"""Asking the routers of a lossy stretch, by probes toward a target that run out at them.

First each is asked once a second. One that answers all clears the way to it. One that loses as much as the
path may only ration its replies, and it takes many more probes to show that the two losses are the same. So
where the stretch stays long or unsure, the first such router is then asked fast, for as long as it keeps up.
What doubt is then left gets more slow probes.

Whether a router keeps up is tested here, outside the model, which does not know the pace.
"""

from collections import Counter
from collections.abc import Sequence

from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.probing.doubts import Stretch, is_held, stretches
from losstomo_graph.probing.orders import LARGE, SLOW, CountHops

# Expected at a hop past the fault: before any router is asked fast, and before each way of asking ends.
_FIRST_LOSSES, _SLOW_LOSSES, _FAST_LOSSES = 7, 20, 200
_FAINTEST = 0.03  # a smaller loss gets no more probes than this one
_SHORT = 2  # physical links
_FASTEST = 20.0  # probes a second at one router
_BY_CHANCE = 1e-3  # that a router which keeps up would lose so much more than the path


class Narrowing:
    def __init__(self, size: int | None) -> None:
        self._size = size
        self._hops: dict[tuple[str, str], int] = {}  # by target and router, the target itself too
        self._asked: Counter[str] = Counter()
        self._hurried: dict[str, float] = {}  # this round's routers, with the most that each should lose
        self._rationing: set[str] = set()

    def rejects(self, readings: Sequence[Reading]) -> list[Reading]:
        """Note a round's readings. Returns those of a router that did not keep up."""
        from scipy.special import bdtrc

        rejected = []
        for reading in readings:
            for route in reading.routes:
                for number, hop in enumerate(route.hops, 1) if route.reached and not route.skips else ():
                    self._hops |= {(route.target, key): number for key in hop.responders}
            ends = [route.hops[-1] for route in reading.routes if route.sustained and route.hops]
            sent, lost = sum(hop.sent for hop in ends), sum(hop.lost for hop in ends)
            asked = self._hurried.keys() & {key for hop in ends for key in hop.responders}
            if behind := {
                key for key in asked if lost and bdtrc(lost - 1, sent, self._hurried[key]) < _BY_CHANCE
            }:
                self._rationing |= behind
                rejected.append(reading)
        self._hurried.clear()
        return rejected

    def orders(self, result: Result, rate: float, seconds: float) -> list[CountHops]:
        orders: list[CountHops] = []
        busy: set[str] = set()
        for stretch in stretches(result):
            hops = next((path.hops for path in stretch.paths if (path.hops[-1],) * 2 in self._hops), ())
            routers = [key for key in hops if key in stretch.routers and (hops[-1], key) in self._hops]
            if rate < 1 or not routers:
                continue
            onward = hops[max(hops.index(routers[0]) - 1, 1) :]
            if busy.isdisjoint(onward) and (
                order := self._order(result, stretch, hops[-1], routers, rate, seconds)
            ):
                busy.update(onward)
                rate -= order.rate
                orders.append(order)
        return orders

    def _order(
        self, result: Result, stretch: Stretch, target: str, routers: list[str], rate: float, seconds: float
    ) -> CountHops | None:
        hotspot = stretch.hotspot
        loss = max(hotspot.loss or 1, _FAINTEST)
        size = self._size if hotspot.above_size is None else LARGE
        fewest = min(self._asked[key] for key in routers) * loss
        if fewest >= _FIRST_LOSSES:
            if hotspot.down or (len(hotspot.steps) <= _SHORT and is_held(hotspot)):
                return None
            losing = {hop.hops[-1] for hop in result.hop_counts if hop.lost}
            key = next((key for key in routers if key in losing), None)
            if key and key not in self._rationing and self._asked[key] * loss < _FAST_LOSSES:
                rate, hop = min(rate, _FASTEST), self._hops[target, key]
                count = max(int(seconds * rate), 1)
                self._asked[key] += count
                self._hurried[key] = max(hotspot.high or 1, stretch.paths[0].loss or 0)
                return CountHops(target, hop, hop, count, rate, size, whole=False)
        if fewest >= _SLOW_LOSSES:
            return None
        first, last = max(self._hops[target, routers[0]] - 1, 1), self._hops[target, target]
        span = max(last - first + 1, 1)
        rate = min(span * SLOW, rate)
        count = max(int(seconds * rate / span), 1)
        self._asked.update(dict.fromkeys(routers, count))
        return CountHops(target, min(first, last), last, count, rate, size)
