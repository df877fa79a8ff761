"""The link-state database of IS-IS (ISO 10589), as `show isis database detail` prints it on FRR and Cisco.

An LSP's id, such as R2.01-00, is its router, a number that is not 00 for a broadcast segment, and a fragment.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from losstomo_graph.importers.maps.link_state.adverts import Adjacency, Advert, Dump, screen_lines
from losstomo_graph.importers.maps.link_state.fields import SAVE_AGAIN, address, prefix, whole_number
from losstomo_graph.importers.maps.link_state.isis_names import SYSTEM_ID, name_routers
from losstomo_graph.importers.text.cells import CellError
from losstomo_graph.importers.text.format import Format
from losstomo_graph.importers.text.json_record import has_keys
from losstomo_graph.importers.text.source import Source
from losstomo_graph.importers.text.wording import examples, quoted
from losstomo_graph.model.map import LEVEL_1, LEVEL_2

_HEADING = re.compile(r"IS-IS (?:\S+ )?\(?Level-([12])\)? (?:Link State Database|link-state database|LSP )")
_HOSTNAME_ROW = re.compile(rf"(?:[12] +|\* *)({SYSTEM_ID.pattern}) (\S+)")
_LSP = re.compile(
    r"(?P<node>\S+\.\w\w)-(?P<fragment>\w\w)[ *]+(?:\d+ +)?(?P<sequence>0x\w+) +0x\w+ +"
    r"(?P<life>\(?\d+).* (?P<attached>\d)/\d/(?P<overloaded>\d)"
)
_LOOKS_LIKE_LSP = re.compile(r"\S+\.\w\w-\w\w\s")
_FOOTER = re.compile(r"(\d+) LSPs|Total Level-\d LSP count: (\d+).*")
_CISCO = re.compile(r"Metric: +(?P<cost>\S+) +(?P<kind>.+) (?P<to>\S+)")
_FRR = re.compile(r"(?P<kind>[\w -]+)Reachability: (?P<to>\S+) \(Metric: (?P<cost>\S+)\)(?P<rest>.*)")
_COMMAND = "Save the text of 'show isis database detail', and on FRR that of 'show isis hostname' with it."


@dataclass
class _Level:
    """One level's database, whose routers still go by the names that it prints."""

    number: str
    line: int
    adverts: list[Advert] = field(default_factory=list)
    hostnames: dict[int, str] = field(default_factory=dict)  # by the line of the LSP
    areas: set[str] = field(default_factory=set)
    ipv6: dict[str, set[Adjacency]] = field(default_factory=lambda: defaultdict(set))
    stated: int | None = None
    has_footer: bool = False


def _is_json(source: Source) -> bool:
    return has_keys(source, "levels", "lsp|lsps")


def _detect(source: Source) -> bool:
    return bool(_HEADING.search(source.head)) or _is_json(source)


def _read(source: Source) -> Dump:
    if _is_json(source):
        raise source.error("The JSON of IS-IS is not read, since FRR leaves links out of it.", _COMMAND)
    levels: list[_Level] = []
    table = {}
    for line, text in screen_lines(source):
        try:
            if text.startswith("IS-IS") and (heading := _HEADING.match(text)):
                levels.append(_Level(heading[1], line, has_footer="link-state" in text))
            elif row := _HOSTNAME_ROW.fullmatch(text):
                table[row[1].lower()] = row[2]
            elif levels and text:
                _read_line(levels[-1], text, source.name, line)
        except CellError as error:
            raise error.at(source, line) from None
    dump = Dump(ISIS.name, source.name)
    if not any(each.adjacencies or each.networks for level in levels for each in level.adverts):
        raise source.error("It lists no links: it is a summary of the database, or is cut off.", _COMMAND)
    for level in levels:
        if (level.has_footer and level.adverts) or level.stated is not None:
            _require_whole(level, source)
        dump.warnings += _other_topology(level)
        name_routers(level.adverts, level.hostnames, table)
        for advert in level.adverts:
            advert.area = LEVEL_2 if level.number == "2" else f"{LEVEL_1} {min(level.areas, default='')}"
            if level.number == "2":
                advert.border = len(level.areas) > 1 and _repeats_loopbacks(advert)
        dump.adverts += level.adverts
    return dump


def _read_line(level: _Level, text: str, file: str, line: int) -> None:
    if _LOOKS_LIKE_LSP.match(text):
        if not (head := _LSP.fullmatch(text)):
            raise _garbled(text)
        advert = Advert("", head["node"], head["fragment"], whole_number(head["sequence"], 16), file, line)
        advert.segment = not advert.node.endswith(".00")
        advert.withdrawn = head["life"][0] in "(0"  # a purged LSP shows the time until it is deleted
        # Only a router's first fragment speaks for it.
        first = advert.part == "00" and not advert.segment
        advert.overloaded, advert.border = (first and head[bit] == "1" for bit in ("overloaded", "attached"))
        level.adverts.append(advert)
    elif footer := _FOOTER.fullmatch(text):
        level.stated = whole_number(footer[1] or footer[2])
    elif level.adverts:
        _read_detail(level, level.adverts[-1], text)


def _read_detail(level: _Level, advert: Advert, text: str) -> None:
    title, _, value = text.partition(":")
    value = value.strip()
    if title == "Metric" or title.endswith("Reachability"):
        if not (found := _CISCO.fullmatch(text) or _FRR.match(text)):
            raise _garbled(text)
        _read_reach(level, advert, found)
    elif title == "Hostname" and value:
        level.hostnames[advert.line] = value
    elif title == "Area Address":
        level.areas.add(value)
    elif title in ("IP Address", "IPv4 Interface Address", "IPv6 Address", "Router ID", "TE Router ID"):
        advert.addresses.append(address(value))
    elif advert.adjacencies and value:  # traffic engineering adds these lines to an adjacency
        last = advert.adjacencies[-1]
        if title in ("Interface IP Address", "Local Interface IP Address(es)") and not last.interface:
            advert.adjacencies[-1] = last._replace(interface=address(value))
        elif title in ("Neighbor IP Address", "Remote Interface IP Address(es)") and not last.far_interface:
            advert.adjacencies[-1] = last._replace(far_interface=address(value))


def _read_reach(level: _Level, advert: Advert, found: re.Match[str]) -> None:
    """Read that the router reaches a network or a neighbour."""
    kind, to, cost = found["kind"], found["to"], whole_number(found["cost"])
    if re.search(r"\bIP(v[46])?\b(?! Unicast|\))", kind):
        if "nterarea" not in kind and "Down" not in found[0] and "xternal" not in kind:
            # With narrow metrics, IOS writes a network and then its mask.
            network = to if "/" in to else f"{kind.rpartition(' ')[2]}/{to}"
            advert.networks.append((prefix(network), cost))
    elif kind.startswith("ES"):
        return
    elif not re.fullmatch(r"\S+\.[\dA-Fa-f]{2}", to):
        raise _garbled(found[0])
    elif "MT" in kind:
        level.ipv6[advert.node].add(Adjacency(to, cost))
    else:
        advert.adjacencies.append(Adjacency(to, cost))


def _repeats_loopbacks(advert: Advert) -> bool:
    """Whether an LSP of level 2 speaks for other routers, as that of an area's border does."""
    return any(
        network.endswith("/32") and network[:-3] not in advert.addresses for network, _ in advert.networks
    )


def _require_whole(level: _Level, source: Source) -> None:
    if level.stated != len(level.adverts):
        held = (
            "lacks its last line"
            if level.stated is None
            else f"lists {len(level.adverts)} of {level.stated} LSPs"
        )
        raise source.error(
            f"The dump is cut off or garbled: the database of level {level.number} {held}.",
            SAVE_AGAIN,
            level.line,
        )


def _other_topology(level: _Level) -> list[str]:
    """Warn where IPv6 has a topology of its own (RFC 5120) that differs from that of IPv4."""
    ipv4: dict[str, set[Adjacency]] = defaultdict(set)
    for advert in level.adverts:
        ipv4[advert.node].update(Adjacency(each.neighbour, each.cost) for each in advert.adjacencies)
    differing = [node[:-3] for node, own in level.ipv6.items() if own != ipv4[node]]
    if not differing:
        return []
    return [f"IPv6 has other links or costs at {examples(differing)}. The map holds those of IPv4."]


def _garbled(text: str) -> CellError:
    return CellError(f"The line {quoted(text)} is cut off or garbled.", SAVE_AGAIN)


ISIS = Format("isis", _detect, _read)
