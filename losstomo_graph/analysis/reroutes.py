"""Routers go round a link that has died. So a short outage may end with its paths on other routes.

The samples that may have crossed such a link are cut in two at the outage's end, and the later part may have
taken the detour: see `legs`.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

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
_CLOSE = 5.0  # seconds
_LIKELY = 0.2  # a factor's share of a spell, for its links to be gone round
_MOST_LINKS = 8  # each costs a search of the map; the outages that lost most come first
_STRAGGLERS = 0.25  # of an outage's length: routers do not all converge at once

Link = tuple[str, str]


class Dark(NamedTuple):
    """A link's first outage."""

    end: float
    converged: float  # by this time all routers have gone round it
    crossing: Flags  # the samples that may have met it


def dark_links(
    spells: Sequence[FoundSpell], factors: Factors, has_detour: Callable[[Link], bool]
) -> dict[Link, Dark]:
    """The links that routers may have gone round."""
    found: dict[Link, Dark] = {}
    for spell in sorted(spells, key=lambda spell: -spell.lost):
        if not (spell.timed and spell.down and spell.end - spell.start - spell.slack <= _CONVERGED):
            continue
        times = spell.end, spell.end + _STRAGGLERS * (spell.end - spell.start)
        for factor in (factor for factor, share in spell.factors.items() if share >= _LIKELY):
            crossing = (
                np.bincount(factors.paths.transposed.columns_of(factor), minlength=factors.paths.height) > 0
            )
            for step in (step for piece in factors.pieces(factor) for step in pairwise(piece)):
                link = min(step), max(step)
                if known := found.get(link):
                    # Spells that lie so close together are one outage, which ends with the last.
                    first = (max if abs(spell.end - known.end) < _CLOSE else min)(times, known[:2])
                    found[link] = Dark(*first, crossing | known.crossing)
                elif len(found) < _MOST_LINKS and has_detour(link):
                    found[link] = Dark(*times, crossing)
    return found


def links_left(paths: Sequence[Hops]) -> set[Link]:
    """The links that traces show a pair of hosts to use at one time, and not at another."""
    routes: dict[Hops, list[set[Link]]] = defaultdict(list)
    for hops in paths:
        routes[hops[0], hops[-1]].append({(min(step), max(step)) for step in pairwise(hops)})
    return set().union(*(set.union(*some) - set.intersection(*some) for some in routes.values()))


def cut_at_outages(samples: Samples, dark: dict[Link, Dark]) -> Samples:
    """The samples, with one for each time between the outages that each may have met.

    A run whose probes have no times may hold an outage and both routes, so it is a sample of its own.
    """
    affected = np.any([each.crossing for each in dark.values()], axis=0)
    origin, runs = (
        np.flatnonzero(~affected).tolist(),
        [each for each, hit in zip(samples.runs, affected, strict=True) if not hit],
    )
    since = [-np.inf] * len(origin)
    for sample in np.flatnonzero(affected).tolist():
        own = [each for each in dark.values() if each.crossing[sample]]
        edges = np.unique([-np.inf, *(time for each in own for time in each[:2])])
        parts: dict[float, list[Observation]] = defaultdict(list)
        for run in samples.runs[sample]:
            timed = run.counts and run.counts.probes and run.counts.probes.time is not None
            if timed or (run.time or -np.inf) > edges[-1]:
                for number, part in split_in_time(run, edges.searchsorted).items():
                    # While routers converge, a probe's route is anybody's guess.
                    if not any(each.end <= edges[number - 1] < each.converged for each in own):
                        parts[edges[number - 1]].append(part)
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
    after = {link: each.crossing[origin] & (np.array(since) >= each.end) for link, each in dark.items()}
    return replace(cut, runs=runs, after_dark=after, across_outage=np.isnan(since))


def detour_of(hotspot: Hotspot, crossing: Ints, samples: Samples, routers: Forwarding | None) -> Hops:
    """Where these samples' traffic went after the hotspot's outage: as later traces show, or by the map."""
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
    for sample in np.flatnonzero(~samples.router & (samples.lost < samples.sent)).tolist():
        hops, runs = samples.hops[sample], samples.runs[sample]
        old = before.get((hops[0], hops[-1]))
        if old and not crosses(hops) and any((run.time or 0) > outages[0].start for run in runs):
            return _where_new(old, hops)
    rerouted = routers and samples.rerouted and {frozenset(link) for link in samples.after_dark}
    step = next((step for step in hotspot.steps if rerouted and frozenset(step) in rerouted), None)
    return routers.detour(*step) if routers and step else ()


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
