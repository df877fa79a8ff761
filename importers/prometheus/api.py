"""Raw samples from a Prometheus server.

They come from instant queries for a range vector. A range query would repeat a sample across a gap, and is
limited to 11,000 points.
"""

import base64
import json
import ssl
from collections import defaultdict
from collections.abc import Iterator
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from typing import Any, NamedTuple
from urllib.error import HTTPError, URLError
from urllib.parse import unquote, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, HTTPSHandler, Request, build_opener

import numpy as np

from losstomo_graph.errors import InputError, LosstomoError
from losstomo_graph.support.arrays import Floats
from losstomo_graph.support.wording import printable

Labels = tuple[tuple[str, str], ...]  # sorted, and without the metric's name

PATIENCE = 130.0  # seconds. A server gives a query two minutes unless it is set otherwise
_LONGEST_SPAN, _SHORTEST_SPAN = 6 * 3600.0, 2.0  # seconds in one query
_MOST_TIMEOUTS = 4


class Series(NamedTuple):
    time: Floats
    value: Floats


class _TooMuch(LosstomoError):
    """The server gave up on a query, and may manage a shorter span."""


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would take the token to a host that the user did not name."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Server:
    def __init__(self, url: str, token_file: Path | None = None, ca_file: Path | None = None) -> None:
        try:
            parts = urlsplit(url)
            valid = (
                parts.hostname and parts.port != 0 and "@" not in parts.path + parts.query + parts.fragment
            )
        except ValueError:
            valid = False
        if not valid:
            remedy = "Write it as http://host:9090. In a password, write / as %2F, ? as %3F and # as %23."
            raise InputError("The address of Prometheus is malformed.", remedy)
        path = parts.path.rstrip("/").removesuffix("/graph").removesuffix("/query").removesuffix("/api/v1")
        self.name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{path}"  # holds no secret
        self._headers, self._secrets = {}, []
        if token_file:
            self._secrets = [_token(token_file)]
            self._headers["Authorization"] = f"Bearer {self._secrets[0]}"
        elif parts.username:
            user, password = unquote(parts.username), unquote(parts.password or "")
            self._secrets = [base64.b64encode(f"{user}:{password}".encode()).decode(), password or user]
            self._headers["Authorization"] = f"Basic {self._secrets[0]}"
        try:
            context = ssl.create_default_context(cafile=ca_file)
        except OSError:
            raise InputError(
                "It holds no certificate.", "Give the CA's, in PEM.", file=str(ca_file)
            ) from None
        self._opener = build_opener(_NoRedirects, HTTPSHandler(context=context))
        self._span, self._timeouts = _LONGEST_SPAN, 0
        self.warnings: list[str] = []

    def samples(self, selector: str, start: float, end: float) -> dict[Labels, Series]:
        """Every sample of the series that match, from after `start` until `end`."""
        parts: dict[Labels, list[Floats]] = defaultdict(list)
        self._timeouts = 0
        for labels, rows in self._in_spans(selector, start, end):
            parts[labels].append(rows)
        found = {}
        for labels, some in parts.items():
            rows = np.concatenate(some)
            rows = rows[np.unique(rows[:, 0], return_index=True)[1]]  # spans share their ends
            if len(rows := rows[(rows[:, 0] > start) & np.isfinite(rows[:, 1])]):
                found[labels] = Series(*rows.T)
        return found

    def _in_spans(self, selector: str, start: float, end: float) -> Iterator[tuple[Labels, Floats]]:
        while start < end:
            stop = min(start + self._span, end)
            try:
                yield from self._query(f"{selector}[{int(stop - start) + 1}s]", stop)
                start = stop
            except _TooMuch:
                if stop - start <= _SHORTEST_SPAN or self._timeouts >= _MOST_TIMEOUTS:
                    raise
                self._span = (stop - start) / 2

    def _query(self, query: str, time: float) -> list[tuple[Labels, Floats]]:
        form = urlencode({"query": query, "time": f"{time:.3f}"})
        request = Request(f"{self.name}/api/v1/query?{form}", headers=self._headers)
        try:
            with self._opener.open(request, timeout=PATIENCE) as response:
                body = response.read()
        except HTTPError as error:
            raise self._refusal(error) from None
        except (OSError, HTTPException, ValueError) as error:
            raise self._failure(error.reason if isinstance(error, URLError) else error) from None
        try:
            answer = json.loads(body)
            self.warnings += [
                f"Prometheus warns: {self._quoted(each)}" for each in answer.get("warnings", ())
            ]
            return [
                (
                    tuple(
                        sorted(
                            (name, str(value)) for name, value in each["metric"].items() if name != "__name__"
                        )
                    ),
                    np.array(each.get("values", ()), np.float64).reshape(-1, 2),
                )
                for each in answer["data"]["result"]
            ]
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                "What answers there is not Prometheus.", "Check the address.", file=self.name
            ) from None

    def _refusal(self, error: HTTPError) -> LosstomoError:
        try:
            reply = json.loads(error.read())
            kind, text = reply["errorType"], self._quoted(reply["error"])
        except (OSError, HTTPException, ValueError, KeyError, TypeError):
            kind, text = "", self._quoted(error.reason)
        problem = f"It answered {error.code}: {text.rstrip('.')}."
        timed_out = kind == "timeout" or error.code == HTTPStatus.GATEWAY_TIMEOUT
        if timed_out or "too many samples" in text:
            self._timeouts += timed_out
            return _TooMuch(f"{self.name}: {problem}", "Choose fewer series with --match.")
        if error.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            remedy = "Give a token with --token-file, or a login as https://USER:PASSWORD@host."
        elif kind == "bad_data":
            remedy = """Write --match as matchers of labels, such as 'job="ping"'."""
        elif error.code < HTTPStatus.BAD_REQUEST or error.code == HTTPStatus.NOT_FOUND:
            remedy = (
                "Give the address at which Prometheus itself answers, with its path. No redirect is followed."
            )
        else:
            return LosstomoError(f"{self.name}: {problem}", "Try again once the server is well.")
        return InputError(problem, remedy, file=self.name)

    def _failure(self, cause: object) -> LosstomoError:
        if isinstance(cause, TimeoutError):
            return LosstomoError(
                f"{self.name} did not answer in {PATIENCE:g} s.", "Choose fewer series with --match."
            )
        if isinstance(cause, ssl.SSLCertVerificationError):
            problem = f"Its certificate is not trusted: {cause.verify_message.rstrip('.')}."
            return InputError(problem, "Give a private CA with --ca-file.", file=self.name)
        why = self._quoted(getattr(cause, "strerror", None) or cause)
        return LosstomoError(f"{self.name} cannot be reached: {why}.", "Check the address, and that it runs.")

    def _quoted(self, text: object) -> str:
        """What the server said, less any secret that it echoes."""
        words = str(text)
        for secret in self._secrets:
            words = words.replace(secret, "...")
        return printable(words[:300])


def _token(file: Path) -> str:
    try:
        token = file.read_bytes().decode("utf-8-sig", "replace").strip()
    except OSError as error:
        # The name is left out, since people give the token itself by mistake.
        raise InputError(
            f"--token-file cannot be read: {error.strerror}.", "Name a file that holds the token."
        ) from None
    if not (token and token.isascii() and token.isprintable()):
        raise InputError("It is not one line with a token.", "Leave only the token in it.", file=str(file))
    return token
