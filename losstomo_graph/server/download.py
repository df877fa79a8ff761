"""Two ways to get a jar: through Maven, which knows the user's mirrors, or over plain HTTP."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

from losstomo_graph.errors import LosstomoError

_NO_NETWORK = (
    "The first use needs a network. Check the connection and any proxy, or set LOSSTOMO_MAVEN_MIRROR to a "
    "Maven repository that you can reach, or set NEO4J_URI to use a server of your own."
)
_LARGEST_JAR = 100_000_000
_ATTEMPTS = 3


@dataclass(frozen=True)
class Jar:
    coordinates: str  # group:artifact:version[:classifier]
    sha256: str

    @property
    def name(self) -> str:
        return "-".join(self.coordinates.split(":")[1:]) + ".jar"

    @property
    def path(self) -> str:
        group, artifact, version = self.coordinates.split(":")[:3]
        return "/".join([*group.split("."), artifact, version, self.name])


def maven_repository() -> Path:
    return Path.home() / ".m2" / "repository"


def download(repository: str, jar: Jar) -> bytes:
    attempt = 1
    while True:
        try:
            with urlopen(f"{repository.rstrip('/')}/{jar.path}", timeout=60) as response:
                return bytes(response.read(_LARGEST_JAR))
        except (OSError, HTTPException, ValueError) as error:
            refused = isinstance(error, HTTPError) and error.code < 500
            if refused or attempt == _ATTEMPTS:
                # Other errors may quote the address, and with it a mirror's password.
                cause = getattr(error, "reason", None) or type(error).__name__
                raise LosstomoError(f"{jar.name} could not be downloaded: {cause}.", _NO_NETWORK) from error
        time.sleep(attempt / 2)
        attempt += 1


def fetch_with_maven(jars: list[Jar], progress: Callable[[int], None]) -> None:
    """Put the jars in the local Maven repository. Without a Maven that runs, do nothing."""
    maven = shutil.which("mvn")
    if maven is None or subprocess.run([maven, "--version"], capture_output=True).returncode:
        return
    local = maven_repository()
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
            raise LosstomoError(f"Maven could not fetch Neo4j: {cause[:300]}", _NO_NETWORK)


def _pom(jars: list[Jar]) -> str:
    """The lock file already lists every jar, so nothing transitive is resolved."""
    tags = ("groupId", "artifactId", "version", "classifier")
    nothing_else = (
        "<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>"
    )
    dependencies = "".join(
        "<dependency>"
        + "".join(
            f"<{tag}>{part}</{tag}>" for tag, part in zip(tags, jar.coordinates.split(":"), strict=False)
        )
        + f"{nothing_else}</dependency>"
        for jar in jars
    )
    return (
        "<project><modelVersion>4.0.0</modelVersion><groupId>losstomo</groupId><artifactId>neo4j-jars"
        f"</artifactId><version>1</version><dependencies>{dependencies}</dependencies></project>"
    )
