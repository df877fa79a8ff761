"""Taking the steps that an answer on a map names: the traces and pings that would tell its places apart."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.probing.orders import SLOW, Order, Ping, TraceRoutes

_EXPECTED_LOSSES = 8  # of a ping that crosses the fault, so that none at all clears its way
_FEWEST_PINGS, _MOST_PINGS = 20, 200


@dataclass
class Settling:
    solve: Callable[[list[Reading]], Result]  # on the map
    addresses: Callable[[Sequence[str]], Mapping[str, str]]  # of those routers of the map that have one
    _done: set[str] = field(default_factory=set)

    def orders(self, readings: list[Reading], rate: float, size: int | None) -> list[Order]:
        """The next steps that start at this host. Each is taken once, and a router is pinged slowly."""
        result = self.solve(readings)
        here = {path.hops[0] for path in result.paths}
        steps = {
            probe.target: (probe.tool, fault.loss or 1)
            for fault in result.faults
            if (probe := fault.settled_by) and probe.source in here and probe.target not in self._done
        }
        chosen = list(self.addresses(list(steps)).items())[: int(rate / SLOW)]
        self._done.update(key for key, _ in chosen)
        orders: list[Order] = []
        for key, address in chosen:
            tool, loss = steps[key]
            count = min(max(round(_EXPECTED_LOSSES / loss), _FEWEST_PINGS), _MOST_PINGS)
            orders.append(
                TraceRoutes((address,), SLOW) if tool == "trace" else Ping((address,), count, SLOW, size)
            )
        return orders
