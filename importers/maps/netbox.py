"""NetBox's cables, as `/api/dcim/cables/` gives them, or its interfaces, from `/api/dcim/interfaces/`.

A cable's ends are `a_terminations` and `b_terminations`, or before version 3.3 `termination_a` and
`termination_b`. Cables do not say which ports of a patch panel are joined. Interfaces do, since NetBox traces
each one's path to its `connected_endpoints`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from losstomo_graph.importers.maps.map_builder import MapBuilder
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.json_record import Record, has_keys, json_records
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.map import Circuit, Link
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import listed, plural

_INTERFACE, _CIRCUIT = "dcim.interface", "circuits.circuittermination"
_PANELS = ("dcim.frontport", "dcim.rearport")
_FETCH = "Save /api/dcim/cables/?limit=0, or /api/dcim/interfaces/?limit=0&connected=true."


class _End(NamedTuple):
    kind: str
    device: str  # or a provider's circuit
    name: str


def _detect(source: Source) -> bool:
    return has_keys(source, "a_terminations|termination_a|connected_endpoints?")


def _read(source: Source) -> Reading:
    builder, left_out = MapBuilder(NETBOX.name, source.name), Counter[str]()
    on_circuit: dict[str, list[_End]] = defaultdict(list)
    pairs, stated, listed_here = [], 0, 0
    for page in json_records(source, lambda *_: None):
        stated = max(stated, page.count("count", default=0))
        for record in page.records("results") if "results" in page else [page]:
            listed_here += 1
            if not _in_service(record):
                left_out["that are planned or switched off"] += 1
                continue
            for near, far in _ends(record):
                kinds = {near.kind, far.kind}
                if kinds == {_INTERFACE}:
                    pairs.append((near, far))
                elif kinds == {_INTERFACE, _CIRCUIT}:
                    circuit, interface = sorted((near, far))
                    on_circuit[circuit.device].append(interface)
                elif kinds.isdisjoint(_PANELS):
                    left_out["for consoles, power or the like"] += 1
                else:
                    left_out["to patch panels, which only the list of interfaces sees through"] += 1
    for ends in on_circuit.values():
        if len(ends) == 2:
            pairs.append((ends[0], ends[1]))
        else:
            left_out["to circuits whose other end is not here"] += 1

    skipped = listed((f"{count:,} {why}" for why, count in left_out.items()), most=4)
    if not pairs:
        raise source.error(
            f"No cable joins two interfaces{f': there are {skipped}' if skipped else ''}.", _FETCH
        )
    for near, far in pairs:
        a, b = (builder.router(end.device).key for end in (near, far))
        builder.add_link(Link(a, b, circuits=(Circuit(near.name, far.name),)))
    reading = builder.finish(repeats_expected=True)
    if skipped:
        reading.warnings.append(f"Left out {plural(left_out.total(), 'cable')}: {skipped}.")
    if stated > listed_here:
        reading.warnings.append(
            f"It holds {listed_here:,} of {stated:,} records. Import the other pages with it."
        )
    return reading


def _in_service(record: Record) -> bool:
    status = record.fields.get("status")
    status = status.get("value") if isinstance(status, dict) else status
    flags = ("enabled", "connected_endpoints_reachable", "connected_endpoint_reachable")
    # Before version 2.7, a status is true or false.
    return status not in ("planned", False) and all(record.fields.get(flag) is not False for flag in flags)


def _ends(record: Record) -> Iterator[tuple[_End, _End]]:
    """Each pair of ends that a cable joins, or an interface with each end of its path."""
    if "device" in record:
        kind = record.text("connected_endpoints_type") or record.text("connected_endpoint_type") or ""
        peers = record.records("connected_endpoints") or [record.record("connected_endpoint")]
        yield from ((_end(_INTERFACE, record), _end(kind, peer)) for peer in peers if peer.fields)
        return
    near, far = (
        [
            _end(each.text("object_type") or "", each.record("object"))
            for each in record.records(f"{side}_terminations")
        ]
        if f"{side}_terminations" in record.fields
        else [_end(record.text(f"termination_{side}_type") or "", record.record(f"termination_{side}"))]
        for side in "ab"
    )
    # Ends pair up in their order. A breakout cable joins its one end to each of the others.
    yield from zip(near, far, strict=True) if len(near) == len(far) else ((a, b) for a in near for b in far)


def _end(kind: str, port: Record) -> _End:
    if kind == _CIRCUIT:
        return _End(kind, port.record("circuit").text("id") or "", "")
    device = port.record("device")
    name = device.text("name") or device.text("display") or device.text("display_name")
    if kind == _INTERFACE and not name:
        raise port.wrong("device", "a device with a name")
    return _End(kind, name or "", port.text("name") or "")


NETBOX = Format("netbox", _detect, _read)
