"""OSPF's LSAs as Cisco IOS, Junos and FRR print them, in text and JSON. All give the same fields."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from losstomo_graph.importers.maps.link_state.adverts import screen_lines
from losstomo_graph.importers.maps.link_state.fields import SAVE_AGAIN
from losstomo_graph.importers.text.json_stream import json_items
from losstomo_graph.importers.text.source import Source

Fields = dict[str, str]


@dataclass(slots=True)
class Lsa:
    line: int
    area: str
    fields: Fields = field(default_factory=dict)
    entries: list[Fields] = field(default_factory=list)  # its links, attached routers or prefixes


_AREA = re.compile(r"(?:States|Database) \((?:I/F \S+ in )?Area ([\d.]+)|OSPF database, Area ([\d.]+)")
# Lines that read "title: value". Each of `_OPENING` starts an entry, to which those of `_OF_ENTRY` belong.
_TITLES = {
    "LS age": "age",
    "LS Type": "type",
    "Link State ID": "id",
    "Advertising Router": "router",
    "LS Seq Number": "sequence",
    "LS Sequence Number": "sequence",
    "Length": "length",
    "Flags": "flags",
    "Area Border Router": "border",
    "Number of Links": "count",
    "Number of Prefix": "count",
    "Network Mask": "mask",
    "Attached Router": "attached",
    "Link connected to": "kind",
    "(Link ID) Neighboring Router ID": "to",
    "(Link ID) Designated Router address": "to",
    "(Link ID) Network/subnet number": "to",
    "(Link ID) Net": "to",
    "(Link Data) Router Interface address": "data",
    "(Link Data) Network Mask": "data",
    "TOS 0 Metrics": "cost",
    "TOS 0 Metric": "cost",
    "Interface ID": "interface",
    "Neighbor Interface ID": "far_interface",
    "Neighbor Router ID": "to",
    "Prefix": "prefix",
}
_OPENING = {"kind", "attached", "prefix"}
_OF_ENTRY = {"to", "data", "cost", "interface", "far_interface"}
# The other lines, by their first four characters: FRR's for OSPFv3, and then those of Junos.
_PATTERNS = defaultdict(list)
for _pattern in (
    r"Age: *(?P<age>\d+) Type: (?P<type>\S+)",
    r"CheckSum: \S+ Length: (?P<length>\S+)",
    r"Bits: (?P<bits>\S+) Options: (?P<options>\S+)",
    r"Type: (?P<kind>[A-Z][\w-]+) Metric: (?P<cost>\S+)",
    r"Reference: (?P<refers>\S+) Id: (?P<refers_id>\S+) Adv: \S+",
    r"Metric: (?P<cost>\d+)",
    r"bits (?P<flags>\S+), link count (?P<count>\S+)",
    r"Topology count: \d+, Default metric: (?P<cost>\S+)",
    r"mask (?P<mask>\S+)",
    r"attached router (?P<attached>\S+)",
    r"Aging timer (?P<closed>.*)",
):
    _PATTERNS[_pattern[:4]].append(re.compile(_pattern))
_JUNOS_LINK = re.compile(r"id (?P<to>\S+), data (?P<data>\S+), Type (?P<kind>.+)")
_JUNOS_HEAD = re.compile(
    r"(?P<type>[A-Za-z]+)[ *]+(?P<id>\S+) +(?P<router>\S+) +(?P<sequence>0x\w+) +(?P<age>\d+) +0x\w+ +0x\w+"
    r" +(?P<length>\d+)"
)


def text_lsas(source: Source) -> Iterator[Lsa]:
    area, lsa = "", Lsa(0, "")
    for line, text in screen_lines(source):
        title, _, value = text.partition(":")
        if name := _TITLES.get(title):
            found = {name: value.strip()}
        elif not text or title == "Options":
            continue
        elif match := _match(text):
            found = match.groupdict()
        else:
            area = (match[1] or match[2]) if (match := _AREA.search(text)) else area
            continue
        if "age" in found:
            if lsa.line:
                yield lsa
            lsa = Lsa(line, area, found)
        elif not _OPENING.isdisjoint(found):
            lsa.entries.append(found)
        else:
            own = lsa.entries[-1] if lsa.entries and not _OF_ENTRY.isdisjoint(found) else lsa.fields
            if name in own and name not in ("cost", "mask") and lsa.line:
                raise source.error(
                    "The dump is garbled: this line is in no LSA of its own.", SAVE_AGAIN, line
                )
            own.update(found)
    if lsa.line:
        yield lsa


def _match(text: str) -> re.Match[str] | None:
    for pattern in _PATTERNS.get(text[:4], ()):
        if match := pattern.fullmatch(text):
            return match
    return _JUNOS_LINK.fullmatch(text) or (_JUNOS_HEAD.fullmatch(text) if "0x" in text else None)


_JSON_FIELDS = {
    "lsaAge": "age",
    "age": "age",
    "lsaType": "type",
    "type": "type",
    "linkStateId": "id",
    "advertisingRouter": "router",
    "lsaSeqNumber": "sequence",
    "length": "length",
    "flags": "flags",
    "bits": "bits",
    "options": "options",
    "numOfLinks": "count",
    "numberOfPrefix": "count",
    "networkMask": "mask",
    "reference": "refers",
    "referenceId": "refers_id",
}
_JSON_ENTRY_FIELDS = {
    "linkType": "kind",
    "type": "kind",
    "neighborRouterId": "to",
    "designatedRouterAddress": "to",
    "networkAddress": "to",
    "routerInterfaceAddress": "data",
    "networkMask": "data",
    "tos0Metric": "cost",
    "metric": "cost",
    "interfaceId": "interface",
    "neighborInterfaceId": "far_interface",
    "attachedRouterId": "attached",
    "prefix": "prefix",
}
# FRR has spelled the attached routers in three ways.
_JSON_LISTS = (
    "routerLinks",
    "lsaDescription",
    "prefix",
    "attchedRouters",
    "attachedRouters",
    "attachedRouter",
)


def json_lsas(source: Source) -> Iterator[Lsa]:
    for line, document in json_items(source, lambda *_: None):
        yield from _lsas_in(document, line, "")


def _lsas_in(value: object, line: int, area: str) -> Iterator[Lsa]:
    """The LSAs at any depth, since versions of FRR wrap them differently. An area is a key or a field."""
    if isinstance(value, list):
        for item in value:
            yield from _lsas_in(item, line, area)
    elif isinstance(value, dict) and "advertisingRouter" in value:
        fields = _renamed(value, _JSON_FIELDS)
        if isinstance(sequence := value.get("lsSequenceNumber"), int):
            fields["sequence"] = f"{sequence % 2**32:x}"
        lists = (value.get(name) for name in _JSON_LISTS)
        entries = [
            _renamed(entry, _JSON_ENTRY_FIELDS) if isinstance(entry, dict) else {"attached": str(entry)}
            for some in lists
            if isinstance(some, list | dict)
            for entry in (some.values() if isinstance(some, dict) else some)
        ]
        yield Lsa(line, area, fields, entries)
    elif isinstance(value, dict):
        for key, item in value.items():
            own = key.partition(" ")[0] if key[:1].isdigit() else str(value.get("areaId", area))
            yield from _lsas_in(item, line, own)


def _renamed(record: dict[str, Any], names: Fields) -> Fields:
    return {names[key]: str(value) for key, value in record.items() if key in names}
