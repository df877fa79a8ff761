"""The real networks that come with the topohub package: CAIDA's ITDK by city, and the Topology Zoo."""

import difflib
import json
from dataclasses import dataclass, replace
from importlib import resources

from losstomo_graph.errors import InputError
from losstomo_graph.importers.maps.node_link import NODE_LINK
from losstomo_graph.importers.text.source import Source
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import listed, printable

CAIDA, ZOO = "CAIDA ITDK, August 2024", "Internet Topology Zoo"

_FOLDERS = {CAIDA: "data/caida/2024-08", ZOO: "data/topozoo"}
_OPERATORS = {
    "7018": ("att", "AT&T"),
    "701": ("verizon", "Verizon"),
    "3356": ("lumen", "Lumen (Level 3)"),
    "7922": ("comcast", "Comcast"),
    "3320": ("dtag", "Deutsche Telekom"),
    "3215": ("orange", "Orange"),
    "2856": ("bt", "BT"),
    "1221": ("telstra", "Telstra"),
    "4134": ("china-telecom", "China Telecom"),
}


@dataclass(frozen=True)
class BuiltinMap:
    name: str
    origin: str
    file: str  # within the package
    operator: str | None = None
    asn: int | None = None

    def size(self) -> tuple[int, int]:
        """Routers and links."""
        document = json.loads(self.data())
        return len(document["nodes"]), len(document["edges"])

    def data(self) -> bytes:
        return resources.files("topohub").joinpath(self.file).read_bytes()


def builtin_maps() -> list[BuiltinMap]:
    found = []
    for origin, folder in _FOLDERS.items():
        files = (file.name for file in resources.files("topohub").joinpath(folder).iterdir())
        for stem in (name.removesuffix(".json") for name in files if name.endswith(".json")):
            asn = int(stem) if origin == CAIDA else None
            name, operator = _OPERATORS.get(stem) or (f"as{asn}" if asn else stem.lower(), None)
            found.append(BuiltinMap(name, origin, f"{folder}/{stem}.json", operator, asn))
    return sorted(
        found, key=lambda each: (not each.operator, each.origin, each.operator or "", each.asn, each.name)
    )


def read_builtin(name: str) -> Reading:
    """Read the map of this name, in any case, or of an AS number such as `as7018`."""
    maps = builtin_maps()
    by_name = {f"as{each.asn}": each for each in maps if each.asn} | {each.name: each for each in maps}
    chosen = by_name.get(name.lower())
    if chosen is None:
        near = difflib.get_close_matches(name.lower(), by_name, 3)
        guess = f"Did you mean {listed(near, last='or')}? " if near else ""
        raise InputError(
            f"There is no built-in map '{printable(name)}'.", f"{guess}'losstomo maps --builtin' lists them."
        )
    # The user can do nothing about a file of the package.
    return replace(NODE_LINK.read(Source.from_bytes(chosen.data(), f"topohub/{chosen.file}")), warnings=[])
