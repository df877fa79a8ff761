"""Carrying out orders with the installed tools, and keeping their raw output in a folder."""

import re
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import IO

from losstomo_graph.errors import InputError, LosstomoError
from losstomo_graph.importers.formats import read_files
from losstomo_graph.model.reading import Reading
from losstomo_graph.probing.children import Job, run_jobs
from losstomo_graph.probing.orders import CountHops, Order, Ping, TraceRoutes
from losstomo_graph.probing.tools import Tools, fping_lists_timeouts
from losstomo_graph.support.files import replace_file
from losstomo_graph.support.wording import printable

ASIDE = ".set-aside"  # hidden, so that `locate` on the folder passes it by

_NO_PRIVILEGE = re.compile(
    r"not permitted|permission denied|as root|enough privileges|start mtr-packet|must be root", re.I
)
_WORD = re.compile(r'[^\s",]+')
_PING_LINE = re.compile(rb" : \[\d+\], ")
_NOT_SENT = re.compile(r"xmt/rcv|while sending|could not send|send(?:to)?: |network is unreachable", re.I)
_BY_UDP = (
    "traceroute may not send ICMP here, so it traced with UDP, which a load balancer may send another way "
    "than the pings. Run with sudo, or install scamper."
)
_NO_SIZE = (
    "In one round no large ping came back, so a link may drop large packets. Those pings were set aside, "
    "since fping then does not record their size. Install scamper or mtr, or compare two runs with --size."
)


class ToolProber:
    """`usual_size` is that of the pings that do not test for loss by size."""

    def __init__(
        self, tools: Tools, folder: Path, stopped: Callable[[], bool], usual_size: int | None = None
    ) -> None:
        self._tools, self._folder, self._stopped, self._usual_size = tools, folder, stopped, usual_size
        self._stamp, self._numbers = datetime.now(UTC).strftime("%Y%m%dT%H%M%SZ"), count(1)
        self.cost, self.fastest = tools.cost, tools.fastest
        self.warnings: dict[str, None] = {}

    @property
    def stopped(self) -> bool:
        return self._stopped()

    def now(self) -> float:
        return time.monotonic()

    def send(self, orders: Sequence[Order], deadline: float) -> list[Reading]:
        def cut_short() -> bool:
            return self.stopped or self.now() > deadline

        jobs = [(order, job) for order in orders if (job := self._tools.job(order, self._is_large(order)))]
        files = [self._folder / f"{self._stamp}-{next(self._numbers):04}-{job.file}" for _, job in jobs]
        with ExitStack() as stack:
            outputs = [stack.enter_context(_created(file)) for file in files]
            last_words = run_jobs([job for _, job in jobs], outputs, cut_short)
        readings, again, failures = [], [], []
        for (order, job), file, words in zip(jobs, files, last_words, strict=True):
            reading = _measurements(job, file)
            if reading and not self._lacks_size(order, job, reading):
                if isinstance(order, CountHops) and not order.whole:
                    reading.warnings = []  # that it stops short of the target
                readings.append(reading)
                continue
            kept = self._put_aside(file)
            if cut_short():
                continue
            if self._has_another_way(order, job, words, measured=reading is not None):
                again.append(order)
            elif reading is None:
                failures.append((order, _failure(job, kept, words)))
        # Without its pings a round has failed. Its traces and hop counts are only a help.
        main = [error for order, error in failures if isinstance(order, Ping) or len(orders) == 1]
        if main and not any(reading.observations for reading in readings):
            raise main[0]
        self.warnings |= dict.fromkeys(str(error) for _, error in failures)
        return readings + (self.send(again, deadline) if again else [])

    def _is_large(self, order: Order) -> bool:
        return isinstance(order, Ping) and not order.port and order.size != self._usual_size

    def _lacks_size(self, order: Order, job: Job, reading: Reading) -> bool:
        """Whether large pings came back with no known size, and so would pass for small ones."""
        return (
            self._is_large(order)
            and job.tool == "fping"
            and not any(each.size for each in reading.observations)
        )

    def _has_another_way(self, order: Order, job: Job, words: str, measured: bool) -> bool:
        tools = self._tools
        if measured:
            tools.record_sizes()
            if tools.large_pinger is None:
                self.warnings[_NO_SIZE] = None
            return tools.large_pinger is not None
        if _NOT_SENT.search(words) or not _NO_PRIVILEGE.search(words):
            return False
        if isinstance(order, CountHops) and job.tool == "mtr" and tools.tracer != "mtr":
            tools.hop_counter = tools.tracer
            return True
        if isinstance(order, TraceRoutes) and "-I" in job.commands[0]:
            tools.traces_by_icmp = False
            self.warnings[_BY_UDP] = None
            return True
        return False

    def discard(self, reading: Reading) -> None:
        self._put_aside(Path(reading.file))

    def set_aside(self, readings: Sequence[Reading], hosts: Collection[str]) -> list[Reading]:
        """Drop the hosts' lines from the files. The tools that are sent fast have a host a line."""
        kept = []
        for reading in readings:
            if not any(each.receiver in hosts for each in reading.observations):
                kept.append(reading)
                continue
            file = Path(reading.file)
            lines = file.read_text(errors="replace").splitlines(keepends=True)
            self._put_aside(file)
            if any(each.receiver not in hosts for each in reading.observations):
                others = (
                    line
                    for line in lines
                    if not any(word.rstrip(":") in hosts for word in _WORD.findall(line))
                )
                replace_file(file, "".join(others))
                kept += read_files([file])
        return kept

    def _put_aside(self, file: Path) -> Path:
        (self._folder / ASIDE).mkdir(exist_ok=True)
        return file.replace(self._folder / ASIDE / file.name)


def _created(file: Path) -> IO[bytes]:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        return file.open("xb")
    except OSError as error:
        raise InputError(
            f"It cannot be written ({error.strerror}).", "Choose another folder.", file=str(file)
        ) from None


def _measurements(job: Job, file: Path) -> Reading | None:
    """What the job measured, if anything. Its exit status is no guide, since a dead target sets it too."""
    try:
        (reading,) = read_files([file])
    except InputError:
        return None
    # fping's totals count as lost the pings that never left, or had no time to come back.
    if job.tool == "fping" and not _PING_LINE.search(file.read_bytes()) and fping_lists_timeouts():
        return None
    return reading if reading.routes or any(each.evidence for each in reading.observations) else None


def _failure(job: Job, file: Path, words: str) -> LosstomoError:
    tool, cause = job.tool, " ".join(words.split()) or "it measured nothing"
    remedy = f"Its output is in {file}."
    if _NOT_SENT.search(file.read_text(errors="replace") + cause):
        return LosstomoError(
            f"{tool} could not send its probes.", "Check this machine's routes and firewall."
        )
    if _NO_PRIVILEGE.search(cause):
        remedy = f"{tool} needs raw sockets: run with sudo, or choose another --tool."
    return LosstomoError(f"{tool} failed: {printable(cause).rstrip('.')}.", remedy)
