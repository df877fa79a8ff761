"""A tree and its result as the properties of relationships. Nothing here touches the database."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Any

from losstomo_graph.model.branches import branches_of
from losstomo_graph.model.changes import Change, changes, links_over, whole_router
from losstomo_graph.model.findings import Branch, DelaySpell, Hotspot, LinkFinding, Spell
from losstomo_graph.model.network import Network, network_of
from losstomo_graph.model.path_index import PathIndex
from losstomo_graph.model.placement import Placement
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, physical_links
from losstomo_graph.store.queries import Row, batches
from losstomo_graph.support.wording import chance, milliseconds, percent

_FINDING = ("status", "loss", "low", "high", "probability", "sent", "lost", "least", "most")
_HOTSPOT = (
    *_FINDING,
    "hops",
    "kind",
    "likeliest",
    "down",
    "receivers",
    "ambiguous",
    "above_size",
    "protocol",
    "direction",
    "added_delay_ms",
)
_DELAY = ("hops", "added_delay_ms", "low", "high", "probability", "paths")
_DEGREES = ("router", "g_in", "g_out", "threshold")
_finding_of = attrgetter(*_FINDING)
NO_LINK_FINDING = dict.fromkeys(
    ("finding", "loss", "chain_loss", "lossy_from", "lossy_to", "finding_tree", "finding_map", "likeliest")
)


@dataclass(frozen=True)
class TreeShape:
    paths: Sequence[Hops]
    stored: list[Hops] | None = None  # its stretches, where they are known already

    @cached_property
    def network(self) -> Network:
        return network_of(self.paths)

    @cached_property
    def stretches(self) -> list[Hops]:
        """The routers of each TREE_LINK, by its `index`."""
        return self.stored or [*self.network.links, *chain.from_iterable(self.network.also.values())]

    @cached_property
    def routers(self) -> dict[str, None]:
        return dict.fromkeys(chain.from_iterable(self.paths))

    def tree_links(self) -> list[tuple[int, Hops, int]]:
        network = self.network
        paths = network.link_sums([1] * len(self.paths)).astype(int).tolist()
        crossing = dict(zip(network.links, paths, strict=True))
        crossing |= {hops: paths[link] for link, further in network.also.items() for hops in further}
        return [(index, hops, crossing[hops]) for index, hops in enumerate(self.stretches)]

    def touched_by(self, links: Sequence[Hotspot], its_own: Sequence[Hotspot]) -> list[Hotspot]:
        """Those of the hotspots that lie on this tree, or where its own do, which may be on a way back."""
        own = {step for hops in self.stretches for step in physical_links(hops)}
        own.update(
            step[::way]
            for each in its_own
            for step in each.steps
            for way in ((1, -1) if each.two_way else (1,))
        )
        return [
            link
            for link in links
            if not own.isdisjoint(link.steps) or (whole_router(link) and link.hops[0] in self.routers)
        ]

    def branches(self) -> list[Row]:
        """Each branch's properties before any result: only its degrees."""
        return [_known(branch, _DEGREES) for branch in branches_of(self.network)]


def _known(branch: Branch, names: Sequence[str]) -> Row:
    """These properties of a branch without their nulls, as Neo4j gives them back."""
    return {name: value for name in names if (value := getattr(branch, name)) is not None}


class TreeFindings:
    """The part of a result that one tree's paths cross."""

    def __init__(
        self, shape: TreeShape, result: Result, previous: Result | None, joint: bool = False
    ) -> None:
        """`joint` says that the previous result was of other trees too."""
        self._shape = shape
        self._links = result.links
        self._result = _crossed_by(shape, result)
        if previous and joint:
            previous = replace(previous, hotspots=shape.touched_by(previous.hotspots, self._result.hotspots))
        self._previous, self._ranks = (
            previous,
            {id(each): rank for rank, each in enumerate(result.hotspots, 1)},
        )
        self._placement = Placement(self._result)
        self.tree_links = self._tree_links()

    @cached_property
    def _changes(self) -> list[Change]:
        return changes(self._previous, self._result) if self._previous else []

    def _tree_links(self) -> dict[str, list[Any]]:
        """Each TREE_LINK's finding, as a list for each property: far quicker to send than a map a link."""
        whole = {link.hops: link for link in self._result.links if not link.also}
        # The routes behind a stand-in are links of their own, which do not carry its loss.
        hidden = {
            step
            for each in self._result.faults
            for step in {*self._placement.steps_under(each)} - {*each.steps}
        }
        pieced = [hops for hops in self._shape.stretches if hops not in whole]
        over = links_over(self._result, {step for hops in pieced for step in physical_links(hops)})
        rows = [
            _finding_of(whole[hops]) if hops in whole else tuple(_pieced_together(hops, over).values())
            for hops in self._shape.stretches
        ]
        for place, hops in enumerate(self._shape.stretches):
            if hidden and rows[place][0] == "clean" and not hidden.isdisjoint(physical_links(hops)):
                rows[place] = tuple((dict.fromkeys(_FINDING) | {"status": "shared"}).values())
        return dict(zip(_FINDING, map(list, zip(*rows, strict=True)), strict=True))

    def tree_link_batches(self) -> Iterator[Row]:
        """The same lists in pieces, each with the routers at which its links end."""
        ends = [hops[-1] for hops in self._shape.stretches]
        columns: dict[str, list[Any]] = self.tree_links | {"ends": ends, "index": list(range(len(ends)))}
        for pieces in zip(*(batches(column) for column in columns.values()), strict=True):
            yield dict(zip(columns, pieces, strict=True))

    def branches(self) -> list[Row]:
        routers = set(chain.from_iterable(self._shape.stretches))
        return [
            _known(branch, (*_DEGREES, "lemma1", "ambiguous", "alternative"))
            for branch in self._result.branches
            if branch.router in routers
        ]

    def hotspots(self) -> list[Row]:
        by_hotspot = {id(change.now): change for change in self._changes}
        return [
            _hotspot_row(each, self._ranks[id(each)], self._result, by_hotspot.get(id(each)))
            for each in self._result.hotspots
        ]

    def other_places(self) -> list[Row]:
        """Each further place of a hotspot, which shares its rank."""
        return [
            {
                "hops": hops,
                "rank": (rank := self._ranks[id(each)]),
                "direction": each.direction,
                "caption": f"or #{rank}",
            }
            for each in self._result.hotspots
            for hops in each.also
        ]

    def delays(self) -> list[Row]:
        """The places that only queue, if they lie at this tree's routers or it has all the run's paths."""
        whole = self._result.links is self._links
        return [
            {name: getattr(each, name) for name in _DELAY}
            | {"rank": rank, "caption": milliseconds(each.added_delay_ms), "also": _texts(each.also)}
            | _spell_times(each.spells)
            for rank, each in enumerate(self._result.delays or (), 1)
            if whole or any(self._shape.routers.keys() >= {*step} for step in each.steps)
        ]

    def former_hotspots(self) -> list[Row]:
        return [_former(change) for change in self._changes if change.kind in ("gone", "unsettled")]

    def link_updates(self, map_name: str, tree: str, shown: Sequence[Row]) -> list[Row]:
        """Updates for LINK, given the findings `shown` now. One that this result clears is taken away."""
        owners = {(row["lossy_from"], row["lossy_to"]): row["tree"] for row in shown}
        over = links_over(self._result, set(owners))
        updates = [
            {"ends": step, "finding": NO_LINK_FINDING}
            for step, owner in owners.items()
            if owner == tree or any(link.status == "clean" for link in over.get(step, ()))
        ]
        for fault in reversed(self._result.faults):  # where both directions are lossy, the worse shows
            steps: list[Hops] = [step for step in self._placement.steps_under(fault) if len(step) == 2]
            likeliest, size = steps, {"finding": "pinned", "loss": fault.loss}
            if len(steps) > 1:
                likeliest = self._placement.steps_under(self._links[fault.links[0]])
                size = {"finding": "chain", "chain_loss": fault.loss}
            for step in steps:
                place = {
                    "lossy_from": step[0],
                    "lossy_to": step[1],
                    "likeliest": step in likeliest,
                    "finding_tree": tree,
                    "finding_map": map_name,
                }
                updates.append({"ends": step, "finding": NO_LINK_FINDING | size | place})
        return updates


def moment(seconds: float) -> datetime:
    """The time in UTC, which the driver sends as a DateTime that equals Cypher's `datetime('...Z')`."""
    return datetime.fromtimestamp(round(seconds, 3), UTC)


def _hotspot_row(hotspot: Hotspot, rank: int, result: Result, change: Change | None) -> Row:
    return {name: getattr(hotspot, name) for name in _HOTSPOT} | {
        "caption": _caption(hotspot),
        "headline": _headline(hotspot, rank, change),
        "rank": rank,
        "detour": hotspot.detour or None,
        "settled_by": hotspot.settled_by and list(hotspot.settled_by),
        "change": change and change.kind,
        "previous_loss": change and change.before,
        **_spell_times(hotspot.spells),
        "also": _texts(hotspot.also),
        "interfaces": [f"{each.router} {each.interface}" for each in hotspot.interfaces] or None,
        "owners": [owner or "" for owner in hotspot.owners] if any(hotspot.owners) else None,
        "same_as": _texts(hotspot.same_as),
        "may_be_host": hotspot.may_be_host or None,
        "may_be_return": hotspot.may_be_return or None,
        "method": result.method,
        "routes": result.routes,
        "round_trip": result.round_trip,
    }


def _spell_times(spells: Sequence[Spell | DelaySpell]) -> Row:
    return {
        "spell_starts": [moment(spell.start) for spell in spells] or None,
        "spell_ends": [moment(spell.end) for spell in spells] or None,
    }


def _texts(stretches: Sequence[Hops]) -> list[str] | None:
    """Each stretch as one text, since a property cannot hold nested lists."""
    return [" > ".join(hops) for hops in stretches] or None


def _caption(hotspot: Hotspot) -> str:
    return "no answer" if not hotspot.fault else "down" if hotspot.down else percent(hotspot.loss)


def _headline(hotspot: Hotspot, rank: int, change: Change | None) -> str:
    """What the Browser writes on the arrow, which has room for nine characters or so."""
    if change is None or change.kind == "same" or not hotspot.fault:
        text = _caption(hotspot)
    else:
        text = (
            "now down" if hotspot.down else f"{change.kind} {chance(hotspot.loss or 0)}"
        )  # in whole percent
    mark = "↔" if hotspot.direction == "both" else ""
    return " ".join(filter(None, (f"#{rank}" if hotspot.also else "", mark, text)))


def _crossed_by(shape: TreeShape, result: Result) -> Result:
    """The result with only the links that this tree's paths cross. Indices into them no longer hold."""
    measured = [path.hops for path in result.paths]
    if len(measured) == len(shape.paths) and (measured == shape.paths or set(measured) == set(shape.paths)):
        return result
    own = PathIndex(shape.paths)
    crossed = {index for path in result.paths if path.hops in own for index in path.links}
    hotspots = [each for each in result.hotspots if not crossed.isdisjoint(each.links)]
    return replace(result, links=[result.links[index] for index in sorted(crossed)], hotspots=hotspots)


def _pieced_together(hops: Hops, over: dict[Hops, list[LinkFinding]]) -> Row:
    """The finding for a tree's link that is no link of the result, from the links that overlap it.

    Missing receivers make a result's links longer than the tree's, and other trees make them shorter.
    """
    steps = physical_links(hops)
    parts = list({id(link): link for step in steps for link in over.get(step, ())}.values())
    inside = {*steps, *(step[::-1] for step in steps)}
    lossy = [link for link in parts if link.loss]
    finding: Row = dict.fromkeys(_FINDING) | {"status": "unknown"}
    if any(not inside.issuperset(link.steps) for link in lossy):
        finding["status"] = "shared"  # the loss may lie on this link or beyond it
    elif lossy:
        finding["status"] = max(lossy, key=lambda link: link.loss or 0).status
        finding["loss"] = 1 - math.prod(1 - (link.loss or 0) for link in lossy)
        if len(lossy) == 1:
            finding |= {name: getattr(lossy[0], name) for name in ("loss", "low", "high", "probability")}
    elif any(link.status == "suspect" for link in parts):
        finding["status"] = "suspect"
    elif all(step in over for step in steps) and all(link.status == "clean" for link in parts):
        finding |= {"status": "clean", "loss": 0.0}
    return finding


def _former(change: Change) -> Row:
    was = change.hotspot
    caption = f"{change.kind}, was {percent(change.before) if was.fault else 'unanswered'}"
    return {
        "hops": was.hops,
        "kind": was.kind,
        "likeliest": was.likeliest,
        "change": change.kind,
        "previous_loss": change.before,
        "caption": caption,
    }
