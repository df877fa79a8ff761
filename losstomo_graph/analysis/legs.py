"""The two legs of each sample's probes, as the share of its flows on every link that they may cross.

The way out is the sample's own hops, except where they are unseen: there it is any of the map's routes, or
of the ways that traces show. The way back is the map's, as far as the map reaches, and elsewhere the way out,
reversed. With no map, it crosses the links that traces towards its source show, and for the rest the
factors of the way out stand for it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from losstomo_graph.analysis.samples import Samples
from losstomo_graph.model.steps import Legs, Steps
from losstomo_graph.model.survey import Hops, Survey
from losstomo_graph.routing.forwarding import NO_MAP, Forwarding
from losstomo_graph.routing.traced_ways import TracedWays
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import grouped, numbered, ranges, stable_order, sums

_TINY = 1e-9


class _Arcs(NamedTuple):
    """Directed links. Routers are numbered as on the map, and those that it lacks follow."""

    sample: Ints
    tail: Ints
    head: Ints
    share: Floats
    if_shown: Floats  # as in `Legs`

    @classmethod
    def joined(cls, parts: "list[_Arcs]") -> "_Arcs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def chosen(self, at: Ints | Flags) -> "_Arcs":
        return _Arcs(self.sample[at], self.tail[at], self.head[at], self.share[at], self.if_shown[at])

    def times(self, weight: Floats | float) -> "_Arcs":
        return self._replace(share=self.share * weight, if_shown=self.if_shown * weight)


@dataclass(frozen=True)
class Routed:
    steps: Steps
    mapped: Flags  # the samples of which some leg is the map's
    unknown_way_back: Flags  # the round trips of which the map does not give all of the way back
    may_be_known: bool = False  # if the samples' own hops are their routes, nothing else is left open
    # Where sources trace each other, as in `TracedWays`.
    towards: Mapping[str, Sequence[Hops]] = field(default_factory=dict)
    router: Mapping[str, str] = field(default_factory=dict)
    tied: bool = True  # routers may choose among next hops, and it is not only the ways back that are unknown


def routed(steps: Steps, samples: Samples, survey: Survey, routers: Forwarding | None) -> Routed:
    """The steps of the samples' own hops, with all the others that their probes and replies may take."""
    round_trip, nowhere = samples.router | survey.round_trip, np.zeros(len(samples), bool)
    traced = routers is None and survey.round_trip and survey.routes == "traced"
    traces = TracedWays([path.hops for path in survey.paths] if traced else [])
    returns = [
        (sample, *step, share, share)
        for sample, hops in enumerate(samples.hops if traces.towards else ())
        for step, share in traces.back(hops, samples.router[sample]).items()
    ]
    as_it_is = Routed(steps, nowhere, round_trip, towards=traces.towards)
    if routers is None and not (any(samples.unseen) or returns):
        return as_it_is
    routers = routers or NO_MAP
    gaps = [
        (sample, gap)
        for sample, unseen in enumerate(samples.unseen)
        for gap in unseen
        if gap.ways or routers.keys
    ]
    ways = [
        (sample, *step, share, share * (not gap.as_shown))
        for sample, gap in gaps
        for way, share in gap.ways
        for step in pairwise(way)
    ]
    keys = list(
        dict.fromkeys(
            chain(routers.keys, steps.routers, (key for each in (*ways, *returns) for key in each[1:3]))
        )
    )
    index = {key: number for number, key in enumerate(keys)}
    number = np.array([index[key] for key in steps.routers])
    own = _Arcs(steps.path, number[steps.tail], number[steps.head], *np.ones((2, len(steps.path))))
    links = np.flatnonzero(own.tail != own.head)
    span = _Span.of(own.chosen(links), len(samples), len(routers.keys))

    mapped, out = nowhere.copy(), [own]
    if gaps:
        table = np.array([(sample, *gap[:3], not gap.ways) for sample, gap in gaps], np.intp)
        sample, start, stop, as_shown, by_map = table.T
        first = own.sample[links].searchsorted(sample) + start
        inside = links[ranges(first, stop - start)]
        own.share[inside], own.if_shown[inside] = 0, as_shown.repeat(stop - start)
        at = np.flatnonzero(by_map)
        found = _routes(
            routers, at, own.tail[links[first[at]]], own.head[links[(first + stop - start - 1)[at]]]
        )
        out.append(
            found._replace(sample=sample[found.sample], if_shown=found.share * (1 - as_shown[found.sample]))
        )
        mapped[out[-1].sample] = True
    out.append(_listed(ways, index))

    replying = np.flatnonzero(round_trip & span.crosses)
    by_map = _routes(routers, replying, span.last[replying], span.first[replying])
    has_way_back = np.bincount(by_map.sample, minlength=len(samples)) > 0
    if not (gaps or returns or has_way_back.any()):
        return as_it_is
    retraced = own._replace(tail=own.head, head=own.tail).chosen(links)
    weight = np.where(
        span.inside & has_way_back[retraced.sample], survey.off_the_map, round_trip[retraced.sample]
    )
    retraced = retraced._replace(share=weight, if_shown=weight)
    back = [
        by_map.times(1 - survey.off_the_map),
        retraced.times(float(has_way_back.any())),
        _listed(returns, index),
    ]

    legs = [
        _Arcs.joined(list(_with_detours(_Arcs.joined(parts), samples, routers, *ends)))
        for parts, ends in ((out, (span.first, span.last)), (back, (span.last, span.first)))
    ]
    steps, router = _steps(steps, keys, legs[0], legs[1]), traces.router if returns else {}
    if router:
        first, same = grouped(numbered(router.get(key, key) for key in steps.routers)[1])
        steps = replace(steps, same=first[same])
    return Routed(
        steps,
        mapped=mapped | has_way_back,
        unknown_way_back=round_trip & ~(has_way_back & span.whole),
        may_be_known=bool(gaps)
        and all(gap.as_shown for _, gap in gaps)
        and not (has_way_back.any() or samples.after_dark),
        towards=traces.towards,
        router=router,
        tied=bool(gaps) or not returns,
    )


def _listed(arcs: Sequence[tuple[int, str, str, float, float]], index: Mapping[str, int]) -> _Arcs:
    ends = np.array([(sample, index[tail], index[head]) for sample, tail, head, *_ in arcs], np.intp)
    return _Arcs(*ends.reshape(-1, 3).T, *np.array([arc[3:] for arc in arcs], np.float64).reshape(-1, 2).T)


@dataclass(frozen=True)
class _Span:
    """The part of each sample's hops from the first router that the map has to the last."""

    first: Ints
    last: Ints
    crosses: Flags  # the two differ
    whole: Flags
    inside: Flags  # of each link of the hops

    @classmethod
    def of(cls, links: _Arcs, samples: int, on_map: int) -> "_Span":
        place, starts = np.arange(len(links.sample)), links.sample.searchsorted(np.arange(samples))
        first = np.minimum.reduceat(np.where(links.tail < on_map, place, len(place)), starts)
        last = np.maximum.reduceat(np.where(links.head < on_map, place, -1), starts)
        return cls(
            np.append(links.tail, -1)[first],
            links.head[last],
            crosses=first <= last,
            whole=(first == starts) & (last == np.append(starts[1:], len(place)) - 1),
            inside=(first[links.sample] <= place) & (place <= last[links.sample]),
        )


def _routes(routers: Forwarding, sample: Ints, starts: Ints, goals: Ints) -> _Arcs:
    if not len(sample):
        return _Arcs(sample, starts, goals, *np.zeros((2, 0)))
    spread = routers.spread(starts, goals)
    return _Arcs(sample[spread.leg], spread.tail, spread.head, spread.share, spread.share)


def _with_detours(
    usual: _Arcs, samples: Samples, routers: Forwarding, starts: Ints, goals: Ints
) -> Iterator[_Arcs]:
    """One leg of every sample, and its routes round the links that had gone dark before it was sent."""
    moved, detours = np.zeros(len(samples)), []
    after = sum(samples.after_dark.values(), np.zeros(len(samples)))
    for link, later in samples.after_dark.items():
        ends = routers.numbers(link)
        crossing = usual.sample[
            np.isin(usual.tail, ends) & np.isin(usual.head, ends) & (usual.tail != usual.head)
        ]
        crossing = np.unique(crossing[later[crossing]])
        weight = samples.rerouted / np.maximum(after, 1)
        found = _routes(routers.without(*link), crossing, starts[crossing], goals[crossing])
        detours.append(found.times(weight[found.sample]))
        moved += weight * (np.bincount(detours[-1].sample, minlength=len(samples)) > 0)
    if detours:
        on_map = (np.maximum(usual.tail, usual.head) < len(routers.keys)) & (usual.tail != usual.head)
        usual = usual.times(1 - on_map * moved[usual.sample])
    yield from (usual, *detours)


def _steps(own: Steps, keys: list[str], out: _Arcs, back: _Arcs) -> Steps:
    """Both legs as steps, with the shares of each link added up. `out` starts with the samples' own steps."""
    out = out.chosen((out.share > 0) | (np.arange(len(out.share)) < len(own.path)))
    back = back.chosen(back.share > 0)
    arcs, is_back = (
        _Arcs.joined([out, back]),
        np.arange(len(out.sample) + len(back.sample)) >= len(out.sample),
    )
    link = grouped(arcs.tail * len(keys) + arcs.head)[1]
    first, step = grouped((2 * arcs.sample + is_back) * (link.max() + 1) + link)
    share, if_shown = (sums(step, each) for each in (arcs.share, arcs.if_shown))
    order = stable_order(arcs.sample[first] * len(link) + first)
    arcs, first = arcs.chosen(first[order]), first[order]
    used = np.bincount(np.append(arcs.tail, arcs.head), minlength=len(keys)) > 0
    number = np.cumsum(used) - 1
    # A link of the samples' own hops that no flow takes keeps a tiny share, so that it stays on its path.
    share, if_shown = (
        np.clip(each[order], np.where(share[order] > 0, 0, _TINY), 1) for each in (share, if_shown)
    )
    legs = Legs(share, is_back[first], first < len(own.path), if_shown)
    names = [keys[each] for each in np.flatnonzero(used).tolist()]
    return replace(
        own, routers=names, tail=number[arcs.tail], head=number[arcs.head], path=arcs.sample, legs=legs
    )
