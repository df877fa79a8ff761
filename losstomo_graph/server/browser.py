"""The gallery and style for Neo4j Browser, and links that open it."""

import json
import re
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from urllib.parse import quote, urlencode, urlsplit

from losstomo_graph.errors import InputError
from losstomo_graph.support.files import replace_file

# Each picture's default $limit, or None where it has none.
GALLERY = {
    "hotspots": 6,
    "delays": 6,
    "neighbourhood": 5,
    "route": None,
    "affected": 12,
    "ambiguous": 5,
    "lemma1": 3,
    "changed": 8,
    "recent": 50,
    "frequent": 20,
}

Value = str | int | list[str] | None


def gallery_file(name: str) -> str:
    return resources.files("losstomo_graph.cypher").joinpath("browser", name).read_text("utf-8")


def save_gallery(folder: Path) -> list[Path]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"The folder cannot be made: {error.strerror}."
        raise InputError(problem, "Name a folder that you may write to.", file=str(folder)) from error
    files = [folder / name for name in ("style.grass", *(f"{name}.cypher" for name in GALLERY))]
    for file in files:
        replace_file(file, gallery_file(file.name))
    return files


def style_command() -> str:
    """The style as JSON, since the Browser splits the commands that it runs on connecting at each `;`."""
    rules = {
        selector: {name: value.strip("'") for name, value in re.findall(r"([\w-]+): ([^;]+);", body)}
        for selector, body in re.findall(r"(\S+) \{(.*)\}", gallery_file("style.grass"))
    }
    return f"style {json.dumps(rules)}"


def ready_query(name: str, values: Mapping[str, Value]) -> str:
    """A gallery query with its parameters as literals, since a link cannot carry parameters."""
    query = gallery_file(f"{name}.cypher").strip()
    return re.sub(r"\$(\w+)", lambda found: _literal(values[found[1]]), query)


def _literal(value: Value) -> str:
    """A Cypher literal, escaped since the Browser cuts a link's query at `&` or `#`, and at `;`."""
    escaped = json.dumps(value)
    return re.sub(r"[&#;+%<>`$/]", lambda found: f"\\u{ord(found[0]):04x}", escaped)


def guessed_address(uri: str) -> str:
    """Where a server's Browser usually is."""
    parts = urlsplit(uri)
    host = f"[{parts.hostname}]" if ":" in (parts.hostname or "") else parts.hostname or ""
    if host.endswith(".databases.neo4j.io"):
        return f"https://{host}/browser/"
    return f"https://{host}:7473/browser/" if "+s" in parts.scheme else f"http://{host}:7474/browser/"


def checked_address(url: str) -> str:
    """The web address, without its query. The error does not quote it, since it may hold a password."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or "@" in url:
        raise InputError(
            "--url is not a web address, or holds a user name or password.",
            "Give one such as http://localhost:7474/browser/.",
        )
    return parts._replace(query="", fragment="").geturl()


def link(address: str, uri: str, username: str, database: str | None, query: str) -> str:
    uri = uri.replace("+ssc://", "+s://")  # a web page cannot waive the check of a certificate
    fields = {
        "dbms": uri.replace("://", f"://{quote(username, safe='')}@", 1),
        "db": database,
        "cmd": "edit",
        "arg": query,
    }
    return f"{address}?{urlencode({name: value for name, value in fields.items() if value}, quote_via=quote)}"
