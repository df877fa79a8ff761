"""Routers go round a link that has died. So a short outage may end with its paths on other routes.

The samples that may have crossed such a link are cut in two at the outage's end, and the later part may have
taken the detour: see `legs`.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from losstomo_graph.analysis.samples import Samples
from losstomo_graph.inference.spells.search import FoundSpell
from losstomo_graph.model.evidence import Counts, Observation, split_in_time
from losstomo_graph.model.factors import Factors
from losstomo_graph.model.findings import Hotspot
from losstomo_graph.model.survey import Hops
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Flags, Ints

_CONVERGED = 60.0  # seconds. OSPF gives up on a silent neighbour after 40, and IS-IS after 30
_LIKELY = 0.2  # a factor's share of a spell, for its links to be gone round
_MOST_LINKS = 8  # each costs a search of the map; the outages that lost most come first
_STRAGGLERS = 0.25  # of an outage's length: routers do not all converge at once

Link = tuple[str, str]


def dark_links(
    spells: Sequence[FoundSpell], factors: Factors, routers: Forwarding
) -> dict[Link, tuple[float, Flags]]:
    """The links that routers may have gone round: each with the time from which, and its samples."""
    found: dict[Link, tuple[float, Flags]] = {}
    for spell in sorted(spells, key=lambda spell: -spell.lost):
        if not (spell.timed and spell.down and spell.end - spell.start - spell.slack <= _CONVERGED):
            continue
        end = spell.end + _STRAGGLERS * (spell.end - spell.start)
        for factor in (factor for factor, share in spell.factors.items() if share >= _LIKELY):
            crossing = (
                np.bincount(factors.paths.transposed.columns_of(factor), minlength=factors.paths.height) > 0
            )
            for step in (step for piece in factors.pieces(factor) for step in pairwise(piece)):
                link = min(step), max(step)
                if link in found:
                    found[link] = min(end, found[link][0]), crossing | found[link][1]
                elif len(found) < _MOST_LINKS and routers.detour(*link):
                    found[link] = end, crossing
    return found


def cut_at_outages(samples: Samples, dark: dict[Link, tuple[float, Flags]]) -> Samples:
    """The samples, with one for each time between the outages that each may have met.

    A run whose probes have no times may hold an outage and both routes, so it is a sample of its own.
    """
    affected = np.any([crossing for _, crossing in dark.values()], axis=0)
    origin, runs = (
        np.flatnonzero(~affected).tolist(),
        [each for each, hit in zip(samples.runs, affected, strict=True) if not hit],
    )
    since = [-np.inf] * len(origin)
    for sample in np.flatnonzero(affected).tolist():
        ends = np.unique([end for end, crossing in dark.values() if crossing[sample]])
        parts: dict[float, list[Observation]] = defaultdict(list)
        for run in samples.runs[sample]:
            timed = run.counts and run.counts.probes and run.counts.probes.time is not None
            if timed or (run.time or -np.inf) > ends[-1]:
                for number, part in split_in_time(run, ends.searchsorted).items():
                    parts[ends[number - 1] if number else -np.inf].append(part)
            else:
                parts[np.nan].append(run)
        for start, some in (parts or {np.nan: []}).items():
            origin.append(sample)
            runs.append(some)
            since.append(start)
    cut = samples.chosen(np.array(origin))
    for sample in np.flatnonzero(affected[origin]).tolist():
        if counts := [run.counts for run in runs[sample] if run.counts]:
            total = Counts.total(counts)
            cut.sent[sample], cut.lost[sample] = total.sent, total.lost
    after = {link: crossing[origin] & (np.array(since) >= end) for link, (end, crossing) in dark.items()}
    return replace(cut, runs=runs, after_dark=after, across_outage=np.isnan(since))


def detour_of(hotspot: Hotspot, crossing: Ints, samples: Samples, routers: Forwarding | None) -> Hops:
    """Where the traffic of these samples went after the hotspot's outage: as later traces show, or by the map."""
    if not (outages := [spell for spell in hotspot.spells if spell.down]):
        return ()
    dead = {frozenset(step) for step in hotspot.steps}

    def crosses(hops: Hops) -> bool:
        return not dead.isdisjoint(map(frozenset, pairwise(hops)))

    before = {
        (hops[0], hops[-1]): hops
        for hops in map(samples.hops.__getitem__, crossing.tolist())
        if crosses(hops)
    }
    for hops, runs in zip(samples.hops, samples.runs, strict=True):
        old = before.get((hops[0], hops[-1]))
        if old and not crosses(hops) and any((run.time or 0) > outages[0].start for run in runs):
            return _where_new(old, hops)
    if routers and (link := next((link for link in samples.after_dark if frozenset(link) in dead), None)):
        ends = [ends for ends in before if all(key in routers.index for key in ends)][:1]
        for old, new in zip(
            (before[each] for each in ends), routers.without(*link).routes(ends), strict=True
        ):
            if new:
                return _where_new(old, new)
        return routers.detour(*link)
    return ()


def _where_new(old: Hops, new: Hops) -> Hops:
    """The part of a new route from where it leaves the old one to where it joins it again.

    >>> _where_new(tuple("sabct"), tuple("saxyct"))
    ('a', 'x', 'y', 'c')
    """
    start, end = (
        next(
            (
                place
                for place, (one, other) in enumerate(zip(old[::way], new[::way], strict=False))
                if one != other
            ),
            1,
        )
        for way in (1, -1)
    )
    return new[start - 1 : len(new) - end + 1]
