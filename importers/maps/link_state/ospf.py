"""OSPF's link-state database: versions 2 (RFC 2328) and 3 (RFC 5340).

Router and network LSAs give the links. Version 3 keeps its networks apart, in intra-area prefix LSAs.
"""

import re
from ipaddress import IPv4Address

from losstomo_graph.importers.maps.link_state.adverts import SEGMENT, Adjacency, Advert, Dump
from losstomo_graph.importers.maps.link_state.fields import SAVE_AGAIN, address, prefix, whole_number
from losstomo_graph.importers.maps.link_state.ospf_dialects import Fields, Lsa, json_lsas, text_lsas
from losstomo_graph.importers.text.cells import CellError
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.json_record import has_keys
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import examples

_HEADING = re.compile(r"(?:Link States|Scoped Link State Database) \(Area [\d.]+|OSPF database, Area \d")
_COMMANDS = (
    "Save 'show ip ospf database router' and 'show ip ospf database network' (FRR, Cisco), "
    "'show ospf database extensive' (Junos) or 'show ipv6 ospf6 database detail' (FRR)."
)
_MAX_AGE = 3600
_HEADER_BYTES, _BYTES_OF_ROUTER_ID, _BYTES_OF_V3_LINK = 24, 4, 16
_BORDER_BIT = 1


def _is_json(source: Source) -> bool:
    return has_keys(source, "(?:router|network)LinkStates|areaScopedLinkStateDb|Router Link States")


def _detect(source: Source) -> bool:
    return bool("Area " in source.head and _HEADING.search(source.head)) or _is_json(source)


def _read(source: Source) -> Dump:
    dump, abridged, virtual = Dump(OSPF.name, source.name), [], []
    lsas = list(json_lsas(source) if _is_json(source) else text_lsas(source))
    if not any(lsa.entries for lsa in lsas):
        raise source.error("It lists no links: it is a summary of the database, or is cut off.", _COMMANDS)
    for lsa in lsas:
        try:
            if not (advert := _advert(lsa, source.name)):
                continue
            if (listed := len(lsa.entries)) != (stated := _stated_entries(lsa, advert)):
                # Junos ends each LSA with its timers, so one that has them was shortened by hand.
                if "closed" not in lsa.fields:
                    problem = f"The LSA of {lsa.fields['router']} has {stated} entries, but lists {listed}."
                    raise CellError(f"The dump is cut off or garbled. {problem}", SAVE_AGAIN)
                abridged.append(lsa.fields["router"])
        except KeyError as error:
            problem = f"The dump is cut off or garbled: an LSA that starts here lacks its {error.args[0]!r}."
            raise source.error(problem, SAVE_AGAIN, lsa.line) from None
        except CellError as error:
            raise error.at(source, lsa.line) from None
        virtual += [advert.node for entry in lsa.entries if "irtual" in entry.get("kind", "")]
        dump.adverts.append(advert)
    if abridged:
        dump.abridged = True
        dump.warnings.append(
            f"The dump was shortened by hand, as at {examples(abridged)}, so the map lacks links."
        )
    if virtual:
        dump.warnings.append(
            f"Virtual links are taken for cables, at {examples(dict.fromkeys(virtual))}. Their packets "
            "really cross the transit area."
        )
    return dump


def _advert(lsa: Lsa, file: str) -> Advert | None:
    """What an LSA says of the routers and links of its area, if anything."""
    fields = lsa.fields
    kind = re.split("[ -]", fields["type"].lower())[0]
    if kind not in ("router", "network", "intra"):
        return None
    router, own_id = address(fields["router"]), address(fields["id"].partition(" ")[0])
    sequence = whole_number(fields["sequence"], 16) ^ 2**31  # they are signed, and start at the lowest
    advert = Advert(_area(lsa.area), router, f"{kind} {own_id}", sequence, file, lsa.line)
    age = fields["age"].partition(" ")[0]
    advert.withdrawn = age.startswith("MAXAGE") or whole_number(age) == _MAX_AGE
    if kind == "router":
        _read_router(lsa, advert)
    elif kind == "network":
        advert.segment, advert.node = True, _segment(own_id, None if "mask" in fields else router)
        advert.part = router  # an address may have passed from one designated router to another
        advert.adjacencies = [Adjacency(address(entry["attached"]), 0) for entry in lsa.entries]
        if "mask" in fields:
            advert.networks.append((prefix(f"{own_id}/{fields['mask'].removeprefix('/')}"), 0))
    else:
        if fields["refers"] == "Network":
            advert.segment, advert.node = True, _segment(address(fields["refers_id"]), router)
        # Some versions of FRR leave out the cost, which matters only where two routers share a network.
        advert.networks = [
            (prefix(each["prefix"]), whole_number(each.get("cost", "1"))) for each in lsa.entries
        ]
    return advert


def _read_router(lsa: Lsa, advert: Advert) -> None:
    fields = lsa.fields
    if "bits" in fields:
        advert.border, advert.overloaded = "B" in fields["bits"], "R" not in fields["options"].split("|")
    else:
        flags = whole_number(fields.get("flags", "0").partition(" ")[0], 0)
        advert.border = "border" in fields or bool(flags & _BORDER_BIT)
    for entry in lsa.entries:
        kind, to, cost = entry["kind"].lower(), address(entry["to"]), whole_number(entry["cost"])
        if "stub" in kind:
            advert.networks.append((prefix(f"{to}/{entry['data']}"), cost))
            continue
        near, far = _interfaces(entry)
        if "transit" in kind:
            neighbour = _segment(entry["far_interface"], to) if "bits" in fields else _segment(to, None)
            advert.adjacencies.append(Adjacency(neighbour, cost, near))
        elif "point" in kind or "virtual" in kind:
            advert.adjacencies.append(Adjacency(to, cost, near, far))
        else:
            raise KeyError("kind of link")


def _interfaces(entry: Fields) -> tuple[str, str]:
    """The two ends of a link, as far as one router's LSA names them."""
    if "data" not in entry:
        return _numbered(entry["interface"]), _numbered(entry["far_interface"])
    own = address(entry["data"])
    return (_numbered(own) if own.startswith("0.") else own), ""


def _numbered(interface: str) -> str:
    """An interface that has only its index, which is written as an address."""
    return "ifindex " + str(int(IPv4Address(address(interface.replace(":", " ")))))


def _segment(own_id: str, router: str | None) -> str:
    """A segment goes by its designated router's address on it, or in version 3 by that router's interface."""
    return f"{SEGMENT}{own_id}" if router is None else f"{SEGMENT}{router} {_numbered(own_id)}"


def _area(text: str) -> str:
    if not text:
        raise KeyError("area")
    return str(IPv4Address(whole_number(text))) if text.isdigit() else address(text)


def _stated_entries(lsa: Lsa, advert: Advert) -> int:
    if advert.part.startswith("intra") or not (advert.segment or "bits" in lsa.fields):
        return whole_number(lsa.fields["count"])
    each = _BYTES_OF_ROUTER_ID if advert.segment else _BYTES_OF_V3_LINK
    return (whole_number(lsa.fields["length"]) - _HEADER_BYTES) // each


OSPF = Format("ospf", _detect, _read)
