"""`losstomo browse`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from losstomo_graph.cli.opening import workspace
from losstomo_graph.cli.parameters import AsJson
from losstomo_graph.cli.screen import say, show_json
from losstomo_graph.errors import InputError


def browse(
    map_name: Annotated[str | None, Option("--map", metavar="M", help="This map's newest result.")] = None,
    tree: Annotated[str | None, Option(metavar="NAME", help="By default, the one solved last.")] = None,
    show: Annotated[
        str, Option(metavar="WHAT", help="hotspots, neighbourhood, route, affected, ambiguous or changed.")
    ] = "hotspots",
    router: Annotated[
        str | None, Option(metavar="KEY", help="For neighbourhood, route and affected.")
    ] = None,
    url: Annotated[str | None, Option(help="The Browser's address, for a server of your own.")] = None,
    save: Annotated[
        Path | None, Option(metavar="DIR", help="Also write the gallery and the style there.")
    ] = None,
    launch: Annotated[bool, Option("--open/--no-open", help="Open the link, or only print it.")] = True,
    as_json: AsJson = False,
) -> None:
    """Open Neo4j Browser with a hotspot query ready."""
    import webbrowser

    from losstomo_graph import browser
    from losstomo_graph.files import replace_file
    from losstomo_graph.progress import silent
    from losstomo_graph.server.process import PrivateServer
    from losstomo_graph.store.connection import chosen_address

    if show not in browser.GALLERY:
        raise InputError(f"The gallery has no '{show}'.", f"Choose from {', '.join(browser.GALLERY)}.")
    with workspace() as work:
        names = [tree] if tree is not None else [each.name for each in work.trees(map_name) if each.latest]
        runs = [(run.number, name) for name in names for run in work.history(name)[:1]]
    if not runs:
        raise InputError("There is no result to browse.", "Run 'losstomo infer' or 'losstomo demo' first.")
    address, query = chosen_address(silent), browser.ready_query(show, max(runs)[1], router)
    page = url or address.browser or browser.guessed_address(address.uri)
    link = browser.link(page, address.uri, address.username, address.database, query)
    password_file = str(PrivateServer().password_file) if address.browser else None
    if save:
        save.mkdir(parents=True, exist_ok=True)
        for name in ("style.grass", *(f"{name}.cypher" for name in browser.GALLERY)):
            replace_file(save / name, browser.gallery_file(name))
    if as_json:
        show_json({"url": link, "query": query, "username": address.username, "password_file": password_file})
        return
    password = f"the password in the file {password_file}" if password_file else "your password"
    say(
        link,
        "",
        f"1. Log in as '{address.username}', with {password}",
        "2. Press the blue run button beside the query.",
    )
    if not password_file:
        say("3. For red hotspots, drop style.grass on the page; --save DIR writes it.")
    if launch:
        webbrowser.open(link)
