"""For users of py2neo, which is end-of-life and so an optional extra."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from losstomo_graph.api.workspace import Workspace
from losstomo_graph.errors import InputError, LosstomoError
from losstomo_graph.jobs.carving import Carved
from losstomo_graph.model.findings import LinkFinding
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Label
from losstomo_graph.store.connection import Address, open_driver
from losstomo_graph.store.queries import Row, cypher
from losstomo_graph.store.rows import TreeShape

_Drawing = tuple[list[tuple[str, Row]], dict[str, Label], set[str]]  # links, labels, ambiguous routers


def to_subgraph(source: Result | Carved | Workspace, tree: str | None = None) -> Any:
    """A result, a carved tree, or a workspace's stored `tree`, as a py2neo Subgraph bound to no database."""
    try:
        from py2neo import Node, Relationship, Subgraph
    except ImportError as error:
        raise LosstomoError(
            "py2neo is not installed.", "Install losstomo with its extra 'py2neo'."
        ) from error

    if isinstance(source, Workspace) != (tree is not None):
        raise InputError("A tree's name goes with a workspace, and only with one.", "Give both or neither.")
    links, labels, ambiguous = _stored(source, tree or "") if isinstance(source, Workspace) else _held(source)
    nodes = {}
    for key in {row["hops"][end] for _, row in links for end in (0, -1)}:
        label, marks = labels.get(key, Label()), ["Ambiguous"] if key in ambiguous else []
        nodes[key] = Node("Router", *marks, key=key, name=label.name, place=label.place)
    return Subgraph(
        nodes.values(),
        [Relationship(nodes[row["hops"][0]], kind, nodes[row["hops"][-1]], **row) for kind, row in links],
    )


def _held(source: Result | Carved) -> _Drawing:
    if isinstance(source, Carved):
        stretches = TreeShape(source.paths).stretches
        return [("TREE_LINK", {"hops": list(hops)}) for hops in stretches], {}, set()
    links = [
        ("TREE_LINK", _flat(link) | {"hops": list(hops)}) for link in source.links for hops in link.stretches
    ]
    links += [
        ("HOTSPOT", _flat(each) | {"kind": each.kind, "likeliest": list(each.likeliest)})
        for each in source.hotspots
    ]
    return links, source.labels, {branch.router for branch in source.branches if branch.ambiguous}


def _flat(link: LinkFinding) -> dict[str, Any]:
    """The link's JSON without nested lists, which a property cannot hold."""
    return LinkFinding.to_json(link) | {"also": [" > ".join(hops) for hops in link.also] or None}


def _stored(work: Workspace, tree: str) -> _Drawing:
    work.history(tree)  # refuses an unknown tree
    rows = work.query(cypher("tree/drawn"), {"tree": tree})
    ends = [end for row in rows for end in row["ends"]]
    return (
        [(row["type"], row["properties"]) for row in rows],
        {end["key"]: Label(end["name"], end["place"]) for end in ends},
        {end["key"] for end in ends if end["ambiguous"]},
    )


@contextmanager
def from_py2neo(graph: Any) -> Iterator[Workspace]:
    """A workspace on the server and database of a py2neo Graph, through the official driver."""
    profile = graph.service.profile
    if profile.protocol != "bolt":
        raise LosstomoError("The py2neo Graph uses HTTP.", "Connect it with a bolt:// address.")
    scheme = "neo4j" if profile.routing else "bolt"
    security = "" if not profile.secure else "+s" if profile.verify else "+ssc"
    host = f"[{profile.host}]" if ":" in profile.host else profile.host
    address = Address(
        f"{scheme}{security}://{host}:{profile.port_number}", profile.user, profile.password, graph.name
    )
    with open_driver(address) as driver:
        yield Workspace(driver, address.database)
