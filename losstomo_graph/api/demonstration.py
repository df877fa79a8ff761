"""The whole job on a map that ships in the topohub package."""

from dataclasses import replace
from importlib import resources

from losstomo_graph.analysis.simulation import Simulation, simulate
from losstomo_graph.api.workspace import Workspace
from losstomo_graph.errors import InputError
from losstomo_graph.importers.formats import read_source
from losstomo_graph.importers.text.source import Source
from losstomo_graph.jobs.stored import Run
from losstomo_graph.model.evidence import Observation
from losstomo_graph.model.reading import Reading
from losstomo_graph.store.records import MapRecord

MAP = TREE = "demo"

_FILE = "data/caida/2024-08/7018.json"
_ORIGIN = f"topohub/{_FILE}"
_SERVER = "Seattle"
_SIMULATED = "The loss in this result is simulated."


def demonstrate(work: Workspace, lossy: int, probes: int, seed: int) -> tuple[MapRecord, Simulation, Run]:
    if any(record.name == MAP and record.files != _ORIGIN for record in work.maps()) or any(
        tree.name == TREE and tree.map != MAP for tree in work.trees()
    ):
        raise InputError(
            "A map or tree of yours is named 'demo', and the demo would replace it.",
            "Drop it, or set LOSSTOMO_HOME to another folder to run the demo there.",
        )
    data = resources.files("topohub").joinpath(_FILE).read_bytes()
    reading = replace(read_source(Source.from_bytes(data, _ORIGIN)), warnings=[])
    record = work.import_map(MAP, reading).map
    paths = work.carve(TREE, map=MAP, root=work.routers(MAP, _SERVER)[0]["key"]).paths
    made = simulate(paths, lossy, probes, seed)
    seen = [Observation(path.hops[-1], path=path.hops, evidence=path.evidence) for path in made.paths]
    return record, made, work.infer(TREE, Reading("simulation", "", observations=seen, warnings=[_SIMULATED]))
