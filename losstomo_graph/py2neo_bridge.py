"""For users of py2neo, which is end-of-life and so an optional extra."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from losstomo_graph.errors import LosstomoError
from losstomo_graph.jobs.carving import Carved
from losstomo_graph.network import network_of
from losstomo_graph.report.as_json import link_json
from losstomo_graph.result import Result
from losstomo_graph.store.connection import Address, open_driver
from losstomo_graph.survey import Label
from losstomo_graph.workspace import Workspace


def to_subgraph(source: Result | Carved) -> Any:
    """A result, or a carved tree, as a py2neo Subgraph that is bound to no database."""
    try:
        from py2neo import Node, Relationship, Subgraph
    except ImportError as error:
        raise LosstomoError(
            "py2neo is not installed.", "Install losstomo with its extra 'py2neo'."
        ) from error

    rows: list[tuple[str, dict[str, Any]]]
    if isinstance(source, Result):
        labels = source.labels
        kinds = (("TREE_LINK", source.links), ("HOTSPOT", source.hotspots))
        rows = [(kind, link_json(link) | {"also": None}) for kind, links in kinds for link in links]
    else:
        labels = {}
        rows = [("TREE_LINK", {"hops": list(hops)}) for hops in network_of(source.paths).links]
    ends = {key: labels.get(key, Label()) for _, row in rows for key in (row["hops"][0], row["hops"][-1])}
    nodes = {key: Node("Router", key=key, name=label.name, place=label.place) for key, label in ends.items()}
    links = [Relationship(nodes[row["hops"][0]], kind, nodes[row["hops"][-1]], **row) for kind, row in rows]
    return Subgraph(nodes.values(), links)


@contextmanager
def from_py2neo(graph: Any) -> Iterator[Workspace]:
    """A workspace on the server and database of a py2neo Graph, through the official driver."""
    profile = graph.service.profile
    if profile.protocol != "bolt":
        raise LosstomoError("The py2neo Graph uses HTTP.", "Connect it with a bolt:// address.")
    security = "" if not profile.secure else "+s" if profile.verify else "+ssc"
    host = f"[{profile.host}]" if ":" in profile.host else profile.host
    address = Address(
        f"bolt{security}://{host}:{profile.port_number}", profile.user, profile.password, graph.name
    )
    with open_driver(address) as driver:
        yield Workspace(driver, address.database)
