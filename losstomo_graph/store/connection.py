"""Choosing a server and reaching it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from losstomo_graph.errors import InputError
from losstomo_graph.store.interruption import beside, interruptible
from losstomo_graph.support.progress import Progress

if TYPE_CHECKING:
    from neo4j import Driver

_SCHEMES = ("bolt", "bolt+s", "bolt+ssc", "neo4j", "neo4j+s", "neo4j+ssc")
_CONNECT_SECONDS = 15
_SEND_SECONDS = 600  # for a whole message, and a large result on a slow line is one


@dataclass(frozen=True)
class Address:
    uri: str
    username: str
    password: str | None = field(repr=False)
    database: str | None  # None is the user's home database
    browser: str | None = None  # set for the private server


def chosen_address(progress: Progress) -> Address:
    """The server that the environment names, or else the private one, started if need be."""
    if uri := os.environ.get("NEO4J_URI"):
        username = os.environ.get("NEO4J_USERNAME") or os.environ.get("NEO4J_USER") or "neo4j"
        database = os.environ.get("NEO4J_DATABASE") or None
        return Address(_checked(uri), username, os.environ.get("NEO4J_PASSWORD") or None, database)
    from losstomo_graph.server.process import PrivateServer

    server = PrivateServer()
    running = server.start(progress)
    return Address(running.uri, server.username, server.password, "neo4j", running.browser)


def _checked(uri: str) -> str:
    """The address, if it is a Bolt one. The errors do not quote it, since it may hold a password."""
    if "@" in uri:
        raise InputError(
            "NEO4J_URI holds a user name or password.", "Move them to NEO4J_USERNAME and NEO4J_PASSWORD."
        )
    try:
        parts = urlsplit(uri)
        well_formed = parts.scheme in _SCHEMES and parts.hostname and parts.port != 0
    except ValueError:
        well_formed = False
    if not well_formed:
        raise InputError(
            "NEO4J_URI is not a Bolt address.",
            "Give one such as bolt://localhost:7687 or neo4j+s://HOST, or unset it to use the "
            "private server.",
        )
    return uri


def _check_connection(driver: "Driver", database: str | None) -> None:
    """Open one transaction, with no retry, so that a server that is down is reported at once.

    The driver's own `verify_connectivity` asks for the user's home database, which may be closed to them.
    """
    with driver.session(database=database, default_access_mode="READ") as session:
        session.begin_transaction().close()


@contextmanager
def open_driver(address: Address) -> Iterator["Driver"]:
    from neo4j import GraphDatabase

    from losstomo_graph.store.failures import translated

    auth = (address.username, address.password) if address.password else None
    with translated():
        driver = GraphDatabase.driver(
            address.uri,
            auth=auth,
            connection_timeout=_CONNECT_SECONDS,
            connection_write_timeout=_SEND_SECONDS,
            telemetry_disabled=True,
        )
    interrupted = False
    try:
        with translated(address.uri):
            interruptible(lambda _: _check_connection(driver, address.database))
        yield driver
    except KeyboardInterrupt:
        interrupted = True
        raise
    finally:
        if interrupted:
            beside(driver.close)  # a connection may be stuck in mid-message, and its goodbye would be too
        else:
            driver.close()
