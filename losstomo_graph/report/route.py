"""One route, hop by hop as mtr lists it, with the loss that is believed beside the loss that was seen."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from losstomo_graph.model.findings import PathFinding, withholding
from losstomo_graph.model.names import Names
from losstomo_graph.model.placement import affects
from losstomo_graph.model.result import Result
from losstomo_graph.report import hotspot_words, sentences
from losstomo_graph.report.segments import places, segments_of


class HopRow(NamedTuple):
    number: int
    router: str
    seen: str
    counts: str
    believed: str  # of the packets that should get this far
    rank: int  # of the hotspot whose stretch leads to it; 0 for none
    note: str


def route_rows(result: Result, names: Names) -> list[HopRow]:
    """A row for each router, or none unless every path lies along one route."""
    path = max(result.paths, key=lambda path: len(path.hops))
    route = path.hops
    if not path.links or any(each.hops != route[: len(each.hops)] for each in result.paths):
        return []
    if path.unseen and not result.hop_counts:  # its hops are only one of the routes that it may have taken
        return []
    observed = [each for each in result.paths if each.links]
    seen = {len(each.hops) - 1: each for each in (*result.hop_counts, *observed)}
    spans, withheld = _spans(result, path), withholding(list(seen.values()))
    uncleared = _first_uncleared(result, path)
    elsewhere = sorted({*range(1, len(result.faults) + 1)} - {span.rank for span in spans})
    rows = []
    for place, key in enumerate(route):
        here = seen.get(place)
        span = next(
            (span for span in spans if span.first < place <= span.last or span[:2] == (place, place)), None
        )
        least = _combined([span.loss for span in spans if span.last <= place])
        most = _combined([span.loss for span in spans if span.first < place or span.last <= place])
        if key in result.rationing:
            note = "rations its replies"
        elif here and here.hops in withheld:
            note = "withholds replies"
        elif here and here.loss == 1 and most < 1:
            note = "never answers"
        else:
            off_route = (rank for rank in elsewhere if here and affects(result.hotspots[rank - 1], here))
            note = ", ".join(f"#{rank} is off this route" for rank in off_route)
        if span and span.rank:
            note = ", ".join(filter(None, (span.role(place), note)))
        believed = sentences.span(least, most)
        if not most and place == 0:
            believed = ""
        elif not most and place >= uncleared:
            believed = "not cleared"
        router, rank = hotspot_words.introduced(key, names), span.rank if span else 0
        loss, counts = (sentences.path_loss(here), sentences.counts(here)) if here else ("", "")
        rows.append(HopRow(place, router, loss, counts, believed, rank, note))
    return rows


class _Span(NamedTuple):
    """A loss that lies between two places of the route."""

    first: int
    last: int
    loss: float
    rank: int = 0
    likeliest: tuple[int, int] = (0, 0)

    def role(self, place: int) -> str:
        start, end = self.likeliest
        if self.last - self.first <= 1:
            return f"#{self.rank} starts here"
        likeliest = (start < place <= end or start == end == place) and self.likeliest != self[:2]
        return f"#{self.rank} {'likeliest' if likeliest else 'possible'}"


def _spans(result: Result, path: PathFinding) -> list[_Span]:
    spans = []
    for rank, hotspot in enumerate(result.hotspots, 1):
        whole = places(sum(hotspot.stretches, ()), path.hops)
        if result.ways_back and len(hotspot.likeliest) > 1:
            steps = {step[::way] for step in hotspot.steps for way in (1, -1 if hotspot.two_way else 1)}
            whole = places(sum(steps.intersection(pairwise(path.hops)), ()), path.hops)
        if hotspot.fault and whole and not set(hotspot.links).isdisjoint(path.links):
            likeliest = places(hotspot.likeliest, path.hops) or whole
            spans.append(_Span(*whole, hotspot.loss or 0, rank, likeliest))
    for link in (result.links[index] for index in path.links):
        if link.status == "minor" and (whole := places(link.hops, path.hops)):
            spans.append(_Span(*whole, link.loss or 0))
    return spans


def _first_uncleared(result: Result, path: PathFinding) -> int:
    """The first place that lies behind a link whose loss is not known."""
    place = 0
    for segment in segments_of(path, result.links):
        if segment.link is None or result.links[segment.link].loss is None:
            return place + 1 if len(segment.hops) > 1 else place
        place += len(segment.hops) - 1
    return place + 1


def _combined(losses: Sequence[float]) -> float:
    return 1 - math.prod(1 - loss for loss in losses)
