"""`losstomo browse`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from losstomo_graph.cli.choosing import MapChoice, TreeArgument, TreeChoice, chosen_trees, no_result, one_tree
from losstomo_graph.cli.opening import database
from losstomo_graph.cli.parameters import AsJson, switch
from losstomo_graph.cli.screen import say, show_json, warn
from losstomo_graph.cli.usage import refuse_idle, typed_flags
from losstomo_graph.errors import InputError
from losstomo_graph.server import browser

if TYPE_CHECKING:
    from losstomo_graph.store.queries import Transaction
    from losstomo_graph.store.records import TreeRecord

_PICTURES = ", ".join(browser.GALLERY)
_WHY_EMPTY = {
    "hotspots": "the result names no hotspot",
    "delays": "the result names no place that adds delay",
    "neighbourhood": "there is no such hotspot",
    "route": "no link of the tree ends at that router",
    "affected": "there is no such hotspot",
    "ambiguous": "no branch is ambiguous",
    "changed": "no hotspot has changed, or there is no earlier run",
    "lemma1": "with so few lossy links, Lemma 1 bites at no branch; 'losstomo audit' lists the weakest",
    "recent": "no stored run found loss in the last 24 hours",
    "frequent": "no stored run found loss",
}


def browse(
    context: Context,
    named: TreeArgument = None,
    map_name: MapChoice = None,
    tree: TreeChoice = None,
    show: Annotated[
        str, Option(metavar="WHAT", help=f"{_PICTURES}.", autocompletion=lambda: list(browser.GALLERY))
    ] = "hotspots",
    router: Annotated[
        str | None,
        Option(
            "--router",
            metavar="ROUTER",
            help="For route: the receiver. For neighbourhood, affected: one on the hotspot.",
        ),
    ] = None,
    limit: Annotated[int | None, Option(min=1, max=300, metavar="N", help="How much to draw.")] = None,
    url: Annotated[
        str | None, Option("--url", metavar="URL", help="The Browser's address, for a server of your own.")
    ] = None,
    save: Annotated[
        Path | None, Option(metavar="DIR", help="Only write the gallery and the style there.")
    ] = None,
    launch: Annotated[bool, switch("--open/--no-open", "Open the link, or only print it.")] = True,
    as_json: AsJson = False,
) -> None:
    """Open Neo4j Browser with a hotspot query ready."""
    from losstomo_graph.server.process import PrivateServer
    from losstomo_graph.store.connection import chosen_address
    from losstomo_graph.support.progress import silent

    if save is not None:
        refuse_idle(context, "with --save", "named", "map_name", "tree", "show", "router", "limit", "url")
        files = [str(file) for file in browser.save_gallery(save)]
        if as_json:
            show_json({"files": files})
        else:
            say(*files)
        return
    _check(show, router, limit)
    tree = one_tree(named, tree)
    page = None if url is None else browser.checked_address(url)
    with database() as (db, _):
        query, warnings = db.read(
            lambda tx: _prepared(tx, chosen_trees(tx, map_name, tree), show, router, limit)
        )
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
    if launch and (not as_json or typed_flags(context, "launch")):
        _open(link)


def _check(show: str, router: str | None, limit: int | None) -> None:
    if show not in browser.GALLERY:
        raise InputError(f"The gallery has no '{show}'.", f"Choose from {_PICTURES}.")
    for name, value in {"router": router, "limit": limit}.items():
        if value is not None and f"${name}" not in browser.gallery_file(f"{show}.cypher"):
            raise InputError(f"The picture '{show}' takes no --{name}.", "Leave it out, or change --show.")


def _prepared(
    tx: "Transaction", trees: list["TreeRecord"], show: str, router: str | None, limit: int | None
) -> tuple[str, list[str]]:
    """The query with its values, and warnings."""
    from losstomo_graph.jobs.stored import stale_warnings
    from losstomo_graph.store import catalogue, routers

    if not (trees := [record for record in trees if record.latest]):
        raise no_result()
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
