"""People's own Cypher, which may read and nothing else."""

import base64
import math
import re
from collections.abc import Mapping
from typing import Any

from neo4j import Session, exceptions
from neo4j.graph import Node, Path, Relationship
from neo4j.time import Date, DateTime, Duration, Time

from losstomo_graph.errors import InputError
from losstomo_graph.store.database import Database
from losstomo_graph.store.interruption import Checkpoint
from losstomo_graph.store.queries import Row

_PLAN_PREFIX = re.compile(r"\A\s*(explain|profile)\b", re.IGNORECASE)
# These change the server rather than the graph, so a read transaction does not stop them.
_ACTING_OPERATORS = ("TerminateTransactions",)
_LISTING = re.compile(r"\s*show\s+(databases?|current\s+user|home\s+database)\b", re.IGNORECASE)
_ACTING_PROCEDURES = re.compile(
    r"\b(dbms\.(kill|set|upgrade|quarantine|unquarantine|security|cluster)|db\.(checkpoint|clear|stats|prepare|"
    r"resample)|apoc\.(periodic|trigger|export|systemdb|schema\.assert)|tx\.set)",
    re.IGNORECASE,
)


def read_only(db: Database, text: str, parameters: Mapping[str, Any], timeout: float) -> list[Row]:
    """Three guards: the plan must only read, the transaction is a read one, and it is never committed."""

    def run(session: Session, checkpoint: Checkpoint) -> list[Row]:
        try:
            with session.begin_transaction(timeout=timeout) as tx:
                planned = tx.run("EXPLAIN " + _PLAN_PREFIX.sub("", text), dict(parameters)).consume()
                if (planned.query_type != "r" and not _LISTING.match(text)) or _acts(planned.plan or {}):
                    raise _would_write()
            checkpoint()
            with session.begin_transaction(timeout=timeout) as tx:
                rows = [_plain(dict(record)) for record in tx.run(text, dict(parameters))]
                tx.rollback()
        except exceptions.ClientError as error:
            if fault := _fault_of_query(error, timeout):
                raise fault from error
            raise
        return rows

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


def _acts(plan: Mapping[str, Any]) -> bool:
    steps = [plan]
    for step in steps:
        operator, details = step.get("operatorType", ""), step.get("args", {}).get("Details", "")
        if operator.startswith(_ACTING_OPERATORS):
            return True
        if operator.startswith("ProcedureCall") and _ACTING_PROCEDURES.match(details):
            return True
        steps += step.get("children", [])
    return False


def _plain(value: Any) -> Any:
    """As JSON can hold it. A node or relationship is its properties; a path is a list of both in turn."""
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
