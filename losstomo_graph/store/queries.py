"""Running the named queries of `cypher/`."""

import json
import zlib
from collections.abc import Callable, Iterator, Sequence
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
    """Runs named queries in one transaction. `room_for` says how many of the given bytes that may take."""

    def __init__(
        self, transaction: "ManagedTransaction", checkpoint: Checkpoint, room_for: Callable[[int], int]
    ) -> None:
        self._transaction = transaction
        self._checkpoint = checkpoint
        self._room_for = room_for
        self._expected = 0
        self.full = False
        self.journal: list[bytes] = []  # the changes that did not fit, packed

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

    def expect(self, size: int) -> None:
        """Say how many bytes of the heap the next changes take."""
        self._expected += size
        self.full = self.full or self._room_for(self._expected) < self._expected

    def change(self, query: str, /, **parameters: Any) -> None:
        """Run a query until it says that there is no more to do; once full, leave that to the journal."""
        if self.full:
            entry = json.dumps([query, parameters], separators=(",", ":"))
            self.journal.append(zlib.compress(entry.encode(), 1))
        else:
            while self.value(query, **parameters):
                pass

    def change_batches(self, query: str, rows: Sequence[Any], /, **parameters: Any) -> None:
        for batch in batches(rows):
            self.change(query, rows=batch, **parameters)

    def replay(self, entry: bytes) -> bool:
        """Run a journal's entry once. Says whether there is more of it to do."""
        query, parameters = json.loads(zlib.decompress(entry))
        return bool(self.value(query, **parameters))
