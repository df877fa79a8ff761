"""The user's Maven: its local repository, its mirrors, and the `mvn` command."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

from losstomo_graph.server.download import Jar, Repository, Unavailable

_COORDINATES = ("groupId", "artifactId", "version", "classifier")
_EXCLUDE_ALL = "<exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion>"


def local_repository() -> Path:
    return Path.home() / ".m2" / "repository"


def central_mirror() -> Repository | None:
    """The mirror that Maven would choose: one of `central` by name, or else the first that covers it."""
    found = _mirrors()
    named = [repository for pattern, repository in found if pattern == "central"]
    covering = [repository for pattern, repository in found if _covers_central(pattern)]
    return next(iter(named + covering), None)


def login_at(url: str) -> str | None:
    """The user and password that `settings.xml` keeps for the mirror at this address."""
    return next((each.login for _, each in _mirrors() if each.url.rstrip("/") == url.rstrip("/")), None)


def _mirrors() -> list[tuple[str, Repository]]:
    """Each mirror in `settings.xml`, after the pattern of the repositories that it stands in for."""
    try:
        settings = ElementTree.parse(local_repository().with_name("settings.xml"))
    except (OSError, ElementTree.ParseError):
        return []
    logins = {
        _text(server, "id"): f"{_text(server, 'username')}:{_text(server, 'password')}"
        for server in settings.iterfind("{*}servers/{*}server")
        if _text(server, "username")
    }
    title = "the mirror in settings.xml"
    return [
        (_text(mirror, "mirrorOf"), Repository(title, _text(mirror, "url"), logins.get(_text(mirror, "id"))))
        for mirror in settings.iterfind("{*}mirrors/{*}mirror")
        if _text(mirror, "blocked") != "true"
    ]


def _covers_central(pattern: str) -> bool:
    parts = {part.strip() for part in pattern.split(",")}
    return "!central" not in parts and not parts.isdisjoint({"central", "*", "external:*"})


def _text(element: ElementTree.Element, tag: str) -> str:
    text = element.findtext(f"{{*}}{tag}", "").strip()
    return re.sub(r"\$\{env\.(\w+)\}", lambda found: os.environ.get(found[1], found[0]), text)


def fetch_with_maven(jars: list[Jar], progress: Callable[[int], None]) -> None:
    """Put the jars in the local Maven repository. Without a Maven that runs, do nothing."""
    maven = shutil.which("mvn")
    if maven is None or subprocess.run([maven, "--version"], capture_output=True).returncode:
        return
    local = local_repository()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pom.xml").write_text(_pom(jars), "utf-8")
        log = Path(folder, "log")
        command = [maven, "--batch-mode", "--quiet", f"-Dmaven.repo.local={local}", "dependency:resolve"]
        with log.open("wb") as output:
            run = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        try:
            while run.poll() is None:
                progress(sum((local / jar.path).exists() for jar in jars))
                time.sleep(0.3)
        finally:
            run.kill()
        if run.wait():
            lines = log.read_text("utf-8", "replace").splitlines()
            cause = next((line for line in lines if "ERROR" in line), "no reason given")
            raise Unavailable(f"mvn: {re.sub(r'://[^/ ]*@', '://', cause)[:300]}")


def _pom(jars: list[Jar]) -> str:
    """A Maven project that depends on these jars, and on nothing transitive."""
    dependencies = ""
    for jar in jars:
        parts = zip(_COORDINATES, jar.coordinates.split(":"), strict=False)
        named = "".join(f"<{tag}>{part}</{tag}>" for tag, part in parts)
        dependencies += f"<dependency>{named}<exclusions>{_EXCLUDE_ALL}</exclusions></dependency>"
    return (
        "<project><modelVersion>4.0.0</modelVersion><groupId>losstomo</groupId><artifactId>neo4j-jars"
        f"</artifactId><version>1</version><dependencies>{dependencies}</dependencies></project>"
    )
