"""Running the named queries of `cypher/`."""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any, TypeVar

from losstomo_graph.store.interruption import Checkpoint

if TYPE_CHECKING:
    from neo4j import ManagedTransaction

BATCH = 10_000

Item = TypeVar("Item")
Row = dict[str, Any]


@cache
def cypher(name: str) -> str:
    return resources.files("losstomo_graph.cypher").joinpath(f"{name}.cypher").read_text("utf-8")


def batches(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    return (items[start : start + BATCH] for start in range(0, len(items), BATCH))


class Transaction:
    def __init__(self, transaction: "ManagedTransaction", checkpoint: Checkpoint) -> None:
        self._transaction = transaction
        self._checkpoint = checkpoint

    def execute(self, statement: str, /, **parameters: Any) -> Iterator[Any]:
        self._checkpoint()
        return iter(self._transaction.run(statement, parameters))

    def stream(self, query: str, /, **parameters: Any) -> Iterator[tuple[Any, ...]]:
        return self.execute(cypher(query), **parameters)

    def run(self, query: str, /, **parameters: Any) -> list[Row]:
        return list(map(dict, self.execute(cypher(query), **parameters)))

    def value(self, query: str, /, **parameters: Any) -> Any:
        """The first column of the first row, or None."""
        rows = list(self.stream(query, **parameters))
        return rows[0][0] if rows else None

    def run_batches(self, query: str, rows: Sequence[Any], /, **parameters: Any) -> list[Row]:
        return [row for batch in batches(rows) for row in self.run(query, rows=batch, **parameters)]
