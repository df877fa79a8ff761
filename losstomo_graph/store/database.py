"""Transactions on one database, and its schema."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from neo4j import Driver, GraphDatabase, ManagedTransaction, Session, exceptions, unit_of_work

from losstomo_graph.collector import paused_collector
from losstomo_graph.errors import LosstomoError
from losstomo_graph.store.failures import MORE_MEMORY, is_out_of_memory, translated
from losstomo_graph.store.queries import Transaction, cypher

SCHEMA_VERSION = 1

_TIMEOUT_SECONDS = 3600
_COMMIT_RETRIES = 3
_SURELY_FITS = 100 * 2**20
_UNITS = {"B": 0, "KiB": 10, "MiB": 20, "GiB": 30, "TiB": 40}

Outcome = TypeVar("Outcome")
Work = Callable[[Transaction], Outcome]


def check_version(version: object) -> None:
    if version != SCHEMA_VERSION:
        raise LosstomoError(
            f"The database has losstomo's schema version {version}, and this release knows {SCHEMA_VERSION}.",
            "Upgrade losstomo. Nothing was changed.",
        )


class Database:
    """The driver retries failures, but not a commit with no answer. We do, so all work is idempotent."""

    def __init__(self, driver: Driver, name: str | None) -> None:
        self._driver = driver
        self._name = name
        self._bookmarks = GraphDatabase.bookmark_manager()  # on a cluster, reads see our own writes
        self._has_schema = False

    def session(self, mode: str = "WRITE") -> Session:
        return self._driver.session(
            database=self._name,
            default_access_mode=mode,
            bookmark_manager=self._bookmarks,
            notifications_min_severity="OFF",
            fetch_size=-1,
        )

    def read(self, work: Work[Outcome]) -> Outcome:
        return self._run(Session.execute_read, _managed(work))

    def write(self, work: Work[Outcome]) -> Outcome:
        """For changes that no reader can see."""
        return self._run(Session.execute_write, _managed(work))

    def _run(self, execute: Callable[..., Any], work: Callable[[ManagedTransaction], Outcome]) -> Outcome:
        with translated(), paused_collector(), self.session() as session:
            for _ in range(_COMMIT_RETRIES):
                with suppress(exceptions.IncompleteCommit):
                    return cast(Outcome, execute(session, work))
            return cast(Outcome, execute(session, work))

    def publish(self, work: Work[Outcome]) -> Outcome:
        """For changes that readers can see: all or nothing, and one at a time."""
        self.ensure_schema()

        def locked(tx: Transaction) -> Outcome:
            check_version(tx.value("schema/lock", version=SCHEMA_VERSION))
            return work(tx)

        return self.write(locked)

    def ensure_schema(self) -> None:
        if self._has_schema:
            return
        if not self.read(lambda tx: tx.run("schema/state")):
            for statement in cypher("schema/create").split(";\n"):
                self.change_schema(statement)
            self.change_schema(cypher("schema/create_public_index"))
            while self.write(lambda tx: tx.value("schema/populating")):
                time.sleep(0.05)
            self.write(lambda tx: tx.run("schema/lock", version=SCHEMA_VERSION))
        self._has_schema = True

    def change_schema(self, statement: str) -> None:
        try:
            self._run(Session.execute_write, lambda tx: tx.run(statement).consume())
        except LosstomoError as error:
            if "AlreadyExists" not in error.problem:  # IF NOT EXISTS can lose a race
                raise

    def require_memory(self, needed: int, what: str) -> None:
        """Refuse at once what would otherwise fail only after minutes of work."""
        if needed < _SURELY_FITS:
            return
        limits = []
        with suppress(LosstomoError):  # not every user may see the settings
            for row in self.write(lambda tx: tx.run("schema/memory_limits")):
                if found := re.fullmatch(r"([\d.]+)(\w+)", row["value"] or ""):
                    limits.append(float(found[1]) * 2 ** _UNITS.get(found[2], 0))
        limit = min(filter(None, limits), default=needed)
        if needed > limit:
            raise LosstomoError(
                f"{what} needs about {needed / 2**30:.1f} GB in one transaction, and Neo4j allows "
                f"{limit / 2**30:.1f} GB. Nothing was changed.",
                MORE_MEMORY,
            )


def _managed(work: Work[Outcome]) -> Callable[[ManagedTransaction], Outcome]:
    @unit_of_work(timeout=_TIMEOUT_SECONDS)
    def attempt(transaction: ManagedTransaction) -> Outcome:
        try:
            return work(Transaction(transaction))
        except exceptions.Neo4jError as error:
            if not is_out_of_memory(error):
                raise
            with translated():  # the driver counts it as transient, and would retry in vain
                raise

    return attempt
