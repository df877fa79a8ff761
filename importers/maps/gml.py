"""GML, as the Internet Topology Zoo, networkx and Gephi write it.

    graph [ node [ id 0 label "Wien" ] node [ id 1 ] edge [ source 0 target 1 ] ]

networkx's reader refuses most Zoo files, since they repeat labels and edges.
"""

import re
from collections.abc import Iterator

from losstomo_graph.errors import InputError
from losstomo_graph.importers.maps.attributed_graph import AttributedGraph, unescaped
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import quoted
from losstomo_graph.model.reading import Reading

_GRAPH = re.compile(r"^[ \t]*+graph\s*+\[", re.MULTILINE | re.IGNORECASE)
_ITEM = re.compile(r'(?:\s++|#.*+)*+(\]|([A-Za-z_][\w.-]*+)\s*+(?:(\[)|"([^"]*+)"|([^\s\[\]"]++)))')


def _detect(source: Source) -> bool:
    graph = _GRAPH.search(source.head) if "[" in source.head else None
    # Graphviz has `graph [rankdir=LR]`.
    return graph is not None and not re.match(r"\s*\w+\s*=", source.head[graph.end() :])


def _read(source: Source) -> Reading:
    source.require_at_most(limits.MAX_ROUTERS, "routers", "node [")
    graph = AttributedGraph(GML.name, source)
    block: dict[str, str] = {}
    for name, block, line in _blocks(source):
        if name == "node":
            graph.add_node(block.get("id"), block, line)
        elif name == "edge":
            graph.add_edge(block.get("source"), block.get("target"), block, line)
    return graph.finish(block, directed=str(block.get("directed")) == "1")


def _blocks(source: Source) -> Iterator[tuple[str, dict[str, str], int]]:
    """Yield (name, plain values, line) for each block right inside the graph, and last for the graph."""
    text = source.text()
    start = _GRAPH.search(text)
    if start is None:
        raise source.error("There is no 'graph [' in it, so it is not GML.", "Check the file and the format.")
    position, counted_to, line = start.end(), 0, 1
    open_blocks: list[tuple[str, dict[str, str], int]] = [("graph", {}, line)]
    while open_blocks:
        item = _ITEM.match(text, position)
        if item is None:
            raise _syntax_error(source, text, position)
        position = item.end()
        _, name, opens, string, word = item.groups()
        if name is None:
            block = open_blocks.pop()
            if len(open_blocks) <= 1:
                yield block
        elif opens:
            line += text.count("\n", counted_to, item.start(1))
            counted_to = item.start(1)
            open_blocks.append((name.lower(), {}, line))
            if len(open_blocks) > limits.MAX_NESTING:
                raise limits.too_deep(source.name, line)
        else:
            open_blocks[-1][1][name.lower()] = word or unescaped(string)
    if more := re.compile(r"\b(graph|node|edge)\s*+\[").search(text, position):
        raise source.error(
            "The file goes on after its graph has ended.",
            "Keep one graph in a file, and check that its brackets match.",
            text.count("\n", 0, more.start()) + 1,
        )


def _syntax_error(source: Source, text: str, position: int) -> InputError:
    rest = text[position:].lstrip()
    line = text.count("\n", 0, len(text) - len(rest) if rest else position) + 1
    if "]" not in rest:
        return source.error("The GML is cut off.", "Download or copy it again.", line)
    return source.error(f"The GML is broken at {quoted(rest)}.", "Give each name a value or a block.", line)


GML = Format("gml", _detect, _read)
