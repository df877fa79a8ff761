"""The main job on one database. The command line is a thin layer on this."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from losstomo_graph.api.offline import Inputs, as_list, read
from losstomo_graph.importers.text.source import PathName
from losstomo_graph.jobs import carving, inferring, stored
from losstomo_graph.jobs.carving import Carved
from losstomo_graph.jobs.stored import Run
from losstomo_graph.model.options import Options
from losstomo_graph.model.reading import Reading
from losstomo_graph.store import builds, catalogue, history, maps, routers, trees
from losstomo_graph.store.connection import chosen_address, open_driver
from losstomo_graph.store.database import Database
from losstomo_graph.store.maps import Imported
from losstomo_graph.store.queries import Transaction
from losstomo_graph.store.reading_only import read_only
from losstomo_graph.store.records import MapRecord, RunRecord, TreeRecord
from losstomo_graph.support.progress import Progress, silent

if TYPE_CHECKING:
    from neo4j import Driver


class Workspace:
    """Maps, trees and runs, through a driver that the caller owns and closes."""

    def __init__(self, driver: "Driver", database: str | None = None, *, progress: Progress = silent) -> None:
        self._db = Database(driver, database)
        self._progress = progress
        builds.open_store(self._db, progress)

    def import_map(
        self, name: str, files: PathName | Iterable[PathName] | Reading, *, format: str | None = None
    ) -> Imported:
        """Load a map in place of any of its name. Its trees stay, marked stale if the map has changed."""
        from losstomo_graph.importers.map_files import read_map

        names: list[Any] = as_list(files)
        reading = files if isinstance(files, Reading) else read_map(names, format)
        return maps.import_map(self._db, name, reading, self._progress)

    def carve(
        self,
        name: str,
        *,
        map: str,
        root: str,
        receivers: Iterable[str] | None = None,
        sample: int | None = None,
        seed: int = 0,
        weighted: bool = False,
    ) -> Carved:
        """Store the shortest paths to `receivers`, or to every leaf. Routers go by key, name or address."""
        entries = None if receivers is None else [(None, text) for text in _texts(receivers)]
        asked = carving.Carving(root, entries, sample=sample, seed=seed, weighted=weighted)
        return carving.carve(self._db, name, map, asked, self._progress)

    def infer(
        self,
        trees: str | Sequence[str],
        observations: Inputs,
        options: Options | None = None,
        *,
        keep: int | None = None,
        time: float | None = None,
    ) -> Run:
        """Solve one tree, or several jointly, and write the result back. `time` is in seconds since 1970."""
        filing = inferring.Filing(time, keep)
        return inferring.infer(
            self._db, _texts(trees), read(observations), options or Options(), filing, self._progress
        )

    def locate(
        self,
        files: Inputs,
        options: Options | None = None,
        *,
        map: str,
        tree: str | None = None,
        keep: int | None = None,
        time: float | None = None,
    ) -> Run:
        """Solve counts by their traces and a map's routes, and store them on that map, made if need be."""
        filing = inferring.Filing(time, keep)
        return inferring.locate_on_map(
            self._db, map, tree, read(files), options or Options(), filing, self._progress
        )

    def maps(self) -> list[MapRecord]:
        return self._db.read(catalogue.maps)

    def trees(self, map: str | None = None) -> list[TreeRecord]:
        if map is None:
            return self._db.read(lambda tx: catalogue.trees(tx, None))
        return self._db.read(lambda tx: catalogue.trees(tx, catalogue.get_map(tx, map).name))

    def routers(self, map: str, text: str = "", *, limit: int = 20) -> list[dict[str, Any]]:
        """Routers whose key, name, place or address holds the text, the best connected first."""
        return self._db.read(lambda tx: routers.search(tx, catalogue.get_map(tx, map), text, limit))

    def run(self, tree: str, number: int | None = None) -> Run:
        """The tree's latest run, or an earlier one by its number."""
        return self._db.read(lambda tx: stored.load_run(tx, tree, number))

    def history(self, tree: str) -> list[RunRecord]:
        """The tree's runs, newest first."""
        return self._db.read(lambda tx: catalogue.runs(tx, catalogue.get_tree(tx, tree).name))

    def prune(self, tree: str, keep: int) -> int:
        """Delete all but the newest runs, and say how many went."""
        inferring.Filing(keep=keep)  # refuses a number below 1
        self._db.read(lambda tx: catalogue.get_tree(tx, tree))
        return self._db.publish(lambda tx: history.prune(tx, tree, keep))

    def drop_tree(self, name: str) -> None:
        """Delete a tree with its history."""
        self._db.read(lambda tx: catalogue.get_tree(tx, name))

        def work(tx: Transaction) -> None:
            if tree := catalogue.find_tree(tx, name):
                trees.delete_tree(tx, catalogue.get_map(tx, tree.map), tree)

        self._db.publish(work)

    def drop_map(self, name: str) -> list[str]:
        """Delete a map with its trees and their history. Returns any warnings."""
        return maps.drop_map(self._db, name, self._progress)

    def query(
        self, cypher: str, parameters: Mapping[str, Any] | None = None, *, timeout: float = 60
    ) -> list[dict[str, Any]]:
        """Run Cypher that only reads. Values come as JSON would hold them."""
        return read_only(self._db, cypher, parameters or {}, timeout)


def _texts(one_or_many: Iterable[str]) -> list[str]:
    return [one_or_many] if isinstance(one_or_many, str) else list(map(str, one_or_many))


@contextmanager
def connect(*, progress: Progress = silent) -> Iterator[Workspace]:
    """The server that NEO4J_URI names, or else the private one, which is started if need be."""
    address = chosen_address(progress)
    with open_driver(address) as driver:
        yield Workspace(driver, address.database, progress=progress)
