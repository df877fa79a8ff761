"""Commands on the private server."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from losstomo_graph.cli.parameters import AsJson
from losstomo_graph.cli.screen import say, show_json, warn, watching
from losstomo_graph.cli.usage import PlainGroup, StrictCommand, check_output
from losstomo_graph.errors import InputError

if TYPE_CHECKING:
    from losstomo_graph.server.process import PrivateServer, Running

db = Typer(cls=PlainGroup, help="Start, stop, check or back up the private Neo4j.", no_args_is_help=True)

Port = Annotated[int | None, Option(min=1, max=65535, metavar="N", help="By default, a free port.")]


@db.command(cls=StrictCommand)
def start(bolt_port: Port = None, http_port: Port = None, as_json: AsJson = False) -> None:
    """Start the private Neo4j. Other commands do this when they need it."""
    server = _private_server()
    with watching() as progress:
        running = server.start(progress, bolt_port, http_port)
    if bolt_port not in (None, running.bolt_port) or http_port not in (None, running.http_port):
        raise InputError("The server is already running, on other ports.", "Run 'losstomo db stop' first.")
    _report(server, running, as_json)


@db.command(cls=StrictCommand)
def stop(as_json: AsJson = False) -> None:
    """Stop the private Neo4j. Its data stays."""
    with watching() as progress:
        progress("Stopping Neo4j", 0, None)
        stopped = _private_server().stop()
    if as_json:
        show_json({"running": False, "stopped": stopped})
    else:
        say("Stopped the private Neo4j." if stopped else "The private Neo4j was not running.")


@db.command(cls=StrictCommand)
def status(as_json: AsJson = False) -> None:
    """Say whether the private Neo4j runs, and where."""
    server = _private_server()
    _report(server, server.status(), as_json)


@db.command(cls=StrictCommand)
def dump(
    file: Annotated[Path, Argument(metavar="FILE", help="The backup to write, such as neo4j.dump.")],
    as_json: AsJson = False,
) -> None:
    """Copy the whole database to a file. The server stops meanwhile."""
    from losstomo_graph.server import backup

    check_output(file)
    server = _server_in_use("dump")
    with watching() as progress:
        backup.dump(server, file, progress)
    size = file.stat().st_size
    if as_json:
        show_json({"file": str(file), "bytes": size, "home": str(server.home)})
    else:
        say(f"Dumped the database in {server.home} to {file} ({size / 1e6:,.2f} MB).")


@db.command(cls=StrictCommand)
def load(
    file: Annotated[Path, Argument(metavar="FILE", help="A backup that 'db dump' wrote.")],
    replace: Annotated[bool, Option("--replace", help="Delete the database that is there now.")] = False,
    as_json: AsJson = False,
) -> None:
    """Restore the whole database from a file."""
    from losstomo_graph.server import backup

    server = _server_in_use("load")
    with watching() as progress:
        backup.load(server, file, progress, replace=replace)
    if as_json:
        show_json({"file": str(file), "home": str(server.home)})
    else:
        say(f"Loaded {file} into {server.home}.")


def _server_in_use(verb: str) -> "PrivateServer":
    """The private server, unless the other commands use another, whose backup this would not be."""
    if os.environ.get("NEO4J_URI"):
        raise InputError(
            f"NEO4J_URI names a server of your own, and 'db {verb}' works only on the private one.",
            f"Run 'neo4j-admin database {verb}' on that server, or unset NEO4J_URI.",
        )
    return _private_server()


def _private_server() -> "PrivateServer":
    from losstomo_graph.server.process import PrivateServer

    return PrivateServer()


def _report(server: "PrivateServer", running: "Running | None", as_json: bool) -> None:
    facts: dict[str, Any] = {"running": running is not None, "home": str(server.home)}
    if running:
        facts |= {"pid": running.pid, "uri": running.uri, "browser": running.browser}
        facts |= {"username": server.username, "password_file": str(server.password_file)}
    if as_json:
        show_json(facts)
    else:
        say(f"The private Neo4j is {'running' if facts.pop('running') else 'not running'}.")
        say(*(f"  {name.replace('_', ' '):14}{value}" for name, value in facts.items()))
    if os.environ.get("NEO4J_URI"):
        warn(["NEO4J_URI is set, so other commands use that server and not the private one."])
