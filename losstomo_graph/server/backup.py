"""Copying the private server's graph to a file and back, in the format of `neo4j-admin database dump`."""

import os
import shutil
import tempfile
from pathlib import Path

from losstomo_graph.errors import InputError, LosstomoError
from losstomo_graph.server import admin
from losstomo_graph.server.process import PrivateServer
from losstomo_graph.support.progress import Progress

_DATABASE = "neo4j"
_SIGNATURES = (b"DZV1", b"DGV1")  # compressed with zstd, or with gzip
_UNRECOVERED = "Active logical log detected"


def dump(server: PrivateServer, file: Path, progress: Progress) -> None:
    """Write the database to a file. An earlier dump of that name is replaced only by a whole one."""
    if file.exists() and (not file.is_file() or (file.stat().st_size and not _is_dump(file))):
        raise InputError("It is no dump, and would be overwritten.", "Name another file.", file=str(file))
    if not server.has_database:
        raise InputError(f"There is no database in {server.home} to dump.", "Check LOSSTOMO_HOME.")
    target = file.resolve()
    command = [*_tool(progress), "dump", _DATABASE, "--to-stdout"]
    with server.paused(progress), tempfile.TemporaryDirectory(".part", ".losstomo", target.parent) as folder:
        draft = Path(folder, "dump")
        draft.touch(0o600)

        def attempt() -> str | None:
            progress("Dumping the database", 0, None)
            with draft.open("wb") as stream:
                cause = admin.run_tool(command, server.neo4j_home, sink=stream)
                os.fsync(stream.fileno())
            return cause

        cause = attempt()
        if cause and _UNRECOVERED in cause:  # the server was killed, and a start replays its log
            server.start(progress)
            server.stop()
            cause = attempt()
        if cause:
            raise LosstomoError(
                f"The database could not be dumped: {cause[:300]}",
                "Check the disk's free space, then try again.",
            )
        draft.replace(target)


def load(server: PrivateServer, file: Path, progress: Progress, *, replace: bool) -> None:
    """Load a dump. It is unpacked and checked beside the old database, which goes only once it opens."""
    if not file.is_file() or not _is_dump(file):
        problem = "It is not a Neo4j dump." if file.exists() else "There is no such file."
        raise InputError(problem, "Give a file that 'losstomo db dump' wrote.", file=str(file))
    if server.has_database and not replace:
        raise InputError(
            f"There is a database in {server.home} already, and loading would replace all of it.",
            "Add --replace, or set LOSSTOMO_HOME to a new folder.",
        )
    tool = _tool(progress)
    with server.locked():
        stage = server.neo4j_home / "loading"
        shutil.rmtree(stage, ignore_errors=True)
        (stage / "conf").mkdir(parents=True)
        try:
            _unpack(tool, file, stage, progress)
            with server.paused(progress):
                if server.data.exists():  # users and passwords are not in a dump, and stay as they are
                    shutil.copytree(
                        server.data, stage / "data", ignore=lambda *_: [_DATABASE], dirs_exist_ok=True
                    )
                server.replace_data(stage / "data")
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _unpack(tool: list[str], file: Path, stage: Path, progress: Progress) -> None:
    progress("Unpacking the dump", 0, None)
    with file.open("rb") as stream:
        cause = admin.run_tool([*tool, "load", _DATABASE, "--from-stdin"], stage, source=stream)
    if not cause:  # its checksum is right
        progress("Checking the dump", 0, None)
        # Only that this Neo4j can open it. One bad record must not make a backup useless.
        lightly = [f"--check-{part}=false" for part in ("graph", "counts", "indexes")]
        cause = admin.run_tool([*tool, "check", _DATABASE, *lightly], stage)
    if cause:
        raise InputError(
            f"It could not be loaded: {cause[:300].rstrip('.')}.",
            "Nothing was changed. It may be cut off, damaged or from a newer Neo4j, or the disk may be full.",
            file=str(file),
        )


def _tool(progress: Progress) -> list[str]:
    return [*admin.java_command(progress), admin.ADMIN_TOOL, "database"]


def _is_dump(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(4) in _SIGNATURES
