"""The gallery and style for Neo4j Browser, and links that open it."""

import json
import re
from importlib import resources
from urllib.parse import quote, urlencode, urlsplit

GALLERY = ("hotspots", "neighbourhood", "route", "affected", "ambiguous", "changed")


def gallery_file(name: str) -> str:
    return resources.files("losstomo_graph.cypher").joinpath("browser", name).read_text("utf-8")


def style_command() -> str:
    """The style as JSON, since the Browser splits the commands that it runs on connecting at each `;`."""
    rules = {
        selector: {name: value.strip("'") for name, value in re.findall(r"([\w-]+): ([^;]+);", body)}
        for selector, body in re.findall(r"(\S+) \{(.*)\}", gallery_file("style.grass"))
    }
    return f"style {json.dumps(rules)}"


def ready_query(name: str, tree: str, router: str | None) -> str:
    """A link cannot carry parameters, so they go in as literals."""
    values = {"tree": tree, "router": router}
    return re.sub(
        r"\$(tree|router)\b", lambda found: _literal(values[found[1]]), gallery_file(f"{name}.cypher")
    )


def _literal(text: str | None) -> str:
    """The Browser cuts a link's query at `&` or `#`, and splits it at `;`."""
    if text is None:
        return "null"
    escaped = json.dumps(text)
    return re.sub(r"[&#;+%<>`$/]", lambda found: f"\\u{ord(found[0]):04x}", escaped)


def guessed_address(uri: str) -> str:
    """Where a server's Browser usually is."""
    parts = urlsplit(uri)
    host = f"[{parts.hostname}]" if ":" in (parts.hostname or "") else parts.hostname or ""
    if host.endswith(".databases.neo4j.io"):
        return f"https://{host}/browser/"
    return f"https://{host}:7473/browser/" if "+s" in parts.scheme else f"http://{host}:7474/browser/"


def link(address: str, uri: str, username: str, database: str | None, query: str) -> str:
    fields = {
        "dbms": uri.replace("://", f"://{quote(username, safe='')}@", 1),
        "db": database,
        "cmd": "edit",
        "arg": query,
    }
    return f"{address}?{urlencode({name: value for name, value in fields.items() if value}, quote_via=quote)}"
