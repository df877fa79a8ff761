"""Neo4j's jars: fetched on first use, and checked against the lock file at every start.

They are GPL-3, so they are never shipped, and only ever run as a separate process.
"""

import json
import os
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from filelock import FileLock

from losstomo_graph.errors import LosstomoError
from losstomo_graph.server import maven
from losstomo_graph.server.download import Jar, Repository, Unavailable
from losstomo_graph.server.folders import cache_folder
from losstomo_graph.support.files import replace_file
from losstomo_graph.support.progress import Progress

_NO_NETWORK = (
    "The first use needs a network. Check the connection and any proxy, or set LOSSTOMO_MAVEN_MIRROR to a "
    "Maven repository that you can reach, or set NEO4J_URI to use a server of your own."
)


@dataclass(frozen=True)
class Release:
    version: str
    repository: str
    jars: list[Jar]


def locked_release() -> Release:
    from jgo.constants import MAVEN_CENTRAL_URL

    lock = json.loads(resources.files(__package__).joinpath("neo4j.lock").read_text("utf-8"))
    jars = [Jar(coordinates, sha256) for coordinates, sha256 in lock["jars"].items()]
    return Release(lock["version"], MAVEN_CENTRAL_URL, jars)


def ensure_jars(release: Release, progress: Progress) -> Path:
    """The folder that holds exactly the release's jars, each with the right checksum."""
    folder = cache_folder() / f"neo4j-{release.version}"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_name(f"{folder.name}.lock")):
        names = {jar.name for jar in release.jars}
        for stray in folder.iterdir():
            if stray.name not in names and stray.suffix in (".jar", ".part"):
                stray.unlink()
        missing = [jar for jar in release.jars if _verified(jar, folder / jar.name) is None]
        if missing:
            _fetch(release, missing, folder, progress)
    return folder


def _fetch(release: Release, missing: list[Jar], folder: Path, progress: Progress) -> None:
    """Fetch the missing jars. Each source is used until it fails, and the next takes over from there."""
    task = f"Fetching Neo4j {release.version} (once, 140 MB)"
    local, failures = maven.local_repository(), []
    if chosen := os.environ.get("LOSSTOMO_MAVEN_MIRROR"):
        sources = [Repository("LOSSTOMO_MAVEN_MIRROR", chosen, maven.login_at(chosen))]
    else:
        sources = [*filter(None, [maven.central_mirror()]), Repository("Maven Central", release.repository)]
        if unseen := [jar for jar in missing if not (local / jar.path).exists()]:
            try:
                maven.fetch_with_maven(unseen, lambda done: progress(task, done, len(unseen)))
            except Unavailable as failure:
                failures.append(str(failure))
    for done, jar in enumerate(missing, 1):
        data = None if chosen else _verified(jar, local / jar.path)
        while data is None:
            try:
                data = sources[0].download(jar)
            except Unavailable as failure:
                failures.append(str(failure))
                del sources[0]
                if not sources:
                    problem = f"Neo4j could not be downloaded. From {'. From '.join(failures)}."
                    raise LosstomoError(problem, _NO_NETWORK) from failure
        replace_file(folder / jar.name, data)
        progress(task, done, len(missing))


def _verified(jar: Jar, path: Path) -> bytes | None:
    data = path.read_bytes() if path.is_file() else b""
    return data if jar.matches(data) else None
