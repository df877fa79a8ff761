"""`losstomo browse`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from losstomo_graph import browser
from losstomo_graph.cli.opening import database
from losstomo_graph.cli.parameters import AsJson
from losstomo_graph.cli.results import MapChoice, TreeChoice
from losstomo_graph.cli.screen import say, show_json, warn
from losstomo_graph.errors import InputError

if TYPE_CHECKING:
    from losstomo_graph.store.queries import Transaction
    from losstomo_graph.store.records import TreeRecord

_PICTURES = ", ".join(browser.GALLERY)
_WHY_EMPTY = {
    "hotspots": "the result names no hotspot",
    "neighbourhood": "there is no such hotspot",
    "route": "no link of the tree ends at that router",
    "affected": "there is no such hotspot",
    "ambiguous": "no branch is ambiguous",
    "changed": "no hotspot has changed, or there is no earlier run",
}


def browse(
    map_name: MapChoice = None,
    tree: TreeChoice = None,
    show: Annotated[
        str, Option(metavar="WHAT", help=f"{_PICTURES}.", autocompletion=lambda: list(browser.GALLERY))
    ] = "hotspots",
    router: Annotated[
        str | None,
        Option(metavar="R", help="For route: the receiver. For neighbourhood, affected: one on the hotspot."),
    ] = None,
    limit: Annotated[int | None, Option(min=1, max=300, metavar="N", help="How much to draw.")] = None,
    url: Annotated[str | None, Option(help="The Browser's address, for a server of your own.")] = None,
    save: Annotated[
        Path | None, Option(metavar="DIR", help="Only write the gallery and the style there.")
    ] = None,
    launch: Annotated[bool, Option("--open/--no-open", help="Open the link, or only print it.")] = True,
    as_json: AsJson = False,
) -> None:
    """Open Neo4j Browser with a hotspot query ready. By default it shows the newest result."""
    from losstomo_graph.progress import silent
    from losstomo_graph.server.process import PrivateServer
    from losstomo_graph.store.connection import chosen_address

    if save is not None:
        files = [str(file) for file in browser.save_gallery(save)]
        if as_json:
            show_json({"files": files})
        else:
            say(*files)
        return
    _check(show, router, limit)
    page = None if url is None else browser.checked_address(url)
    with database() as (db, _):
        query, warnings = db.read(lambda tx: _prepared(tx, _trees(tx, map_name, tree), show, router, limit))
    address = chosen_address(silent)
    page = page or address.browser or browser.guessed_address(address.uri)
    link = browser.link(page, address.uri, address.username, address.database, query)
    password_file = str(PrivateServer().password_file) if address.browser else None
    if as_json:
        login = {"username": address.username, "password_file": password_file}
        show_json({"url": link, "query": query, **login, "warnings": warnings})
    else:
        password = f"the file {password_file}" if password_file else "NEO4J_PASSWORD"
        say(link, "", f"1. Log in as '{address.username}', with the password in {password}")
        say("2. Press the blue run button beside the query.")
        if not password_file:
            say("3. For red hotspots, run 'losstomo browse --save DIR' and drop its style.grass on the page.")
        if not (password_file or url):
            say("The address is guessed from NEO4J_URI. If it is wrong, give --url.")
    warn(warnings)
    if launch and not as_json:
        _open(link)


def _check(show: str, router: str | None, limit: int | None) -> None:
    if show not in browser.GALLERY:
        raise InputError(f"The gallery has no '{show}'.", f"Choose from {_PICTURES}.")
    for name, value in {"router": router, "limit": limit}.items():
        if value is not None and f"${name}" not in browser.gallery_file(f"{show}.cypher"):
            raise InputError(f"The picture '{show}' takes no --{name}.", "Leave it out, or change --show.")


def _trees(tx: "Transaction", map_name: str | None, tree: str | None) -> list["TreeRecord"]:
    """The one named, or a map's solved trees, or those of the newest run."""
    from losstomo_graph.store import catalogue

    if tree is not None:
        trees = [catalogue.get_tree(tx, tree)]
        if map_name not in (None, trees[0].map):
            raise InputError(f"The tree '{tree}' is on the map '{trees[0].map}'.", "Leave out --map.")
    else:
        trees = catalogue.trees(tx, None if map_name is None else catalogue.get_map(tx, map_name).name)
    trees = [record for record in trees if record.latest]
    if not trees:
        raise InputError("There is no result to browse.", "Run 'losstomo infer' or 'losstomo demo' first.")
    if map_name is not None:
        return trees
    newest = max(trees, key=lambda record: catalogue.runs(tx, record.name, 1)[0].number)
    return [record for record in trees if record.latest == newest.latest]


def _prepared(
    tx: "Transaction", trees: list["TreeRecord"], show: str, router: str | None, limit: int | None
) -> tuple[str, list[str]]:
    """The query with its values, and warnings."""
    from losstomo_graph.jobs.stored import stale_warnings
    from losstomo_graph.store import catalogue, routers

    if router is not None:
        (router,) = routers.resolve(tx, catalogue.get_map(tx, trees[0].map), [(None, router)])
    values: dict[str, browser.Value] = {
        "trees": [record.name for record in trees],
        "router": router,
        "limit": limit or browser.GALLERY[show],
    }
    warnings = stale_warnings(trees)
    if not tx.run(f"browser/{show}", **values):
        warnings.append(f"The picture will be empty: {_WHY_EMPTY[show]}.")
    return browser.ready_query(show, values), warnings


def _open(link: str) -> None:
    import webbrowser

    # With no desktop, webbrowser would start a text browser, which cannot run the page.
    desktop = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if not (desktop and webbrowser.open(link)):
        warn(["No web browser could be opened here. Copy the link into one."])
