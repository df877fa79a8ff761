"""The two legs of each sample's probes, as the share of its flows on every link that they may cross.

The way out is the sample's own hops, except where they are unseen: there it is any of the map's routes. The
way back is the map's, as far as the map reaches, and elsewhere the way out, reversed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from losstomo_graph.analysis.samples import Samples
from losstomo_graph.model.steps import Legs, Steps
from losstomo_graph.model.survey import Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import grouped, ranges, stable_order

REROUTED = 0.5
"""The chance that a short outage ended because routers went round the link, and not because it came back."""


class _Arcs(NamedTuple):
    """Directed links. Routers are numbered as on the map, and those that it lacks follow."""

    sample: Ints
    tail: Ints
    head: Ints
    share: Floats

    @classmethod
    def joined(cls, parts: "list[_Arcs]") -> "_Arcs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def chosen(self, at: Ints | Flags) -> "_Arcs":
        return _Arcs(*(column[at] for column in self))

    def times(self, weight: Floats | float) -> "_Arcs":
        return self._replace(share=self.share * weight)


@dataclass(frozen=True)
class Routed:
    steps: Steps
    mapped: Flags  # the samples of which some leg is the map's
    unknown_way_back: Flags  # the round trips of which the map does not give all of the way back


def routed(steps: Steps, samples: Samples, survey: Survey, routers: Forwarding | None) -> Routed:
    """The steps of the samples' own hops, with all the others that their probes and replies may take."""
    round_trip, nowhere = samples.router | survey.round_trip, np.zeros(len(samples), bool)
    if routers is None:
        return Routed(steps, nowhere, round_trip)
    number = routers.numbers(steps.routers)
    foreign = np.flatnonzero(number < 0)
    number[foreign] = len(routers.keys) + np.arange(len(foreign))
    own = _Arcs(steps.path, number[steps.tail], number[steps.head], np.ones(len(steps.path)))
    links = np.flatnonzero(own.tail != own.head)
    span = _Span.of(own.chosen(links), len(samples), len(routers.keys))

    mapped, out = nowhere.copy(), [own]
    if gaps := [(sample, *gap) for sample, unseen in enumerate(samples.unseen) for gap in unseen]:
        table = np.array(gaps)
        (sample, start, stop), as_shown = table[:, :3].T.astype(np.intp), table[:, 3]
        first = own.sample[links].searchsorted(sample) + start
        own.share[links[ranges(first, stop - start)]] = as_shown.repeat(stop - start)
        ends = own.tail[links[first]], own.head[links[first + stop - start - 1]]
        out.append(_routes(routers, sample, *ends, 1 - as_shown))
        mapped[sample] = True

    replying = np.flatnonzero(round_trip & span.crosses)
    by_map = _routes(routers, replying, span.last[replying], span.first[replying], np.ones(len(replying)))
    has_way_back = np.bincount(by_map.sample, minlength=len(samples)) > 0
    if not (mapped := mapped | has_way_back).any():
        return Routed(steps, nowhere, round_trip)
    retraced = _Arcs(own.sample[links], own.head[links], own.tail[links], round_trip[own.sample[links]] * 1.0)
    retraced = retraced.times(np.where(span.inside & has_way_back[retraced.sample], survey.off_the_map, 1))
    back = [by_map.times(1 - survey.off_the_map), retraced.chosen(retraced.share > 0)]

    legs = [
        _Arcs.joined(list(_with_detours(_Arcs.joined(parts), samples, routers, *ends)))
        for parts, ends in ((out, (span.first, span.last)), (back, (span.last, span.first)))
    ]
    keys = [*routers.keys, *(steps.routers[each] for each in foreign.tolist())]
    may_be_as_shown = survey.carved and not round_trip.any()
    unknown = round_trip & ~(has_way_back & span.whole)
    return Routed(_steps(steps, keys, legs[0], legs[1], may_be_as_shown), mapped, unknown)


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


def _routes(routers: Forwarding, sample: Ints, starts: Ints, goals: Ints, weight: Floats) -> _Arcs:
    spread = routers.spread(starts, goals)
    return _Arcs(sample[spread.leg], spread.tail, spread.head, spread.share * weight[spread.leg])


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
        weight = REROUTED / np.maximum(after, 1)
        detours.append(
            _routes(routers.without(*link), crossing, starts[crossing], goals[crossing], weight[crossing])
        )
        moved += weight * (np.bincount(detours[-1].sample, minlength=len(samples)) > 0)
    if detours:
        on_map = (np.maximum(usual.tail, usual.head) < len(routers.keys)) & (usual.tail != usual.head)
        usual = usual.times(1 - on_map * moved[usual.sample])
    yield from (usual, *detours)


def _steps(own: Steps, keys: list[str], out: _Arcs, back: _Arcs, may_be_as_shown: bool) -> Steps:
    """Both legs as steps, with the shares of each link added up. `out` starts with the samples' own steps."""
    arcs, is_back = (
        _Arcs.joined([out, back]),
        np.arange(len(out.sample) + len(back.sample)) >= len(out.sample),
    )
    link = grouped(arcs.tail * len(keys) + arcs.head)[1]
    first, step = grouped((2 * arcs.sample + is_back) * (link.max() + 1) + link)
    share = np.bincount(step, arcs.share)
    order = stable_order(arcs.sample[first] * len(link) + first)
    arcs, first = arcs.chosen(first[order]), first[order]
    used = np.bincount(np.append(arcs.tail, arcs.head), minlength=len(keys)) > 0
    number = np.cumsum(used) - 1
    # A route that is drawn but is none of the map's keeps the least share there is.
    legs = Legs(np.clip(share[order], 1e-9, 1), is_back[first], first < len(own.path), may_be_as_shown)
    names = [keys[each] for each in np.flatnonzero(used).tolist()]
    return replace(
        own, routers=names, tail=number[arcs.tail], head=number[arcs.head], path=arcs.sample, legs=legs
    )
