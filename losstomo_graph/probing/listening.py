"""A watch that sends nothing: its rounds are the pings that a monitoring system has stored meanwhile."""

import time
from collections.abc import Callable, Sequence

from losstomo_graph.analysis.solve import solve
from losstomo_graph.model.options import Options
from losstomo_graph.model.reading import Reading
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Survey
from losstomo_graph.probing.events import Event, Incidents
from losstomo_graph.probing.pool import ROUNDS, Pool
from losstomo_graph.routing.forwarding import Forwarding

Read = Callable[[float, float], list[Reading]]  # from one time until another
Bind = Callable[[list[Reading]], tuple[Survey, Forwarding | None]]


class Listening:
    """There are many sources, so the pool's "targets" are pairs, each written `source>target`."""

    def __init__(self, read: Read, bind: Bind, options: Options, length: float) -> None:
        self._read, self._bind, self._options, self._length = read, bind, options, length
        self._pairs: dict[tuple[str | None, str], str] = {}  # as the readings name them -> as the map does
        self.pool = Pool(lambda seen: self._pairs.get((seen.server, seen.receiver), ""), _pair)
        self._incidents = Incidents(self.pool, options.min_loss)
        self._until = time.time() - ROUNDS * length  # so that the first answer has a full pool
        self.warnings: dict[str, None] = {}

    def measure(self, _: float) -> None:
        now = time.time()
        self._until = max(self._until, now - ROUNDS * self._length)
        while self._until < now:
            end = self._until + self._length
            end = now if end + self._length / 2 > now else end
            readings = self._read(self._until, end)
            self.warnings |= {warning: None for reading in readings for warning in reading.warnings}
            self.pool.add(readings)
            self._until = end

    def judge(self, time: float) -> tuple[Result, list[Event]]:
        return self._incidents.judge(self._solve, time)

    def _solve(self, readings: Sequence[Reading]) -> Result:
        survey, forwarding = self._bind(list(readings))
        self.warnings |= dict.fromkeys(survey.warnings)
        self._pairs = {
            (run.server, run.receiver): _pair(path.hops) for path in survey.paths for run in path.runs
        }
        return solve(survey, self._options, lambda: forwarding)


def _pair(hops: Hops) -> str:
    return f"{hops[0]}>{hops[-1]}"
