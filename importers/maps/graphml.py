"""GraphML, as the Internet Topology Zoo, networkx, Gephi and yEd write it.

<key id="d0" for="node" attr.name="label"/>
<graph> <node id="0"><data key="d0">Wien</data></node> <edge source="0" target="1"/> </graph>
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from losstomo_graph.importers.maps.attributed_graph import AttributedGraph, unescaped
from losstomo_graph.importers.text import limits
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import plural

_ROOT = re.compile(r"<(\w{1,20}:|!DOCTYPE )?graphml[\s>\[]")
_XML_START = re.compile(r"<(\?xml|!DOCTYPE|!--|(\w{1,20}:)?graphml)")
_PIECE = 2**24  # the parser copies what it is given
_XML_END = re.compile(r"</(\w{1,20}:)?graphml\s*>")


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    text: list[str] = field(default_factory=list)
    data: dict[str, str] = field(default_factory=dict)


class _GraphmlReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._graph = AttributedGraph(GRAPHML.name, source)
        self._open = [_Element("", {}, 0)]
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._graph_data: dict[str, str] = {}
        self._hyperedges, self._directed = 0, True
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._keep_text
        # expat opens no file or URL by itself, and without declarations there is nothing to expand.
        self._parser.EntityDeclHandler = self._refuse_entity
        self._parser.SkippedEntityHandler = self._refuse_entity
        self._title_lines = 0

    def read(self) -> Reading:
        self._source.require_at_most(limits.MAX_ROUTERS, "routers", "<node ")
        try:
            for piece in self._document():
                self._parser.Parse(piece)
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            raise self._source.error(
                f"The XML is cut off or broken: {expat.ErrorString(error.code)}.",
                "Download or save it again, whole.",
                self._title_lines + error.lineno,
            ) from None
        reading = self._graph.finish(self._graph_data, self._directed)
        if self._hyperedges:
            reading.warnings.append(f"Left out {plural(self._hyperedges, 'hyperedge')}.")
        return reading

    def _document(self) -> Iterator[str]:
        """The text without the title or prompts that may be pasted around it."""
        text = self._source.text()
        start = match.start() if (match := _XML_START.search(text)) else 0
        ends = [match.end() for match in _XML_END.finditer(text)]
        self._title_lines = text.count("\n", 0, start)
        stop = ends[-1] if ends else len(text)
        return (text[place : min(place + _PIECE, stop)] for place in range(start, stop, _PIECE))

    def _keep_text(self, text: str) -> None:
        if self._open[-1].tag in ("data", "default", "NodeLabel"):
            self._open[-1].text.append(text)

    @property
    def _line(self) -> int:
        return self._title_lines + self._parser.CurrentLineNumber

    def _refuse_entity(self, *_: object) -> None:
        raise self._source.error(
            "The XML uses entities of its own, which are refused because they can be abused.",
            "Remove the DOCTYPE, and write out the text of each entity.",
            self._line,
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(_Element(tag.rpartition(":")[2], attributes, self._line))
        if len(self._open) - 1 > limits.MAX_NESTING:
            raise limits.too_deep(self._source.name, self._line)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        parent, attribute = self._open[-1], element.attributes.get
        match element.tag:
            case "data":
                key = attribute("key", "")
                parent.data[self._key_names.get(key, key.lower())] = _text(element)
            case "default":
                parent.data["default"] = _text(element)
            case "key":
                self._declare_key(element)
            case "NodeLabel":  # yEd's
                if nodes := [outer for outer in self._open if outer.tag == "node"]:
                    nodes[-1].data.setdefault("label", _text(element))
            case "node":
                self._graph.add_node(attribute("id"), self._defaults["node"] | element.data, element.line)
            case "edge":
                data = self._defaults["edge"] | element.data
                self._graph.add_edge(attribute("source"), attribute("target"), data, element.line)
            case "hyperedge":
                self._hyperedges += 1
            case "graph":
                self._graph_data, self._directed = element.data, attribute("edgedefault") != "undirected"

    def _declare_key(self, element: _Element) -> None:
        key = element.attributes.get("id", "")
        name = self._key_names[key] = element.attributes.get("attr.name", key).lower()
        for kind, defaults in self._defaults.items():
            if "default" in element.data and element.attributes.get("for", "all") in (kind, "all"):
                defaults[name] = element.data["default"]


def _text(element: _Element) -> str:
    return unescaped("".join(element.text))  # the Zoo escapes its text twice


GRAPHML = Format(
    "graphml", lambda source: bool(_ROOT.search(source.head)), lambda source: _GraphmlReader(source).read()
)
