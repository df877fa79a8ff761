"""The stored format: the name under which each field of a tree or a result is kept.

The names on the left are a promise, and the fields on the right may be renamed freely. An entry that a
document lacks takes its field's default, so a new field needs a default and a line here. `VERSION` rises only
when a stored name changes its meaning, or a reader must not ignore a new one.

Version 1 has no hotspots of its own: they are its lossy links.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, NamedTuple

from losstomo_graph.model.findings import (
    Branch,
    Delay,
    DelaySpell,
    Disagreement,
    Hotspot,
    Interface,
    LinkFinding,
    NextProbe,
    PathFinding,
    Region,
    Spell,
)
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Label, Unseen

VERSION = 2

Document = dict[str, Any]


@dataclass(frozen=True)
class TreePaths:
    paths: list[Hops]
    labels: dict[str, Label]
    links: list[Hops] | None = field(default=None, compare=False)  # as they were drawn; version 1 has none
    # Of each path. None in a tree that was stored before routes were distributions.
    unseen: list[tuple[Unseen, ...]] | None = field(default=None, compare=False)


class Entry(NamedTuple):
    """A field, and how it is converted where JSON does not hold it as it is."""

    field: str
    read: Callable[[Any], Any] | None = None
    write: Callable[[Any], Any] | None = None


class Layout:
    """How one kind of record is stored: alone as an object, or many as an object of columns."""

    def __init__(self, kind: type, entries: Mapping[str, str | Entry]) -> None:
        self.kind = kind
        self.entries = {
            name: Entry(each) if isinstance(each, str) else each for name, each in entries.items()
        }

    def columns(self, records: Sequence[Any]) -> Document:
        return {
            name: list(_converted(entry.write, map(attrgetter(entry.field), records)))
            for name, entry in self.entries.items()
        }

    def records(self, columns: Document) -> list[Any]:
        held = {
            entry.field: _converted(entry.read, columns[name])
            for name, entry in self.entries.items()
            if name in columns
        }
        return [self.kind(**dict(zip(held, row, strict=True))) for row in zip(*held.values(), strict=True)]

    def document(self, record: Any) -> Document:
        return {name: value for name, (value,) in self.columns([record]).items()}

    def record(self, document: Document) -> Any:
        return self.records({name: [value] for name, value in document.items()})[0]

    def table(self, name: str) -> Entry:
        return Entry(name, self.records, self.columns)


def _converted(convert: Callable[[Any], Any] | None, values: Iterable[Any]) -> Iterable[Any]:
    return values if convert is None else map(convert, values)


def _tuples(lists: Iterable[Iterable[Any]]) -> tuple[tuple[Any, ...], ...]:
    return tuple(map(tuple, lists))


def _unseen(parts: Iterable[Iterable[Any]]) -> tuple[Unseen, ...]:
    return tuple(
        Unseen(start, stop, as_shown, tuple((tuple(way), share) for way, share in ways))
        for start, stop, as_shown, ways in parts
    )


LABEL = Layout(
    Label,
    {
        "name": "name",
        "place": "place",
        "silent": "silent",
        "unreached_from": Entry("unreached_from", tuple),
        "latitude": "latitude",
        "longitude": "longitude",
        "owner": "owner",
    },
)
_LABELS = Entry(
    "labels",
    lambda columns: dict(zip(columns["key"], LABEL.records(columns), strict=True)),
    lambda labels: {"key": list(labels)} | LABEL.columns(list(labels.values())),
)

LINK = Layout(
    LinkFinding,
    {
        "hops": Entry("hops", tuple),
        "status": "status",
        "loss": "loss",
        "receivers": "receivers",
        "paths": "paths",
        "sent": "sent",
        "lost": "lost",
        "low": "low",
        "high": "high",
        "probability": "probability",
        "detectable": "detectable",
        "least": "least",
        "most": "most",
        "ambiguous": "ambiguous",
        "movable": "movable",
        "also": Entry("also", _tuples),
        "parent": "parent",
        "server": "server",
        "two_way": "two_way",
    },
)

_SETTLED_BY = Entry("settled_by", lambda probe: probe and NextProbe(*probe))
_INTERFACES = Entry("interfaces", lambda ends: tuple(Interface(*end) for end in ends))

SPELL = Layout(Spell, {"start": "start", "end": "end", "loss": "loss", "down": "down"})

HOTSPOT = Layout(
    Hotspot,
    {
        **LINK.entries,
        "kind": "kind",
        "likeliest": Entry("likeliest", tuple),
        "links": Entry("links", tuple),
        "spells": Entry("spells", lambda columns: tuple(SPELL.records(columns)), SPELL.columns),
        "timeline": Entry("timeline", _tuples),
        "may_be_host": "may_be_host",
        "may_be_return": "may_be_return",
        "above_size": "above_size",
        "protocol": "protocol",
        "lost_size": "lost_size",
        "same_as": Entry("same_as", _tuples),
        "direction": "direction",
        "detour": Entry("detour", tuple),
        "settled_by": _SETTLED_BY,
        "added_delay_ms": "added_delay_ms",
        "delay_timeline": Entry("delay_timeline", tuple),
        "interfaces": _INTERFACES,
        "owners": Entry("owners", tuple),
    },
)

DELAY_SPELL = Layout(DelaySpell, {"start": "start", "end": "end", "added_delay_ms": "added_delay_ms"})

DELAY = Layout(
    Delay,
    {
        "hops": Entry("hops", tuple),
        "also": Entry("also", _tuples),
        "added_delay_ms": "added_delay_ms",
        "low": "low",
        "high": "high",
        "probability": "probability",
        "paths": "paths",
        "spells": Entry("spells", lambda columns: tuple(DELAY_SPELL.records(columns)), DELAY_SPELL.columns),
        "delay_timeline": Entry("delay_timeline", tuple),
        "interfaces": _INTERFACES,
        "owners": Entry("owners", tuple),
    },
)

PATH = Layout(
    PathFinding,
    {
        "hops": Entry("hops", tuple),
        "links": Entry("links", tuple),
        "sent": "sent",
        "lost": "lost",
        "loss": "loss",
        "low": "low",
        "high": "high",
        "withheld": "withheld",
        "probed_by": Entry("probed_by", tuple),
        "in_class": Entry("in_class", lambda counts: counts and tuple(counts)),
        "unseen": Entry("unseen", _unseen),
    },
)

BRANCH = Layout(
    Branch,
    {
        "router": "router",
        "into": Entry("into", tuple),
        "out_of": Entry("out_of", tuple),
        "threshold": "threshold",
        "lemma1": "lemma1",
        "ambiguous": "ambiguous",
        "alternative": "alternative",
    },
)

REGION = Layout(
    Region,
    {
        "links": Entry("links", tuple),
        "probability": "probability",
        "probes_needed": "probes_needed",
        "settled_by": _SETTLED_BY,
    },
)

DISAGREEMENT = Layout(Disagreement, {"link": "link", "others": Entry("others", tuple), "text": "text"})

RESULT = Layout(
    Result,
    {
        "method": "method",
        "links": LINK.table("links"),
        "paths": PATH.table("paths"),
        "branches": BRANCH.table("branches"),
        "routes": "routes",
        "round_trip": "round_trip",
        "hotspots": HOTSPOT.table("hotspots"),
        "verdict": "verdict",
        "conclusive": "conclusive",
        "unique": "unique",
        "solutions": "solutions",
        "alternatives": Entry(
            "alternatives",
            lambda pairs: list(map(dict, pairs)),
            lambda alternatives: [list(each.items()) for each in alternatives],
        ),
        "regions": REGION.table("regions"),
        "disagreements": DISAGREEMENT.table("disagreements"),
        "learned": "learned",
        "detectable": "detectable",
        "probes_needed": "probes_needed",
        "hop_counts": PATH.table("hop_counts"),
        "rationing": "rationing",
        "period": Entry("period", lambda period: period and tuple(period)),
        "started": Entry("started", lambda times: times and tuple(times)),
        "hashing": "hashing",
        "ways_back": "ways_back",
        "off_the_map": "off_the_map",
        "delays": Entry(
            "delays",
            lambda columns: columns and DELAY.records(columns),
            lambda delays: None if delays is None else DELAY.columns(delays),
        ),
        "settings": "settings",
        "labels": _LABELS,
        "warnings": "warnings",
    },
)

TREE = Layout(
    TreePaths,
    {
        "paths": Entry("paths", lambda paths: list(map(tuple, paths))),
        "labels": _LABELS,
        "links": Entry("links", lambda links: links and list(map(tuple, links))),
        "unseen": Entry("unseen", lambda paths: paths and list(map(_unseen, paths))),
    },
)
