"""The rounds of `watch`, and where each one's answer goes."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, NamedTuple

from typer import Exit

from losstomo_graph.cli import measuring as m
from losstomo_graph.cli.screen import describe, say, tell, warn
from losstomo_graph.cli.solving import require_map
from losstomo_graph.cli.usage import check_output, check_page
from losstomo_graph.errors import InputError
from losstomo_graph.model.options import Options

if TYPE_CHECKING:
    from losstomo_graph.model.reading import Reading
    from losstomo_graph.model.result import Result
    from losstomo_graph.probing.events import Event
    from losstomo_graph.probing.pool import Pool
    from losstomo_graph.report.prometheus import Labels

_NAP_SECONDS = 0.1
_LAST_WAIT_SECONDS = 10


class Watched(NamedTuple):
    """Where the counts come from."""

    step: str  # what getting them is called
    measure: Callable[[float], None]  # for so many seconds
    judge: "Callable[[float], tuple[Result, list[Event]]]"
    pool: "Pool"
    warnings: dict[str, None]  # of the round
    ignored: Sequence[str]


@dataclass
class Rounds:
    length: float
    most: int | None
    slowest: float | None  # the delay above which a queue is news
    outputs: "Outputs"
    quiet: bool
    as_json: bool

    def run(self, watched: Watched, stop: m.Stop) -> None:
        from losstomo_graph.jobs.pipeline import chosen
        from losstomo_graph.probing.orders import LATE_REPLY_SECONDS
        from losstomo_graph.probing.queue_events import Queues

        queues = Queues(watched.pool, self.slowest) if self.slowest else None
        troubles, length, done, busy = _Troubles(), self.length, 0, 0.0
        while not stop():
            began, result = time.monotonic(), None
            # A first round that fails shows a fault of the setup, which waiting does not mend.
            with troubles.of(watched.step) if done else nullcontext():
                watched.measure(max(length - min(LATE_REPLY_SECONDS, length / 10) - busy, length / 2))
                if stop():
                    break
                measured = time.monotonic()
                result, events = watched.judge(time.time())
            if result:
                for some in (events, queues.update(result, time.time()) if queues else []):
                    say(*(json.dumps(event.to_json()) if self.as_json else event.line for event in some))
                sys.stdout.flush()
                if not self.quiet:
                    warn(troubles.news(list(watched.warnings)))
                if not (self.quiet or done):
                    tell("note", f"After the first round: {result.verdict}")
                self.outputs.write(
                    result, lambda: chosen(watched.pool.readings(), None, watched.ignored), troubles
                )
                busy = time.monotonic() - measured
            watched.warnings.clear()
            if (done := done + 1) == self.most:
                break
            while not stop() and time.monotonic() < began + length:
                time.sleep(_NAP_SECONDS)
        self.outputs.finish(stop, troubles)
        if stop.interrupted:
            raise Exit(130)
        if troubles.failing and not stop():
            raise Exit(1)


class _Troubles:
    """A step that fails is tried again each round. Only its failing and its recovery are told."""

    def __init__(self) -> None:
        self.failing: set[str] = set()
        self._warnings: list[str] = []

    @contextmanager
    def of(self, step: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if step not in self.failing:
                tell("error", f"{step} failed, and is tried again each round. {describe(error)}")
            self.failing.add(step)
        else:
            if step in self.failing:
                tell("note", f"{step} works again.")
            self.failing.discard(step)

    def news(self, warnings: list[str]) -> list[str]:
        before, self._warnings = self._warnings, warnings
        return [] if before else warnings


@dataclass
class Outputs:
    """Where each round's answer goes."""

    options: Options
    map_name: str | None
    tree: str | None
    keep: int | None
    prometheus: Path | None
    html: Path | None
    _storing: Thread | None = None
    _unstored: "tuple[list[Reading], float] | None" = None

    def check(self, inputs: list[str | Path | None]) -> None:
        from losstomo_graph.store.records import check_name

        require_map(self.map_name, self.tree, self.keep)
        for kind, name in (("map", self.map_name), ("tree", self.tree)):
            if name is not None:
                check_name(kind, name)
        if self.html:
            check_page(self.html, inputs)
        if self.prometheus:
            check_output(self.prometheus, inputs)
        if self.html and self.prometheus and self.html.resolve() == self.prometheus.resolve():
            raise InputError("--html and --prometheus name one file.", "Give each a file of its own.")

    def write(self, result: "Result", readings: "Callable[[], list[Reading]]", troubles: _Troubles) -> None:
        """Write the files, which need no database, and then begin to store the run."""
        from losstomo_graph.support.files import replace_file

        if self.prometheus:
            from losstomo_graph.report.prometheus import prometheus_text

            labels: Labels = {"map": self.map_name, "tree": self.tree}
            with troubles.of("Writing the metrics"):
                replace_file(self.prometheus, prometheus_text([(result, time.time(), labels)]))
        if self.html:
            from losstomo_graph.report.html import html_report
            from losstomo_graph.store.records import timestamp

            with troubles.of("Writing the report"):
                replace_file(self.html, html_report([(f"As of {timestamp()}", result)], [], []))
        if self.map_name is not None:
            self._unstored = readings(), time.time()
            self._begin_storing(troubles)

    def _begin_storing(self, troubles: _Troubles) -> None:
        """Store the latest round in a thread, so that a slow or absent database does not hold up probing."""
        from losstomo_graph.api.workspace import connect

        if self._unstored is None or self.map_name is None or (self._storing and self._storing.is_alive()):
            return
        readings, when = self._unstored
        self._unstored, map_name = None, self.map_name

        def store() -> None:
            with troubles.of("Storing"), connect() as work:
                work.locate(readings, self.options, map=map_name, tree=self.tree, keep=self.keep, time=when)

        self._storing = Thread(target=store, daemon=True)
        self._storing.start()

    def finish(self, stop: m.Stop, troubles: _Troubles) -> None:
        """Store the last round. A signal cuts the wait short, and a run is stored whole or not at all."""
        waited = 0.0
        self._begin_storing(troubles)
        while self._storing and self._storing.is_alive() and waited < _LAST_WAIT_SECONDS:
            self._storing.join(_NAP_SECONDS)
            if stop():
                waited += _NAP_SECONDS
            self._begin_storing(troubles)
