"""Transactions on one database, and its schema."""

import math
import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from neo4j import Driver, GraphDatabase, ManagedTransaction, Session, exceptions, unit_of_work

from losstomo_graph.errors import LosstomoError
from losstomo_graph.store import journal
from losstomo_graph.store.failures import is_out_of_memory, more_memory, translated
from losstomo_graph.store.interruption import Checkpoint, interruptible
from losstomo_graph.store.queries import Transaction, cypher
from losstomo_graph.support.collector import paused_collector
from losstomo_graph.support.progress import Progress, silent

SCHEMA_VERSION = 3

_TIMEOUT_SECONDS = 3600
_COMMIT_RETRIES = 3
_SURELY_FITS = 100 * 2**20
_USUAL_SHARE = 0.7  # of its heap, that Neo4j lets transactions have
_UNITS = {"B": 0, "KiB": 10, "MiB": 20, "GiB": 30, "TiB": 40}

Outcome = TypeVar("Outcome")
Work = Callable[[Transaction], Outcome]


def check_version(version: object) -> None:
    if version not in range(1, SCHEMA_VERSION + 1):
        raise LosstomoError(
            f"The database has losstomo's schema version {version}, and this release knows {SCHEMA_VERSION}.",
            "Upgrade losstomo. Nothing was changed.",
        )


class Database:
    """Runs work in transactions. A commit with no answer is tried again, so all work must be idempotent."""

    def __init__(self, driver: Driver, name: str | None) -> None:
        self._driver = driver
        self._name = name
        self._bookmarks = GraphDatabase.bookmark_manager()  # on a cluster, reads see our own writes
        self._has_schema = False
        self.progress: Progress = silent  # of the work that a journal leaves

    def in_session(self, work: Callable[[Session, Checkpoint], Outcome], mode: str = "WRITE") -> Outcome:
        def run(checkpoint: Checkpoint) -> Outcome:
            with self._driver.session(
                database=self._name,
                default_access_mode=mode,
                bookmark_manager=self._bookmarks,
                notifications_min_severity="OFF",
                fetch_size=-1,
            ) as session:
                return work(session, checkpoint)

        with translated(), paused_collector():
            return interruptible(run)

    def read(self, work: Work[Outcome]) -> Outcome:
        return self._retried(Session.execute_read, work)

    def write(self, work: Work[Outcome]) -> Outcome:
        """Run changes that no reader can see."""
        return self._retried(Session.execute_write, work)

    def _retried(self, execute: Callable[..., Any], work: Work[Outcome]) -> Outcome:
        def run(session: Session, checkpoint: Checkpoint) -> Any:
            for _ in range(_COMMIT_RETRIES):
                with suppress(exceptions.IncompleteCommit):
                    return execute(session, _managed(work, checkpoint, self.room_for))
            return execute(session, _managed(work, checkpoint, self.room_for))

        return cast(Outcome, self.in_session(run))

    def publish(self, work: Work[Outcome]) -> Outcome:
        """Run changes that readers can see: all or nothing, and one at a time."""
        self.ensure_schema()

        def locked(tx: Transaction) -> tuple[Outcome, bool] | None:
            if _lock(tx):
                return None
            outcome = work(tx)
            for entry in tx.journal:
                tx.run("journal/add", packed=entry)
            return outcome, bool(tx.journal)

        while (published := self.write(locked)) is None:
            self.finish_journal()
        outcome, unfinished = published
        if unfinished:
            self.finish_journal()
        return outcome

    def finish_journal(self) -> None:
        try:
            while done := self.write(lambda tx: journal.advance(tx) if _lock(tx) else None):
                self.progress("Drawing the tree", *done)
        except LosstomoError as error:
            raise type(error)(
                f"A large change is stored, but the graph does not show all of it yet. {error.problem}",
                "Once the server is well, any command finishes it.",
            ) from error

    def ensure_schema(self) -> None:
        if self._has_schema:
            return
        if not self.read(lambda tx: tx.run("schema/state")):
            self.create_indexes()
            self.write(lambda tx: tx.run("schema/lock", version=SCHEMA_VERSION))
        self._has_schema = True

    def create_indexes(self) -> None:
        """Create the constraints and indexes that are missing, and wait until they can be used."""
        for statement in cypher("schema/create").split(";\n"):
            self.change_schema(statement)
        self.change_schema(cypher("schema/create_public_index"))
        while self.write(lambda tx: tx.value("schema/populating")):
            time.sleep(0.05)

    def change_schema(self, statement: str) -> None:
        try:
            self.write(lambda tx: list(tx.execute(statement)))
        except LosstomoError as error:
            if "AlreadyExists" not in error.problem:  # IF NOT EXISTS can lose a race
                raise

    def room_for(self, needed: int) -> int:
        """As many of these bytes as one transaction may take."""
        limits = []
        if needed >= _SURELY_FITS:
            with suppress(LosstomoError):  # not every user may see the settings
                for row in self.write(lambda tx: tx.run("schema/memory_limits")):
                    if found := re.fullmatch(r"([\d.]+)(\w+)", row["value"] or ""):
                        limits.append(int(float(found[1]) * 2 ** _UNITS.get(found[2], 0)))
        return min([needed, *filter(None, limits)])

    def require_memory(self, needed: int, what: str, remedy: str) -> None:
        """Refuse at once what would otherwise fail only after minutes of work."""
        if needed > (limit := self.room_for(needed)):
            raise LosstomoError(
                f"{what} needs about {needed / 2**30:.2f} GiB in one transaction, and Neo4j allows "
                f"{limit / 2**30:.2f} GiB. Nothing was changed.",
                f"{remedy} {more_memory(math.ceil(needed / _USUAL_SHARE / 2**30))}",
            )


def _lock(tx: Transaction) -> bool:
    """Take the lock on visible changes, and return whether a journal is unfinished."""
    state = tx.run("schema/lock", version=SCHEMA_VERSION)[0]
    check_version(state["version"])
    return bool(state["pending"])


def _managed(
    work: Work[Outcome], checkpoint: Checkpoint, room_for: Callable[[int], int]
) -> Callable[[ManagedTransaction], Outcome]:
    @unit_of_work(timeout=_TIMEOUT_SECONDS)
    def attempt(transaction: ManagedTransaction) -> Outcome:
        try:
            outcome = work(Transaction(transaction, checkpoint, room_for))
        except exceptions.Neo4jError as error:
            if not is_out_of_memory(error):
                raise
            with translated():  # the driver counts it as transient, and would retry in vain
                raise
        checkpoint()
        return outcome

    return attempt
