"""One route, hop by hop as mtr lists it, with the loss that is believed beside the loss that was seen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from losstomo_graph.model.findings import PathFinding, withholding
from losstomo_graph.model.names import Names
from losstomo_graph.model.placement import affects
from losstomo_graph.model.result import Result
from losstomo_graph.report import hotspot_words, sentences
from losstomo_graph.report.segments import places, segments_of

_WITHHOLDS = "withholds replies"


class HopRow(NamedTuple):
    number: int
    router: str
    seen: str
    counts: str
    believed: str  # of the packets that should get this far
    rank: int  # of the hotspot whose stretch leads to it; 0 for none
    note: str


def main_path(result: Result) -> PathFinding | None:
    """The path that shows the answer best: the worst hotspot's or queue's, or else one that lost most."""
    measured = [path for path in result.paths if path.links]
    crossing = [path for path in measured if affects(result.hotspots[0], path)] if result.hotspots else []
    counted = {hop.hops for hop in result.hop_counts}
    steps = {step for worst in (result.hotspots or result.delays or [])[:1] for step in worst.steps}

    def merit(path: PathFinding) -> tuple[bool, bool, bool, int, int]:
        # A path may meet the hotspot only on its way back, and a silent host shows nothing of the loss.
        on_its_hops = not steps.isdisjoint(pairwise(path.hops))
        has_counts = bool(counted) and any(path.hops[:stop] in counted for stop in range(2, len(path.hops)))
        return has_counts, on_its_hops, path.loss != 1, path.lost or 0, len(path.hops)

    return max(crossing or measured, key=merit, default=None)


def shown_route(result: Result, names: Names) -> list[HopRow]:
    """The rows of the one route that all paths lie along, or else of the main one if it has hop counts."""
    path = max(result.paths, key=lambda path: len(path.hops))
    if all(each.hops == path.hops[: len(each.hops)] for each in result.paths):
        # The hops of a path on a map are only one of the routes that it may have taken.
        return (
            route_rows(result, names, path) if path.links and (result.hop_counts or not path.unseen) else []
        )
    main = main_path(result) if result.hop_counts else None
    rows = route_rows(result, names, main) if main else []
    return rows if any(row.counts for row in rows[:-1]) else []


def route_rows(result: Result, names: Names, path: PathFinding) -> list[HopRow]:
    """A row for each router of a path. Where the worst hotspot hits one class, the counts are of that."""
    route, observed = path.hops, [each for each in result.paths if each.links]
    along = (each for each in (*result.hop_counts, *observed) if each.hops == route[: len(each.hops)])
    seen = {len(each.hops) - 1: _in_class(each) for each in along if each.in_class != (0, 0)}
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
            note = _WITHHOLDS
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


def _in_class(path: PathFinding) -> PathFinding:
    if not path.in_class:
        return path
    sent, lost = path.in_class
    return replace(path, sent=sent, lost=lost, loss=lost / sent)


def folded(rows: Sequence[HopRow], most: int) -> list[HopRow]:
    """The rows with runs of the least telling ones put together, as far as it takes to leave `most`."""
    kept = {len(rows) - 1, *(place + step for place, row in enumerate(rows) if row.rank for step in (-1, 0))}
    kept.add(
        max((place for place, row in enumerate(rows[:-1]) if row.counts), default=0)
        if rows[-1].seen == "100%"
        else -1
    )
    found, hidden = list(rows), set[int]()
    for place in sorted(set(range(1, len(rows))) - kept, key=lambda place: (bool(rows[place].note), place)):
        if len(found) <= most:
            break
        hidden.add(place)
        found = []
        for is_hidden, group in groupby(rows, lambda row: row.number in hidden):
            run = list(group)
            found += [_run_of(run)] if is_hidden and run[1:] else run
    return found


def _run_of(rows: Sequence[HopRow]) -> HopRow:
    withheld = sum(row.note == _WITHHOLDS for row in rows)
    note = f"{withheld} withhold{'s' * (withheld == 1)} replies" if withheld else ""
    return HopRow(0, f"hops {rows[0].number} to {rows[-1].number}", "", "", rows[-1].believed, 0, note)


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
