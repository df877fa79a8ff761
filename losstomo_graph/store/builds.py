"""Routers that nobody sees: a map being loaded, or one being deleted.

A large map does not fit in one transaction. It is written in batches without the label Router, and
one last transaction moves that label from the old routers to the new.
"""

import os
import socket
from contextlib import suppress
from functools import partial
from typing import Any

import psutil

from losstomo_graph.errors import LosstomoError
from losstomo_graph.model.reading import Reading
from losstomo_graph.store.catalogue import changed_meanwhile
from losstomo_graph.store.database import SCHEMA_VERSION, Database, check_version
from losstomo_graph.store.failures import Refused
from losstomo_graph.store.map_rows import link_rows, router_row
from losstomo_graph.store.queries import BATCH, Row, Transaction, batches, cypher
from losstomo_graph.store.records import MapRecord
from losstomo_graph.store.upgrade import upgrade
from losstomo_graph.support.progress import Progress

_ABANDONED_MILLISECONDS = 15 * 60 * 1000
_SWEPT_LINKS = 5 * BATCH


def owner() -> Row:
    return {"host": socket.gethostname(), "pid": os.getpid(), "started": psutil.Process().create_time()}


def stage(db: Database, on: MapRecord, reading: Reading, progress: Progress) -> None:
    """Write a map's routers and links in batches, still hidden."""
    db.write(lambda tx: tx.run("build/begin", build=on.build, owner=owner()))
    ids: dict[str, str] = {}
    step = 0
    for routers in batches(reading.routers):
        progress("Storing routers", len(ids), on.routers)
        step += 1
        rows = [router_row(router, on) for router in routers]
        ids |= db.write(partial(_add_routers, build=on.build, step=step, rows=rows))
    for done, links in enumerate(batches(reading.links)):
        progress("Storing links", done * BATCH, on.links)
        step += 1
        db.write(partial(_add_links, build=on.build, step=step, rows=link_rows(links, ids)))


def advance(tx: Transaction, build: str, step: int) -> bool:
    """Claim a step of the build. Returns False if an earlier try has already committed it."""
    rows = tx.run("build/advance", build=build, step=step)
    if not rows or rows[0]["state"] != "staging":
        raise LosstomoError(
            "This import stalled for so long that another command cleared it away.", "Run it again."
        )
    return bool(rows[0]["fresh"])


def _add_routers(tx: Transaction, build: str, step: int, rows: list[Row]) -> dict[str, str]:
    keys = [row["key"] for row in rows]
    if advance(tx, build, step):
        return dict(zip(keys, tx.value("map/add_routers", rows=rows, shown=False), strict=True))
    return dict(tx.stream("build/router_ids", build=build, keys=keys))


def _add_links(tx: Transaction, build: str, step: int, rows: list[Any]) -> None:
    if advance(tx, build, step) and tx.value("map/add_links", rows=rows) != len(rows):
        raise changed_meanwhile("the routers of this import")


def sweep(db: Database, build: str, progress: Progress, total: int | None = None) -> int:
    """Delete an unpublished build. Returns how many routers stay because other people's data holds them."""

    def one_batch(tx: Transaction) -> Row | None:
        if not tx.run("build/claim", build=build, owner=owner()):
            return None
        row = tx.run("build/sweep", build=build, routers=BATCH, links=_SWEPT_LINKS)[0]
        if not row["found"]:
            tx.run("build/end", build=build)
        return row

    done = kept = 0
    restore_index(db)
    while (row := db.publish(one_batch)) and row["found"]:
        done, kept = done + row["done"], kept + row["kept"]
        progress("Clearing old routers", done, total)
    return kept


def restore_index(db: Database) -> None:
    """Create the public index if it is missing, as it is after a huge import that was killed."""
    with suppress(Refused):
        db.change_schema(cypher("schema/create_public_index"))


def open_store(db: Database, progress: Progress) -> None:
    """Refuse a newer schema, upgrade an older one, and finish or clear what killed commands left behind."""
    db.progress = progress
    # On a cluster this goes to the leader, whose bookmark lets later reads see what earlier commands wrote.
    for state in db.write(lambda tx: tx.run("schema/state")):
        check_version(state["version"])
        with suppress(Refused):  # a reader need not be allowed to write
            if state["pending"]:
                db.finish_journal()
            if state["version"] < SCHEMA_VERSION or state["upgrading"]:
                upgrade(db, int(state["upgrading"] or state["version"]), progress)
            for build in filter(_is_abandoned, state["builds"]):
                sweep(db, build["id"], progress)


def _is_abandoned(build: Row) -> bool:
    """Whether the build's owner is idle or gone. A wrong yes only makes that import fail."""
    if build["idle"] > _ABANDONED_MILLISECONDS:
        return True
    if build["host"] != socket.gethostname():
        return False
    try:
        process = psutil.Process(build["pid"])
        pid_reused: bool = abs(process.create_time() - build["started"]) > 2
        return pid_reused or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False
