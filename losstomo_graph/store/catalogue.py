"""Reading what is stored, inside a transaction."""

from collections.abc import Sequence

from losstomo_graph.errors import LosstomoError
from losstomo_graph.model.result import Result
from losstomo_graph.store.packing import TreePaths, unpack_result, unpack_tree
from losstomo_graph.store.queries import Transaction
from losstomo_graph.store.records import MapRecord, RunRecord, TreeRecord, unknown

_LAST_NUMBER = 2**63 - 1  # that Bolt can send


def changed_meanwhile(what: str) -> LosstomoError:
    return LosstomoError(
        f"Another command changed {what} meanwhile, so this one stored nothing.", "Run it again."
    )


def maps(tx: Transaction) -> list[MapRecord]:
    return MapRecord.from_rows(tx.stream("map/list"))


def find_map(tx: Transaction, name: str) -> MapRecord | None:
    return next(iter(MapRecord.from_rows(tx.stream("map/get", map=name))), None)


def get_map(tx: Transaction, name: str) -> MapRecord:
    if found := find_map(tx, name):
        return found
    raise unknown("map", name, [other.name for other in maps(tx)], "Load one with 'losstomo import'.")


def trees(tx: Transaction, map_name: str | None = None) -> list[TreeRecord]:
    return TreeRecord.from_rows(tx.stream("tree/list" if map_name is None else "tree/of_map", map=map_name))


def find_tree(tx: Transaction, name: str) -> TreeRecord | None:
    return next(iter(TreeRecord.from_rows(tx.stream("tree/get", tree=name))), None)


def get_tree(tx: Transaction, name: str) -> TreeRecord:
    if found := find_tree(tx, name):
        return found
    known = [other.name for other in trees(tx)]
    on_that_map = [other.name for other in trees(tx, name)]
    raise unknown("tree", name, known, "Carve one with 'losstomo tree'.", likely=on_that_map)


def runs(tx: Transaction, tree: str) -> list[RunRecord]:
    """Newest first."""
    return RunRecord.from_rows(tx.stream("run/of_tree", tree=tree))


def recent_runs(tx: Transaction, tree: str) -> list[RunRecord]:
    """The newest two, newest first. Only a tree of schema 1 that has runs does not name them."""
    return RunRecord.from_rows(tx.stream("run/recent", tree=tree)) or runs(tx, tree)[:2]


def numbered_run(tx: Transaction, tree: str, number: int) -> RunRecord | None:
    recent = [run for run in recent_runs(tx, tree) if run.number == number]
    sendable = max(0, min(number, _LAST_NUMBER))
    found = recent or RunRecord.from_rows(tx.stream("run/numbered", tree=tree, number=sendable))
    return found[0] if found else None


def find_run(tx: Transaction, run_id: str) -> RunRecord | None:
    return next(iter(RunRecord.from_rows(tx.stream("run/get", id=run_id))), None)


def paths_of(tx: Transaction, tree: TreeRecord) -> TreePaths:
    return unpack_tree(_present(tx.value("data/get", id=tree.id)))


def result_of(tx: Transaction, run: RunRecord) -> Result:
    return unpack_result(_present(tx.value("data/get", id=run.id)))


def hotspots_of(tx: Transaction, records: Sequence[RunRecord]) -> list[Result]:
    """Each run's result with its hotspots, and no links or paths."""
    ids = [run.id for run in records]
    packed = {row["id"]: row["packed"] for row in tx.run_batches("data/get_hotspots", ids)}
    return [unpack_result(_present(packed.get(each))) for each in ids]


def _present(packed: bytes | None) -> bytes:
    if packed is None:
        raise LosstomoError("Another command replaced what this one was reading.", "Run it again.")
    return bytes(packed)
