"""Node-link JSON, as networkx, D3 and the topohub package write it.

    {"nodes": [{"id": "a", "name": "Wien", "pos": [16.4, 48.2]}, {"id": "b"}],
     "edges": [{"source": "a", "target": "b", "weight": 10}]}

Cytoscape keeps both lists under `elements`, or mixes them in one, and each item's fields under `data`.
`links` may stand for `edges`. topohub's `dist` is a length and not a routing weight, so it is not read.
"""

import re
from contextlib import suppress
from itertools import islice
from typing import Any

from losstomo_graph.importers.maps.attributed_graph import AttributedGraph
from losstomo_graph.importers.text import cells, limits
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.json_stream import json_values
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.reading import Reading

_Record = dict[str, Any]

_NODES = re.compile(r'"nodes"\s*:\s*\[|"multigraph"\s*:|"elements"\s*:|"group"\s*:\s*"(nodes|edges)"')
_EDGES = re.compile(r'"(links|edges)"\s*:\s*\[\s*(\]|\{[^\[\]]{0,2000}?"(source|target)"\s*:)')
_REMEDY = 'Give one object with the lists "nodes" and "edges", as networkx.node_link_data writes it.'


def _detect(source: Source) -> bool:
    return bool(_NODES.search(source.head) or _EDGES.search(source.head))


def _read(source: Source) -> Reading:
    ids = source.count('"id"')
    if ids > limits.MAX_ROUTERS and ids - source.count('"source"') > limits.MAX_ROUTERS:  # edges have ids too
        raise limits.too_many(source.name, limits.MAX_ROUTERS, "routers")
    documents = [value for _, value in islice(json_values(source), 2)]
    if len(documents) != 1 or not isinstance(document := _from_cytoscape(documents[0]), dict):
        raise source.error("The JSON is not one map.", _REMEDY)
    nodes = _records(source, document.get("nodes"), "nodes", limits.MAX_ROUTERS, "routers")
    edges = _records(source, document.get("edges", document.get("links")), "edges", limits.MAX_LINKS, "links")
    keys = _keys(nodes)
    ends = [edge.get(end) for edge in edges for end in ("source", "target")]
    if _are_places_in_list(ends, keys):
        ends = [keys[end] for end in ends if isinstance(end, int)]
    _read_positions(nodes)

    graph = AttributedGraph(NODE_LINK.name, source)
    for key, node in zip(keys, nodes, strict=True):
        graph.add_node(key, node, None)
    for a, b, edge in zip(ends[::2], ends[1::2], edges, strict=True):
        graph.add_edge(a, b, edge, None)
    return graph.finish({}, directed=document.get("directed") is not False)


def _from_cytoscape(document: Any) -> Any:
    """A document of Cytoscape's as node-link JSON, and any other as it is."""
    elements = document.get("elements", document) if isinstance(document, dict) else document
    groups = [elements.get(name) for name in ("nodes", "edges")] if isinstance(elements, dict) else [elements]
    items = [item for group in groups if isinstance(group, list) for item in group]
    data = [item.get("data") for item in items if isinstance(item, dict) and "id" not in item]
    if not data or len(data) < len(items) or not all(isinstance(each, dict) for each in data):
        return document
    fields: list[Any] = data
    return {
        "nodes": [each for each in fields if "source" not in each or "target" not in each],
        "edges": [each for each in fields if "source" in each and "target" in each],
        "directed": not isinstance(document, dict) or document.get("directed"),
    }


def _records(source: Source, value: object, name: str, limit: int, things: str) -> list[_Record]:
    if not isinstance(value, list):
        raise source.error(f"The JSON has no list of {name}.", _REMEDY)
    if len(value) > limit:
        raise limits.too_many(source.name, limit, things)
    records = [item if isinstance(item, dict) else {"id": item} for item in value]
    return [{key.lower(): item for key, item in record.items()} for record in records]


def _keys(nodes: list[_Record]) -> list[object]:
    """Ids; where no node has one, as in D3's examples, distinct names or else places in the list."""
    if any("id" in node for node in nodes):
        return [node.get("id") for node in nodes]
    names = {node["name"]: None for node in nodes if isinstance(node.get("name"), str)}
    return list(names) if len(names) == len(nodes) else list(range(len(nodes)))


def _are_places_in_list(ends: list[Any], keys: list[object]) -> bool:
    """Whether edges refer to nodes by their places in the list, as in D3 and networkx 1."""
    if not all(type(end) is int and 0 <= end < len(keys) for end in ends):
        return False
    return set(map(str, keys)).isdisjoint(map(str, ends))


def _read_positions(nodes: list[_Record]) -> None:
    """Take `pos` for (longitude, latitude), unless the whole of them looks like a drawing's layout."""
    points = []
    for node in nodes:
        if isinstance(pos := node.get("pos"), list) and len(pos) == 2:
            with suppress(cells.CellError):
                points.append((node, cells.number(str(pos[0]), "x"), cells.number(str(pos[1]), "y")))
    width = max((abs(x) for _, x, _ in points), default=0)
    height = max((abs(y) for _, _, y in points), default=0)
    if width <= 180 and height <= 90 and max(width, height) > 1:
        for node, x, y in points:
            if not node.keys() & {"latitude", "lat"}:
                node.update(longitude=x, latitude=y)


NODE_LINK = Format("node-link", _detect, _read)
