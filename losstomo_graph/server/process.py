"""Starting, finding and stopping the private server."""

import logging
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import psutil
from filelock import FileLock

from losstomo_graph.errors import LosstomoError
from losstomo_graph.server import admin, configuration, memory, signals
from losstomo_graph.server.configuration import HOST
from losstomo_graph.server.folders import home_folder
from losstomo_graph.support.files import replace_file
from losstomo_graph.support.progress import Progress, silent

_ENTRY_POINT = "org.neo4j.server.CommunityEntryPoint"
_START_SECONDS = 600  # recovery after a crash replays the log
_STOP_SECONDS = 120
_PORT_RACES = 3
_NO_MEMORY = "OutOfMemoryError"
_LOG_HEADER_BYTES = 128
_TORN_LOG = (
    "warning: Neo4j's log ended in an unreadable write, as after a full disk. The database is back at its "
    "last whole state before that; the rest is in %s."
)

_Ports = tuple[int | None, int | None]


@dataclass(frozen=True)
class Running:
    pid: int
    bolt_port: int
    http_port: int

    @property
    def uri(self) -> str:
        return f"bolt://{HOST}:{self.bolt_port}"

    @property
    def browser(self) -> str:
        return f"http://{HOST}:{self.http_port}/browser/"


class PrivateServer:
    """One Neo4j for each home folder. It runs on loopback, and outlives the command that starts it."""

    username = "neo4j"

    def __init__(self, home: Path | None = None) -> None:
        self.home = home or home_folder()
        self.password_file = self.home / "password"
        self.log = self.home / "server.log"
        self.neo4j_home = self.home / "neo4j"
        self.data = self.neo4j_home / "data"
        self._replaced_data = self.neo4j_home / "replaced-data"
        self._borrowers = self.neo4j_home / "borrowers"
        self._lock = FileLock(self.home / "server.lock")
        self._pid_file = self.home / "server.pid"
        self._home_argument = f"--home-dir={self.neo4j_home}"

    @property
    def password(self) -> str:
        return self.password_file.read_text("utf-8").strip()

    @property
    def has_database(self) -> bool:
        return (self.data / "databases" / "neo4j").exists() or self._replaced_data.exists()

    def status(self) -> Running | None:
        process = self._process()
        return Running(process.pid, *self._ports()) if process else None

    def start(
        self, progress: Progress = silent, bolt_port: int | None = None, http_port: int | None = None
    ) -> Running:
        """Return once the server answers, whether this call started it or an earlier one did."""
        with self.locked():
            if not (self._borrowers / str(os.getpid())).exists():  # it is wanted for good
                shutil.rmtree(self._borrowers, ignore_errors=True)
            set_aside, ports = self._torn_logs(), (bolt_port, http_port)
            heap = memory.heap_megabytes()
            running = self._bring_up(progress, ports, heap)
            if running is None and self._recover(progress, ports, heap):
                running = self._bring_up(progress, ports, heap)
            if running is None:
                raise self._failure()
            for file in self._torn_logs() - set_aside:
                logging.getLogger("losstomo").warning(_TORN_LOG, file)
            return running

    def stop(self) -> bool:
        """Stop the server, and return whether one was running."""
        if not self.home.exists():
            return False
        with self._lock:
            return self._end()

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Use the server for a while. If it runs only for such blocks, the last of them to end stops it."""
        ticket = self._borrowers / str(os.getpid())
        try:
            with self.locked():
                if self._borrowers.exists() or self._process() is None:
                    self._borrowers.mkdir(exist_ok=True)
                    ticket.touch()
            yield
        finally:
            if ticket.exists():
                self._hand_back(ticket)

    @contextmanager
    def paused(self, progress: Progress) -> Iterator[None]:
        """Stop the server for this block, while other commands wait. If it was running, start it again."""
        with self.locked():
            progress("Stopping Neo4j", 0, None)
            was_running = self._end()
            try:
                yield
            finally:
                if was_running:
                    self.start(progress)

    def replace_data(self, folder: Path) -> None:
        """Swap in new data, while paused. If cut short, the next command finds the old or the new, whole."""
        if self.data.exists():
            self.data.rename(self._replaced_data)
        folder.rename(self.data)
        self._settle_replacement()

    def _settle_replacement(self) -> None:
        if self._replaced_data.exists() and not self.data.exists():
            self._replaced_data.rename(self.data)
        shutil.rmtree(self._replaced_data, ignore_errors=True)

    def _hand_back(self, ticket: Path) -> None:
        with self._lock, suppress(FileNotFoundError):  # another command has claimed the server meanwhile
            ticket.unlink()
            if not any(psutil.pid_exists(int(other.name)) for other in self._borrowers.glob("[0-9]*")):
                self._end()
                shutil.rmtree(self._borrowers)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Put the home folder in order, and keep other commands from starting or stopping the server."""
        self.neo4j_home.mkdir(parents=True, exist_ok=True)
        with self._lock:
            self._keep_private()
            self._settle_replacement()
            yield

    def _keep_private(self) -> None:
        """Close our files to other users, and the home folder too unless it holds anything else."""
        ours = [self.neo4j_home, self.password_file, self.log, self._pid_file, Path(self._lock.lock_file)]
        for path in [*ours, self.home] if set(self.home.iterdir()) <= set(ours) else ours:
            with suppress(OSError):  # not made yet, or a volume that we do not own
                path.chmod(path.stat().st_mode & 0o700)

    def _bring_up(self, progress: Progress, ports: _Ports, heap: int) -> Running | None:
        for _ in range(_PORT_RACES):
            process = self._process() or self._launch(progress, ports, heap)
            if self._came_up(process, progress):
                return Running(process.pid, *self._ports())
            if "already in use" not in self._log_text():
                break
        return None

    def _recover(self, progress: Progress, ports: _Ports, heap: int) -> bool:
        """Start and stop once with a larger heap, which replaying a large change after a crash needs."""
        for larger in memory.recovery_heaps(heap):
            if _NO_MEMORY not in self._log_text():
                break
            progress("Recovering from a crash, with a larger heap", 0, None)
            if self._bring_up(progress, ports, larger):
                return self._end()
        return False

    def _end(self) -> bool:
        process = self._process()
        if process is None:
            return False
        for end in (signals.ask_to_stop, psutil.Process.kill):  # a killed Neo4j recovers from its log
            with suppress(psutil.NoSuchProcess):
                end(process)
            deadline = time.monotonic() + _STOP_SECONDS
            while _alive(process) and time.monotonic() < deadline:
                time.sleep(0.05)
        return True

    def _torn_logs(self) -> set[Path]:
        return set(filter(_holds_a_write, self.neo4j_home.glob("data/*/*/corrupted*/*.zip")))

    def _ports(self) -> tuple[int, int]:
        return configuration.configured_ports(self.neo4j_home)

    def _process(self) -> psutil.Process | None:
        """The server's process: by its stored id, or by a search if that is missing or has been reused."""
        with suppress(OSError, OverflowError, ValueError, psutil.Error):
            if self._is_server(process := psutil.Process(int(self._pid_file.read_bytes()))):
                return process
        return next(filter(self._is_server, psutil.process_iter()), None)

    def _is_server(self, process: psutil.Process) -> bool:
        try:
            return {"--console-mode", self._home_argument} <= set(process.cmdline())
        except psutil.Error:
            return False

    def _launch(self, progress: Progress, wanted_ports: _Ports, heap: int) -> psutil.Process:
        java = admin.java_command(progress)
        progress("Starting Neo4j", 0, None)
        ports = configuration.free_ports(wanted_ports, self._ports())
        configuration.write_settings(self.neo4j_home, heap, *ports)
        configuration.ensure_password(self.password_file, self.neo4j_home, java)
        command = [
            *java,
            f"-Xmx{heap}m",
            "-XX:+ExitOnOutOfMemoryError",
            "-XX:G1PeriodicGCInterval=300000",  # an idle server gives its memory back
            _ENTRY_POINT,
            self._home_argument,
            f"--config-dir={self.neo4j_home / 'conf'}",
            "--console-mode",
        ]
        self.log.touch(0o600)
        with self.log.open("wb") as log:
            process = psutil.Popen(
                command,
                cwd=self.neo4j_home,
                env=admin.environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                **signals.APART,  # Ctrl-C of this command must not reach it
            )
        replace_file(self._pid_file, str(process.pid))
        return process

    def _came_up(self, process: psutil.Process, progress: Progress) -> bool:
        deadline = time.monotonic() + _START_SECONDS
        while _alive(process) and time.monotonic() < deadline:
            if not self.log.exists() or " Started." in self._log_text():
                return True
            progress("Starting Neo4j", 0, None)
            time.sleep(0.1)
        return False

    def _log_text(self) -> str:
        return self.log.read_text("utf-8", "replace") if self.log.exists() else ""

    def _failure(self) -> LosstomoError:
        if _NO_MEMORY in self._log_text():
            return LosstomoError(
                "The private Neo4j ran out of memory as it started. Nothing stored is lost.",
                f"Raise LOSSTOMO_HEAP, or copy {self.home} to a machine with more memory and start it there.",
            )
        lines = [line.strip() for line in self._log_text().splitlines() if line.strip()]
        causes = [line for line in lines if line.startswith("Caused by") or "ERROR" in line] or lines
        cause = causes[-1][:300] if causes else "it printed nothing"
        return LosstomoError(f"The private Neo4j did not start: {cause}", f"Its log is {self.log}.")


def _holds_a_write(set_aside: Path) -> bool:
    """Whether a log that Neo4j set aside holds more than the header of a file that it had just begun."""
    with suppress(OSError, BadZipFile), ZipFile(set_aside) as archive:
        return sum(entry.file_size for entry in archive.infolist()) > _LOG_HEADER_BYTES
    return True


def _alive(process: psutil.Process) -> bool:
    try:
        # A JVM counts as a zombie while its other threads still hold the store's files.
        return process.is_running() and (
            process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        )
    except psutil.NoSuchProcess:
        return False
