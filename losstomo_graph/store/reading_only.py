"""People's own Cypher, which may read and nothing else."""

import base64
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from neo4j import Record, ResultSummary, Session, exceptions
from neo4j.graph import Node, Path, Relationship
from neo4j.time import Date, DateTime, Duration, Time

from losstomo_graph.errors import InputError
from losstomo_graph.store.database import Database
from losstomo_graph.store.interruption import Checkpoint
from losstomo_graph.store.queries import Row

_PLAN_PREFIX = re.compile(r"\A\s*(explain|profile)\b", re.IGNORECASE)
# These change the server rather than the graph, so a read transaction does not stop them.
_ACTING_OPERATORS = ("TerminateTransactions",)
_LISTING = re.compile(r"(?>\s|//[^\n\r]*|/\*.*?\*/)*(cypher\s+\d+\s+)?show\s", re.IGNORECASE | re.DOTALL)
_ACTING_PROCEDURES = re.compile(
    r"\b(dbms\.(kill|set|upgrade\b|quarantine|unquarantine|security|cluster)|db\.(checkpoint|clear|prepare|resample|"
    r"stats\.(clear|collect|stop))|apoc\.(periodic|trigger|export|systemdb|schema\.assert)|tx\.set)",
    re.IGNORECASE,
)
# The planner marks any call on the server as a whole as a change of schema, even these, which only tell.
_TELLING_PROCEDURES = re.compile(
    r"(dbms\.(components|info|list\w+|showCurrentUser|queryJmx|routing\.getRoutingTable)|tx\.getMetaData|"
    r"db\.(awaitIndex\w*|info|labels|ping|propertyKeys|relationshipTypes|schema\.\w+))\("
)


@dataclass(frozen=True)
class Expression:
    """A parameter whose value Neo4j works out, such as `date('2026-01-02')`."""

    cypher: str


def read_only(db: Database, text: str, parameters: Mapping[str, Any], timeout: float) -> list[Row]:
    """Run a user's query. Its plan must only read, and its transaction is a read one that never commits."""

    def run(session: Session, checkpoint: Checkpoint) -> list[Row]:
        def guarded(text: str, values: dict[str, Any]) -> list[Record]:
            bare = _PLAN_PREFIX.sub("", text)
            with session.begin_transaction(timeout=timeout) as tx:
                if not _only_reads(bare, tx.run(f"EXPLAIN {bare}", values).consume()):
                    raise _would_write()
            checkpoint()
            with session.begin_transaction(timeout=timeout) as tx:
                records = list(tx.run(text, values))
                tx.rollback()
            return records

        def evaluated(name: str, value: Any) -> Any:
            if not isinstance(value, Expression):
                return value
            try:
                return guarded(f"RETURN ({value.cypher})", {})[0][0]
            except exceptions.CypherSyntaxError as error:
                raise InputError(
                    f"${name} is '{value.cypher}', which is neither JSON nor a Cypher value.",
                    f"For text, give {name}=TEXT.",
                ) from error

        try:
            records = guarded(text, {name: evaluated(name, value) for name, value in parameters.items()})
        except exceptions.ClientError as error:
            if fault := _fault_of_query(error, timeout):
                raise fault from error
            raise
        return [_plain(dict(record)) for record in records]

    return db.in_session(run, "READ")


def _fault_of_query(error: exceptions.ClientError, timeout: float) -> InputError | None:
    code = error.code or ""
    if "AccessMode" in code or "Forbidden" in code:
        return _would_write()
    if "TimedOut" in code:
        return InputError(f"The query ran longer than {timeout:g} seconds.", "Narrow it, or raise --timeout.")
    if "Statement" in code or "Procedure" in code:
        problem = (error.message or "").partition("\n")[0]
        return InputError(f"Neo4j cannot run the query: {problem}", "Correct it and try again.")
    return None


def _would_write() -> InputError:
    return InputError(
        "The query would change something, and this command only reads.",
        "Use Neo4j Browser or cypher-shell to write.",
    )


def _only_reads(text: str, planned: ResultSummary) -> bool:
    steps, calls = [planned.plan or {}], []
    for step in steps:
        operator = step.get("operatorType", "")
        if operator.startswith(_ACTING_OPERATORS):
            return False
        if operator.startswith("ProcedureCall"):
            calls.append(step.get("args", {}).get("Details", ""))
        steps += step.get("children", [])
    if any(map(_ACTING_PROCEDURES.match, calls)):
        return False
    if planned.query_type == "s":
        return all(map(_TELLING_PROCEDURES.match, calls)) if calls else bool(_LISTING.match(text))
    return planned.query_type == "r"


def _plain(value: Any) -> Any:
    """The value as JSON can hold it. A node or relationship is its properties; a path lists both in turn."""
    if isinstance(value, Path):
        between = zip(value.relationships, value.nodes[1:], strict=True)
        return [_plain(value.start_node), *(_plain(part) for pair in between for part in pair)]
    if isinstance(value, Node | Relationship | dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, Date | DateTime | Duration | Time):
        return value.iso_format()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes | bytearray):
        return base64.b64encode(value).decode()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
