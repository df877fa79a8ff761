"""Running several tools at once, and ending them whoever they run as."""

import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

from losstomo_graph.errors import LosstomoError

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.5
_INTERRUPT, _QUIT = b"\x03", b"\x1c"
_LAST_WORDS = 300  # bytes


@dataclass(frozen=True)
class Job:
    """Commands whose output makes one file."""

    file: str
    commands: Sequence[Sequence[str]]
    at_once: int = 1
    spacing: float = 0  # the least seconds between the starts of two commands
    keeps_errors: bool = True  # standard error is part of the output
    echoes: bool = False  # each command is written above its output, which does not say how it probed

    @property
    def tool(self) -> str:
        return self.commands[0][0]


class _Child:
    """A running tool. Its output waits in a file of its own, so that two tools' lines never mix.

    It has a terminal of its own too. A setuid tool changes its user, and then takes no signal from us, but
    it does take a Ctrl-C that is typed there. If this process is killed, that terminal hangs up on it.
    """

    def __init__(self, command: Sequence[str], keeps_errors: bool) -> None:
        import fcntl
        import termios

        def take_terminal() -> None:
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)
            for key in (signal.SIGINT, signal.SIGQUIT):  # a script's background jobs start with these ignored
                signal.signal(key, signal.SIG_DFL)

        self.command = command
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `end`)
        self._errors = self._output if keeps_errors else tempfile.TemporaryFile()  # noqa: SIM115
        self._keyboard, terminal = os.openpty()
        # MTR_OPTIONS could add targets, and a locale could translate the output.
        environment = {name: value for name, value in os.environ.items() if name != "MTR_OPTIONS"}
        try:
            self.process = subprocess.Popen(
                command,
                stdin=terminal,
                stdout=self._output,
                stderr=self._errors,
                env=environment | {"LC_ALL": "C"},
                start_new_session=True,
                preexec_fn=take_terminal,
            )
        except OSError as error:
            os.close(self._keyboard)
            raise LosstomoError(f"{command[0]} could not be started ({error.strerror}).") from None
        finally:
            os.close(terminal)

    def type(self, key: bytes) -> None:
        with suppress(OSError):
            os.write(self._keyboard, key)

    def _ends(self) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_GRACE_SECONDS)
        return self.process.returncode is not None

    def end(self, output: IO[bytes]) -> str:
        """Wait a moment for the tool, end it, and pass on its output. Returns its last words."""
        if not self._ends():
            try:
                self.process.kill()
            except PermissionError:
                self.type(_QUIT)
            self._ends()
        os.close(self._keyboard)
        with self._output, self._errors:
            self._output.seek(0)
            shutil.copyfileobj(self._output, output)
            self._errors.seek(max(self._errors.seek(0, os.SEEK_END) - _LAST_WORDS, 0))
            return self._errors.read().decode(errors="replace")


class _Queue:
    """One job under way."""

    def __init__(self, job: Job, output: IO[bytes]) -> None:
        self._job, self._output = job, output
        self.waiting = deque(job.commands)
        self.running: list[_Child] = []
        self.last_words = ""
        self._due = 0.0

    def advance(self) -> bool:
        """Collect the tools that have ended and start those that are due. Returns whether work is left."""
        self.collect([child for child in self.running if child.process.poll() is not None])
        while self.waiting and len(self.running) < self._job.at_once and time.monotonic() >= self._due:
            self.running.append(_Child(self.waiting.popleft(), self._job.keeps_errors))
            self._due = time.monotonic() + self._job.spacing
        return bool(self.waiting or self.running)

    def collect(self, children: Sequence[_Child]) -> None:
        for child in list(children):
            self.running.remove(child)
            if self._job.echoes:
                self._output.write(f"$ {shlex.join(child.command)}\n".encode())
            self.last_words = child.end(self._output) or self.last_words


def run_jobs(jobs: Sequence[Job], outputs: Sequence[IO[bytes]], cut_short: Callable[[], bool]) -> list[str]:
    """Each job's last words. However it ends, the tools are ended, and what they wrote is kept."""
    queues = [_Queue(job, output) for job, output in zip(jobs, outputs, strict=True)]
    try:
        while not cut_short() and sum(queue.advance() for queue in queues):
            time.sleep(_POLL_SECONDS)
    finally:
        for queue in queues:
            for child in queue.running:
                child.type(_INTERRUPT)  # at which fping prints its totals
        for queue in queues:
            queue.collect(queue.running)
    return [queue.last_words for queue in queues]
