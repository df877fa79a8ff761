"""The database, for the length of a `with` block. Print after the block, once its progress bar is gone."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from losstomo_graph.cli.screen import watching
from losstomo_graph.support.progress import Progress, silent

if TYPE_CHECKING:
    from losstomo_graph.api.workspace import Workspace
    from losstomo_graph.store.database import Database


@contextmanager
def workspace() -> Iterator["Workspace"]:
    from losstomo_graph.api.workspace import connect

    with watching() as progress, connect(progress=progress) as opened:
        yield opened


@contextmanager
def database(*, quiet: bool = False) -> Iterator[tuple["Database", Progress]]:
    """The database itself, for work that is no part of the public API."""
    from losstomo_graph.store.builds import open_store
    from losstomo_graph.store.connection import chosen_address, open_driver
    from losstomo_graph.store.database import Database

    with nullcontext(silent) if quiet else watching() as progress:
        address = chosen_address(progress)
        with open_driver(address) as driver:
            db = Database(driver, address.database)
            open_store(db, progress)
            yield db, progress
