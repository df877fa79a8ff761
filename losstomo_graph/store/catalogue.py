"""Reading what is stored, inside a transaction."""

from collections.abc import Sequence

from losstomo_graph.errors import LosstomoError
from losstomo_graph.model.result import Result
from losstomo_graph.store.packing import TreePaths, unpack_result, unpack_tree
from losstomo_graph.store.queries import Row, Transaction
from losstomo_graph.store.records import MapRecord, RunRecord, TreeRecord, unknown

_LAST_NUMBER = 2**63 - 1  # that Bolt can send


def changed_meanwhile(what: str) -> LosstomoError:
    return LosstomoError(
        f"Another command changed {what} meanwhile, so this one stored nothing.", "Run it again."
    )


def maps(tx: Transaction) -> list[MapRecord]:
    return [MapRecord.from_properties(row["map"]) for row in tx.run("map/list")]


def find_map(tx: Transaction, name: str) -> MapRecord | None:
    properties = tx.value("map/get", map=name)
    return MapRecord.from_properties(properties) if properties else None


def get_map(tx: Transaction, name: str) -> MapRecord:
    if found := find_map(tx, name):
        return found
    raise unknown("map", name, [other.name for other in maps(tx)], "Load one with 'losstomo import'.")


def trees(tx: Transaction, map_name: str | None = None) -> list[TreeRecord]:
    rows = tx.run("tree/list") if map_name is None else tx.run("tree/of_map", map=map_name)
    return [TreeRecord.from_properties(row["tree"]) for row in rows]


def find_tree(tx: Transaction, name: str) -> TreeRecord | None:
    properties = tx.value("tree/get", tree=name)
    return TreeRecord.from_properties(properties) if properties else None


def get_tree(tx: Transaction, name: str) -> TreeRecord:
    if found := find_tree(tx, name):
        return found
    known = trees(tx)
    on_that_map = [other.name for other in known if other.map == name]
    raise unknown(
        "tree", name, [other.name for other in known], "Carve one with 'losstomo tree'.", on_that_map
    )


def runs(tx: Transaction, tree: str) -> list[RunRecord]:
    """Newest first."""
    return _runs(tx.run("run/of_tree", tree=tree))


def recent_runs(tx: Transaction, tree: str) -> list[RunRecord]:
    """The newest two, newest first. Only a tree of schema 1 that has runs does not name them."""
    return _runs(tx.run("run/recent", tree=tree)) or runs(tx, tree)[:2]


def numbered_run(tx: Transaction, tree: str, number: int) -> RunRecord | None:
    recent = [run for run in recent_runs(tx, tree) if run.number == number]
    found = recent or _runs(tx.run("run/numbered", tree=tree, number=max(0, min(number, _LAST_NUMBER))))
    return found[0] if found else None


def _runs(rows: Sequence[Row]) -> list[RunRecord]:
    return [RunRecord.from_properties(row["run"]) for row in rows]


def find_run(tx: Transaction, run_id: str) -> RunRecord | None:
    properties = tx.value("run/get", id=run_id)
    return RunRecord.from_properties(properties) if properties else None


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
