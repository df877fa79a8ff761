"""The rows from which the page's scripts draw a result's trees, and list its paths and branches.

They repeat nothing that the scripts can work out: a path's route, for one, is the way to its node.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from losstomo_graph.model.findings import LinkFinding, PathFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.placement import affects
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Label
from losstomo_graph.report import hotspot_words, sentences
from losstomo_graph.report.segments import Segment, segments_of
from losstomo_graph.support.wording import chance, printable

PATH_KINDS = {
    "down": "all lost",
    "lossy": "behind a hotspot",
    "minor": "other loss",
    "unanswered": "never answered",
    "rationing": "rationed by the host",
    "unsure": "none seen, but not cleared",
    "clean": "no loss",
    "nodata": "no data",
}
_NO_LABEL = Label()


class Node(NamedTuple):
    """A router, with the stretch that leads to it from its parent. Parents come first."""

    up: int  # how many rows back its parent is; 0 for a server, or for the target that all paths share
    key: str
    name: str
    place: str
    ambiguous: bool
    via: Sequence[str] | None = ()  # the routers between its parent and it; None for loss at the parent
    status: str = "root"
    rank: int = 0  # 1 for the worst hotspot
    caption: str = ""
    paths: int = 0
    lost: int | None = None
    sent: int | None = None


class PathRow(NamedTuple):
    node: int
    kind: str
    ranks: list[int]
    text: str
    loss: float | None  # to sort by, where there are no counts
    lost: int | None
    sent: int | None


class BranchRow(NamedTuple):
    name: str
    into: int
    out: int
    threshold: int | None
    note: str


class PageData:
    """One tree for each server, or one for the target where many sources send to it."""

    def __init__(self, result: Result) -> None:
        self._result, self._names = result, Names(result.labels)
        self._ambiguous = {branch.router for branch in result.branches if branch.ambiguous}
        self._rationing = set(result.rationing)
        self._ranks = hotspot_words.ranks_of_links(result)
        self._numbers: dict[tuple[int, Segment], int] = {}
        self._onward: dict[tuple[int, str], tuple[int, Hops]] = {}  # a node and the next router -> its child
        self._converging = result.converging
        self.nodes: list[Node] = []
        # A path with a gap follows the others as far as they go, so it is drawn after them.
        cut = sorted(((segments_of(path, result.links), path) for path in result.paths), key=_has_gap)
        self.paths = [self._path_row(path, segments) for segments, path in cut]

    def to_json(self) -> dict[str, Any]:
        """The rows by column, which packs better."""
        return {
            "converging": self._converging,
            "nodes": _columns(self.nodes),
            "paths": _columns(self.paths),
            "branches": _columns(self._branches()),
        }

    def _branches(self) -> list[BranchRow]:
        rows = []
        branches = self._result.branches
        for each in sorted(branches, key=lambda each: (not each.ambiguous, each.threshold or math.inf)):
            name = hotspot_words.introduced(each.router, self._names)
            note = "this answer" if each.ambiguous else "other answers" if each.lemma1 else ""
            rows.append(BranchRow(name, each.g_in, each.g_out, each.threshold, note))
        return rows

    def _path_row(self, path: PathFinding, segments: list[Segment]) -> PathRow:
        hotspots = self._result.hotspots
        touched = {self._ranks[index] for index in path.links if index in self._ranks}
        ranks = sorted(rank for rank in touched if affects(hotspots[rank - 1], path))
        loss = path.low if path.loss is None else path.loss
        return PathRow(
            node=self._draw(path, segments),
            kind=self._kind(path, [hotspots[rank - 1].fault for rank in ranks]),
            ranks=ranks,
            text=sentences.path_loss(path),
            loss=None if path.sent else loss,
            lost=path.lost if path.sent else None,
            sent=path.sent or None,
        )

    def _kind(self, path: PathFinding, faults: Sequence[bool]) -> str:
        if not path.links:
            return "nodata"
        if path.loss == 1:
            return "down" if all(faults) else "unanswered"
        if any(faults):
            return "lossy"
        if path.hops[-1] in self._rationing:
            return "rationing"
        if path.loss or path.low:
            return "minor"
        uncleared = path.high or any(self._result.links[index].loss is None for index in path.links)
        return "unsure" if uncleared else "clean"

    def _draw(self, path: PathFinding, segments: list[Segment]) -> int:
        """Add what the trees lack of this path, and return the node at its far end."""
        if self._converging:
            segments = [Segment(segment.link, segment.hops[::-1]) for segment in reversed(segments)]
        at = self._node(-1, Segment(None, segments[0].hops[:1]))
        for segment in segments:
            at = self._across_gap(at, segment.hops) if segment.link is None else self._node(at, segment)
        return at

    def _across_gap(self, at: int, hops: Hops) -> int:
        """Follow the nodes that other paths drew along these routers, and add one for the rest."""
        while len(hops) > 1:
            known = self._onward.get((at, hops[1]))
            if not known or hops[: len(known[1])] != known[1]:
                return self._node(at, Segment(None, hops))
            at, hops = known[0], hops[len(known[1]) - 1 :]
        return at

    def _node(self, parent: int, segment: Segment) -> int:
        number = self._numbers.setdefault((parent, segment), len(self.nodes))
        if number == len(self.nodes):
            if len(segment.hops) > 1:
                self._onward.setdefault((parent, segment.hops[1]), (number, segment.hops))
            self.nodes.append(self._described(0 if parent < 0 else number - parent, segment))
        return number

    def _described(self, up: int, segment: Segment) -> Node:
        end, short = segment.hops[-1], self._names.short
        label = self._result.labels.get(end, _NO_LABEL)
        name, place = (
            printable(text) if text and text != end and not label.silent else ""
            for text in (label.name, label.place)
        )
        if not up:
            return Node(up, short(end), name, place, end in self._ambiguous)
        via = list(map(short, segment.hops[1:-1])) if len(segment.hops) > 1 else None
        router = (up, short(end), name, place, via is not None and end in self._ambiguous, via)
        if segment.link is None:
            return Node(*router, "nodata", 0, "no data")
        link = self._result.links[segment.link]
        return Node(*router, *self._state(link, segment.link), link.paths, link.lost, link.sent)

    def _state(self, link: LinkFinding, index: int) -> tuple[str, int, str]:
        """Its status, rank and caption."""
        rank = self._ranks.get(index, 0)
        if rank and not link.hotspot:
            fault = self._result.hotspots[rank - 1].fault
            return ("stretch", rank, "or here") if fault else ("unanswered", rank, "no answer")
        if link.status == "suspect" and link.probability is not None:
            return link.status, 0, f"{chance(link.probability)} likely"
        return link.status, rank, "" if link.status == "clean" else sentences.link_state(link)


def _columns(rows: Sequence[NamedTuple]) -> dict[str, Sequence[object]]:
    return dict(zip(rows[0]._fields, zip(*rows, strict=True), strict=True)) if rows else {}


def _has_gap(cut: tuple[list[Segment], PathFinding]) -> bool:
    return any(segment.link is None for segment in cut[0])
