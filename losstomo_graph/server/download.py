"""Getting a jar from a Maven repository over HTTP.

The package jgo does this too, but it keeps a download whose checksum is wrong, reads no mirror or password
from `settings.xml`, and tries again only after HTTP 429.
"""

import base64
import hashlib
import time
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import HTTPException
from importlib.metadata import version
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit
from urllib.request import Request, urlopen

_LARGEST_JAR = 100_000_000
_PAUSES = (0.5, 2, 8)  # seconds before each further try
_LONGEST_PAUSE = 60
# The network in front of Maven Central answers 403 now and then to requests that it later serves.
_TRANSIENT = (HTTPStatus.FORBIDDEN, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class Unavailable(Exception):
    """One source of jars failed. The text says which and why, and holds no password."""


@dataclass(frozen=True)
class Jar:
    coordinates: str  # group:artifact:version[:classifier]
    sha256: str

    @property
    def name(self) -> str:
        return "-".join(self.coordinates.split(":")[1:]) + ".jar"

    @property
    def path(self) -> str:
        group, artifact, release = self.coordinates.split(":")[:3]
        return "/".join([*group.split("."), artifact, release, self.name])

    def matches(self, data: bytes) -> bool:
        return hashlib.sha256(data).hexdigest() == self.sha256


@dataclass(frozen=True)
class Repository:
    title: str  # for messages, since an address may hold a secret
    url: str = field(repr=False)
    login: str | None = field(default=None, repr=False)  # user:password

    def download(self, jar: Jar) -> bytes:
        pauses = list(_PAUSES)
        while True:
            try:
                with urlopen(self._request(jar), timeout=60) as response:
                    data = bytes(response.read(_LARGEST_JAR))
                break
            except (OSError, HTTPException, ValueError) as error:
                if not pauses or not _is_transient(error):
                    raise Unavailable(f"{self.title}: {_cause(error)} for {jar.name}") from error
                time.sleep(max(pauses.pop(0), _asked_pause(error)))
        if not jar.matches(data):
            raise Unavailable(f"{self.title}: {jar.name} is cut off or corrupt, and was thrown away")
        return data

    def _request(self, jar: Jar) -> Request:
        parts = urlsplit(self.url)
        own_login, _, host = parts.netloc.rpartition("@")
        url = parts._replace(netloc=host, path=f"{parts.path.rstrip('/')}/{jar.path}").geturl()
        # Python's own user agent is often blocked.
        request = Request(url, headers={"User-Agent": f"losstomo/{version('losstomo-graph')}"})
        if login := unquote(own_login) or self.login:
            # Unredirected, so that the password never follows a redirect to another host.
            encoded = base64.b64encode(login.encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {encoded}")
        return request


def _is_transient(error: Exception) -> bool:
    if isinstance(error, HTTPError):
        return error.code in _TRANSIENT or error.code >= HTTPStatus.INTERNAL_SERVER_ERROR
    # A malformed address or an untrusted certificate, both ValueErrors, will be no better next time.
    return not isinstance(getattr(error, "reason", error), ValueError)


def _asked_pause(error: Exception) -> int:
    asked = error.headers.get("Retry-After", "") if isinstance(error, HTTPError) else ""
    return min(int(asked), _LONGEST_PAUSE) if asked.isdecimal() else 0


def _cause(error: Exception) -> str:
    if isinstance(error, HTTPError):
        if error.code == HTTPStatus.UNAUTHORIZED:
            return "HTTP 401 (the user name or password is missing or wrong)"
        return f"HTTP {error.code}"
    return str(getattr(error, "reason", None) or type(error).__name__)  # the rest may quote the address
