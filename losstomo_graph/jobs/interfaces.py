"""The interfaces at the ends of each link that a result names, where its map knows them."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from losstomo_graph.model.findings import Delay, Hotspot, Interface
from losstomo_graph.model.map import Circuit, Link
from losstomo_graph.model.result import Result
from losstomo_graph.model.stand_ins import is_circuit
from losstomo_graph.model.survey import Hops
from losstomo_graph.routing.own_network import parallel
from losstomo_graph.store import routers
from losstomo_graph.store.database import Database
from losstomo_graph.store.records import MapRecord

_Circuits = Mapping[tuple[str, str], tuple[Circuit, ...]]


def name_interfaces(db: Database, on: MapRecord, result: Result) -> None:
    places: list[Hotspot | Delay] = [*result.faults, *(result.delays or ())]
    if not (on.has_circuits and places):
        return
    keys = {key for place in places for hops in place.stretches for key in hops}
    circuits = db.read(lambda tx: routers.circuits(tx, on, keys))
    for place in places:
        stretches = (place.likeliest, *place.stretches) if isinstance(place, Hotspot) else place.stretches
        found = (each for hops in stretches for each in _interfaces(hops, circuits))
        place.interfaces = tuple(dict.fromkeys(each for each in found if each.interface))


def _interfaces(hops: Hops, circuits: _Circuits) -> Iterator[Interface]:
    for near, far in pairwise(key for key in hops if not is_circuit(key)):
        for a, b in ((near, far), (far, near)):
            own = circuits.get((a, b), ())
            taken = [each for each, key in parallel(Link(a, b, circuits=own)).items() if key in hops]
            for circuit in taken or own:
                circuit = circuit if a == near else circuit.reversed()
                yield Interface(near, circuit.interface, far)
                yield Interface(far, circuit.far_interface, near)
