"""What a map adds to measurements: the routes of pings that have no trace, and the hops that traces miss."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from losstomo_graph.model.evidence import Observation
from losstomo_graph.model.stand_ins import is_circuit, is_varying
from losstomo_graph.model.survey import Hops, Label, Unseen, unseen_before
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.notes import Notes
from losstomo_graph.tracing.binding import Bound
from losstomo_graph.tracing.identities import UNNAMED_SOURCE

Ends = tuple[str, str]

_NOT_ON_MAP = "Counts with no trace were left out, since no router of the map has the key, name or address"
_ATTACH = (
    "To attach a host, trace it, or import the map again together with a table 'source,target' that joins it "
    "to its router."
)
_NAME_IT = "Give --source the source's router or address, or keep its files in a folder of that name."
_NOT_JOINED = "Counts were left out, since the map has no route, for"
_HIDDEN = "Traces skip routers that the map has and that never answer, as in an MPLS core. They were put in"
_NO_SUCH_LINK = "Traces contradict the map, and are followed: it lacks the link"
_NOT_SHORTEST = "Traces contradict the map, and are followed: by its costs, no route would take"


def add_untraced(
    bound: Bound, counts: dict[Ends, list[Observation]], routers: Forwarding, notes: Notes
) -> None:
    """Give counts the map's routes between their ends. All of them leave `counts`."""
    for key in dict.fromkeys(key for ends in counts for key in ends):
        if key not in routers.index:
            notes.add(_NOT_ON_MAP, key)
    if any(key not in routers.index for ends in counts for key in ends):
        unnamed = any(
            source == UNNAMED_SOURCE or (routers.is_host is not None and source not in routers.index)
            for source, _ in counts
        )
        bound.advice.append(_NAME_IT if unnamed else _ATTACH)
    placed = [ends for ends in counts if ends[0] != ends[1] and all(map(routers.index.__contains__, ends))]
    for ends, hops in zip(placed, routers.routes(placed), strict=True):
        if hops:
            bound.paths[hops] += counts[ends]
            bound.unseen[hops] = (Unseen(0, len(hops) - 1),)
        else:
            notes.add(_NOT_JOINED, " to ".join(ends))
    for ends in [ends for ends in counts if ends[0] != ends[1]]:
        del counts[ends]


def fill_in(bound: Bound, routers: Forwarding, taken: Mapping[Ends, set[str]], notes: Notes) -> None:
    """Put the map's routers where traced paths have gaps, and say where they contradict the map.

    `taken` has the stand-ins of the parallel circuits that each path's traces crossed.
    """
    bound.unseen = {}
    seen = {key for hops in bound.paths for key in hops}
    gaps = {hops: list(_gaps(hops, routers.index, bound.labels)) for hops in bound.paths}
    ends = list(dict.fromkeys((hops[start], hops[stop]) for hops in gaps for start, stop in gaps[hops]))
    ways = dict(zip(ends, routers.routes(ends), strict=True))

    paths: dict[Hops, list[Observation]] = defaultdict(list)
    filled: dict[Hops, Hops] = {}
    for hops, runs in bound.paths.items():
        new, unseen = list(hops), []
        cut_short = hops[0] in bound.labels.get(hops[-1], Label()).unreached_from
        for start, stop in gaps[hops]:
            inner = ways[hops[start], hops[stop]][1:-1]
            circuits = [
                key
                for key in taken.get((hops[0], hops[-1]), ())
                if routers.between(hops[start], key, hops[stop])
            ]
            if stop == start + 1 and len(circuits) == 1:
                new.insert(new.index(hops[stop]), circuits[0])
                continue
            skipped = stop == start + 1 and not (cut_short and stop == len(hops) - 1)
            varies = stop > start + 1 and all(map(is_varying, hops[start + 1 : stop]))
            fills = inner or (varies and ways[hops[start], hops[stop]])
            if fills and set(inner).isdisjoint(seen if skipped else hops) and set(inner).isdisjoint(new):
                at = new.index(hops[start])
                new[at + 1 : at + stop - start] = inner
                unseen.append(Unseen(at, at + len(inner) + 1))
                if skipped and not all(map(is_circuit, inner)):
                    notes.add(_HIDDEN, f"between {hops[start]} and {hops[stop]}")
        filled[hops] = tuple(new)
        paths[filled[hops]] += runs
        bound.unseen.setdefault(filled[hops], tuple(unseen))

    other_flow = {filled[hops] for hops in bound.other_flow}
    bound.off_the_map = _compare(list(paths), other_flow, bound.unseen, routers, notes)
    bound.paths, bound.hop_counts = paths, _moved_hop_counts(bound, filled)


def _gaps(hops: Hops, on_map: Collection[str], labels: Mapping[str, Label]) -> Iterable[tuple[int, int]]:
    """The places of each two routers of the map with no router of another name between them."""
    named = [place for place, key in enumerate(hops) if not labels.get(key, Label()).silent]
    return (
        (start, stop) for start, stop in pairwise(named) if hops[start] in on_map and hops[stop] in on_map
    )


def _compare(
    paths: Sequence[Hops],
    other_flow: Collection[Hops],
    unseen: dict[Hops, tuple[Unseen, ...]],
    routers: Forwarding,
    notes: Notes,
) -> float:
    """Set traced paths beside the map's routes, and return the share that are none of them.

    One that was traced by another flow than its counts may stand for any route of the same cost.
    """
    places = {hops: [place for place, key in enumerate(hops) if key in routers.index] for hops in paths}
    spans = {hops: (own[0], own[-1]) for hops, own in places.items() if 1 < len(own) == own[-1] - own[0] + 1}
    if not spans:
        return 0.0
    starts, goals = (
        routers.numbers([hops[place] for hops, span in spans.items() for place in span]).reshape(-1, 2).T
    )
    spread, size = routers.spread(starts, goals), len(routers.keys)
    steps = [
        (leg, *step) for leg, (hops, (a, b)) in enumerate(spans.items()) for step in pairwise(hops[a : b + 1])
    ]
    leg = np.array([leg for leg, _, _ in steps])
    tail, head = routers.numbers([key for step in steps for key in step[1:]]).reshape(-1, 2).T
    on_a_route = np.isin(
        (leg * size + tail) * size + head, (spread.leg * size + spread.tail) * size + spread.head
    )
    exists, strays = routers.joins(tail, head), np.bincount(leg, ~on_a_route) > 0
    for at in np.flatnonzero(~exists).tolist():
        notes.add(_NO_SUCH_LINK, " > ".join(steps[at][1:]))
    odd = np.flatnonzero(~on_a_route & (np.bincount(leg, ~exists) == 0)[leg])
    for at in odd[np.diff(leg[odd], prepend=-1) > 0].tolist():
        notes.add(_NOT_SHORTEST, f"{' > '.join(steps[at][1:])} to reach {routers.keys[goals[leg[at]]]}")
    tied = np.bincount(spread.leg, spread.share < 1, len(spans)) > 0
    for (hops, span), may_differ in zip(spans.items(), (tied & ~strays).tolist(), strict=True):
        if may_differ and hops in other_flow and not unseen[hops]:
            unseen[hops] = (Unseen(*span, as_shown=True),)
    return float(strays.mean())


def _moved_hop_counts(bound: Bound, filled: Mapping[Hops, Hops]) -> dict[Hops, list[Observation]]:
    """The hop counts, each on its path as that is now."""
    through = (
        {hops[: place + 1]: hops for hops in filled for place in range(1, len(hops))}
        if bound.hop_counts
        else {}
    )
    moved: dict[Hops, list[Observation]] = defaultdict(list)
    for way, runs in bound.hop_counts.items():
        hops = filled[through[way]]
        if way[-1] not in hops or is_varying(way[-1]):  # a stand-in, whose links no other path shares
            continue
        place = hops.index(way[-1])
        moved[hops[: place + 1]] += [replace(run, path=filled.get(run.path or (), run.path)) for run in runs]
        seen_there = [gap for gap in unseen_before(bound.unseen[hops], place) if not gap.as_shown]
        bound.unseen.setdefault(hops[: place + 1], tuple(seen_there))
    return moved
