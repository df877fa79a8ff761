"""Past runs where Cypher can reach them: each with its hotspots, and each hotspot with its spells."""

from datetime import datetime

from losstomo_graph.model.findings import Hotspot
from losstomo_graph.model.result import Result
from losstomo_graph.store import footprint, queries
from losstomo_graph.store.queries import Row, Transaction, batches
from losstomo_graph.store.records import RunRecord
from losstomo_graph.store.rows import moment

_KEPT = (
    "hops",
    "kind",
    "likeliest",
    "loss",
    "low",
    "high",
    "probability",
    "down",
    "receivers",
    "above_size",
    "protocol",
    "added_delay_ms",
)


def run_times(run: RunRecord, result: Result) -> Row:
    """A run's start, end and number of spells. Without probe times, it starts and ends when it was filed."""
    start, end = map(moment, result.period or [datetime.fromisoformat(run.time).timestamp()] * 2)
    return {"start": start, "end": end, "spells": sum(len(each.spells) for each in result.hotspots)}


def add_hotspots(tx: Transaction, run: RunRecord, result: Result) -> None:
    tx.run_batches("history/add", list(map(_row, result.hotspots)), run=run.id)


def _row(hotspot: Hotspot) -> tuple[Row, list[Row]]:
    spells = [
        {"start": moment(spell.start), "end": moment(spell.end), "loss": spell.loss, "down": spell.down}
        for spell in hotspot.spells
    ]
    return {name: getattr(hotspot, name) for name in _KEPT}, spells


def prune(tx: Transaction, tree: str, keep: int) -> int:
    """Remove all but the tree's newest runs, and return how many were removed."""
    outcome = tx.run("run/prune", tree=tree, keep=keep)[0]
    tx.expect(outcome["nodes"] * footprint.PAST_FINDING)
    for ids in batches(outcome["orphans"]):
        tx.change("history/delete_spells", rows=ids, limit=queries.BATCH)
        tx.change("history/delete_hotspots", rows=ids, limit=queries.BATCH)
        tx.change("run/delete", rows=ids)
    return int(outcome["pruned"])
