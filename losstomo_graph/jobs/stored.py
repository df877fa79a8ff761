"""Trees and results, fetched whole from the store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from losstomo_graph.errors import InputError
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Label, Unseen
from losstomo_graph.store import catalogue
from losstomo_graph.store.packing import TreePaths
from losstomo_graph.store.queries import Transaction
from losstomo_graph.store.records import MapRecord, RunRecord, TreeRecord
from losstomo_graph.support.wording import argument, listed, printable


@dataclass(frozen=True)
class Run:
    """A stored inference."""

    record: RunRecord
    result: Result


@dataclass(frozen=True)
class Trees:
    """One tree or several, on one map."""

    map: MapRecord
    records: list[TreeRecord]
    contents: list[TreePaths]

    @cached_property
    def paths(self) -> list[Hops]:
        return list(dict.fromkeys(chain.from_iterable(content.paths for content in self.contents)))

    @cached_property
    def unseen(self) -> dict[Hops, tuple[Unseen, ...]]:
        """Where each path shows only one of its routes. An older tree does not know its ties."""
        found: dict[Hops, tuple[Unseen, ...]] = {}
        for tree, content in zip(self.records, self.contents, strict=True):
            if content.unseen is not None:
                found |= {hops: own for hops, own in zip(content.paths, content.unseen, strict=True) if own}
            elif tree.routes == "assumed":
                found |= {hops: (Unseen(0, len(hops) - 1, as_shown=True),) for hops in content.paths}
        return found

    @cached_property
    def labels(self) -> dict[str, Label]:
        return {key: label for content in self.contents for key, label in content.labels.items()}

    @property
    def title(self) -> str:
        names = listed(_quoted(tree.name) for tree in self.records)
        return f"the trees {names}" if len(self.records) > 1 else f"the tree {names}"

    @property
    def warnings(self) -> list[str]:
        return stale_warnings(self.records)


def stale_warnings(trees: Sequence[TreeRecord]) -> list[str]:
    return [
        f"The tree {_quoted(tree.name)} is stale: its map has changed since it was carved. Carve it again."
        for tree in trees
        if tree.stale
    ]


def load_trees(tx: Transaction, names: Sequence[str]) -> Trees:
    if not names:
        raise InputError("No tree was named.", "Name one; 'losstomo trees' lists them.")
    records = [catalogue.get_tree(tx, name) for name in dict.fromkeys(names)]
    if other := next((tree for tree in records if tree.map != records[0].map), None):
        first, second = (f"{_quoted(tree.name)} on {_quoted(tree.map)}" for tree in (records[0], other))
        raise InputError(
            f"The trees lie on different maps: {first}, and {second}.", "Name trees of one map at a time."
        )
    return Trees(
        catalogue.get_map(tx, records[0].map), records, [catalogue.paths_of(tx, tree) for tree in records]
    )


def load_run(tx: Transaction, tree_name: str, number: int | None = None) -> Run:
    """The run that the graph shows for a tree, or an earlier one by its number."""
    tree = catalogue.get_tree(tx, tree_name)
    name = argument(tree.name)
    if number is None:
        record = catalogue.find_run(tx, tree.latest) if tree.latest else None
        missing, remedy = "result yet", f"Run 'losstomo infer {name} --observations FILE'."
    else:
        record = catalogue.numbered_run(tx, tree.name, number)
        missing, remedy = f"run {number}", f"'losstomo history {name}' lists its runs."
    if record is None:
        raise InputError(f"The tree {_quoted(tree.name)} has no {missing}.", remedy)
    return _run(tx, record, [tree])


def latest_runs(tx: Transaction, map_name: str) -> tuple[list[Run], list[TreeRecord]]:
    """The runs that a map shows, newest first, and its trees."""
    catalogue.get_map(tx, map_name)
    trees = catalogue.trees(tx, map_name)
    found = (catalogue.find_run(tx, run_id) for run_id in {tree.latest for tree in trees if tree.latest})
    records = sorted(filter(None, found), key=lambda run: -run.number)
    return [_run(tx, run, [tree for tree in trees if tree.latest == run.id]) for run in records], trees


def history(tx: Transaction, trees: Sequence[str], newest: int | None) -> list[RunRecord]:
    """The runs of these trees, oldest first; only the `newest` of each, if given."""
    by_number = {run.number: run for name in trees for run in catalogue.runs(tx, name)[:newest]}
    return [by_number[number] for number in sorted(by_number)]


def briefs(tx: Transaction, records: Sequence[RunRecord]) -> list[Run]:
    """Runs whose results hold only their hotspots."""
    return list(map(Run, records, catalogue.hotspots_of(tx, records)))


def whole_runs(tx: Transaction, records: Sequence[RunRecord]) -> Iterator[Run]:
    return (Run(record, catalogue.result_of(tx, record)) for record in records)


def _run(tx: Transaction, record: RunRecord, trees: Sequence[TreeRecord]) -> Run:
    result = catalogue.result_of(tx, record)
    result.warnings = list(dict.fromkeys([*stale_warnings(trees), *result.warnings]))
    return Run(record, result)


def _quoted(name: str) -> str:
    return f"'{printable(name)}'"
