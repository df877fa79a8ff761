"""Running Neo4j's own programs."""

import os
import subprocess
from pathlib import Path
from typing import IO

from losstomo_graph.support.progress import Progress

ADMIN_TOOL = "org.neo4j.cli.AdminTool"
_OPENED = ("java.nio", "java.io", "sun.nio.ch")


def java_command(progress: Progress) -> list[str]:
    """Java with Neo4j's jars, both fetched if need be."""
    from losstomo_graph.server.jars import ensure_jars, locked_release
    from losstomo_graph.server.java import find_java

    java, jars = find_java(progress), ensure_jars(locked_release(), progress)
    return [java, "-cp", str(jars / "*"), *(f"--add-opens=java.base/{name}=ALL-UNNAMED" for name in _OPENED)]


def environment() -> dict[str, str]:
    """The environment, without the settings that belong to some other Neo4j of the user's."""
    return {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}


def run_tool(
    command: list[str], neo4j_home: Path, *, source: IO[bytes] | None = None, sink: IO[bytes] | None = None
) -> str | None:
    """Run the admin tool. Returns why it failed, or None if it did not."""
    run = subprocess.run(
        command,
        cwd=neo4j_home,
        env=environment() | {"NEO4J_HOME": str(neo4j_home)},
        stdin=source or subprocess.DEVNULL,
        stdout=sink or subprocess.PIPE,
        stderr=subprocess.PIPE,
    )
    if not run.returncode:
        return None
    lines = (run.stderr or run.stdout or b"").decode(errors="replace").splitlines()
    chatter = ("Picked up", "Run with", "Files:", "Done:", "Load failed", "Dump failed", "\t")
    reasons = [line.strip() for line in lines if line and not line.startswith(chatter)]
    return " ".join(reasons) or "no reason given"
