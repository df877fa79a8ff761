"""What differs between two results."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, cast, get_args

from losstomo_graph.model.findings import Hotspot, LinkFinding, probe_class
from losstomo_graph.model.placement import Placement
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Label, physical_links

Kind = Literal["new", "worse", "better", "gone", "unsettled", "same"]

KINDS = get_args(Kind)
_NOISE = 0.25  # with counts but no intervals, a smaller relative change is put down to chance


@dataclass(frozen=True)
class Change:
    """`unsettled` is a hotspot that the later result neither names nor clears."""

    kind: Kind
    was: Hotspot | None
    now: Hotspot | None
    before: float | None
    after: float | None

    @property
    def hotspot(self) -> Hotspot:
        return cast(Hotspot, self.now or self.was)


def changes(before: Result, after: Result) -> list[Change]:
    """What became of each hotspot. Of `before`, the hotspots and their labels are enough for the kinds."""
    placement = Placement(after, before.labels)
    matches = predecessors(before.hotspots, after, before.labels, bool(before.settings.get("symmetric")))
    continued = {index for same in matches for index in same}
    # A result lists no router that it finds clean, so the links at it must speak for it.
    ended = [
        (was, (whole_router(was) and placement.steps_at(was.hops[0])) or placement.steps_under(was))
        for index, was in enumerate(before.hotspots)
        if index not in continued
    ]
    pairs = list(zip(matches, after.hotspots, strict=True))
    earlier = links_over(before, {step for same, now in pairs if not same for step in now.steps})
    later = links_over(after, {step for _, steps in ended for step in steps})
    found = []
    for same, now in pairs:
        if same:
            was = before.hotspots[same[0]]
            found.append(Change(_trend(was, now), was, now, was.loss, now.loss))
        else:
            found.append(Change("new", None, now, _loss_over(now.steps, earlier), now.loss))
    for was, steps in ended:
        loss = _loss_over(steps, later)
        found.append(Change("unsettled" if loss is None else "gone", was, None, was.loss, loss))
    return sorted(found, key=lambda change: KINDS.index(change.kind))


def predecessors(
    earlier: Sequence[Hotspot], later: Result, labels: Mapping[str, Label], symmetric: bool = False
) -> list[list[int]]:
    """For each hotspot of `later`, the indices of the earlier ones that it is the same as, the closest first.

    Stretches narrow and widen as evidence comes and goes, so a shared physical link makes two the same.
    Failing that, a fault of a whole router is the same as a stretch through it, which is how it looks until
    enough paths cross there. `labels` and `symmetric` are those of the earlier hotspots.
    """
    placement = Placement(later, labels)
    directions = (1, -1) if symmetric or later.settings.get("symmetric") else (1,)
    on_step: dict[Hops, list[int]] = defaultdict(list)
    for index, was in enumerate(earlier):
        for step in _steps(was, placement):
            for direction in (1, -1) if was.two_way else directions:
                on_step[step[::direction]].append(index)
    matches = []
    for now in later.hotspots:
        steps = [step[::way] for step in _steps(now, placement) for way in ((1, -1) if now.two_way else (1,))]
        near = {index for step in steps for index in on_step.get(step, ())}
        matches.append({index for index in near if _may_be_one(earlier[index], now)})

    taken = {index for same in matches for index in same}
    at_router: dict[str, list[int]] = defaultdict(list)
    for index, was in enumerate(earlier):
        if was.fault and index not in taken:
            for key in was.hops:
                at_router[key].append(index)
    ranked = []
    for now, same in zip(later.hotspots, matches, strict=True):
        if now.fault and not same:
            near = {index for key in now.hops for index in at_router.get(key, ())}
            same = {index for index in near if whole_router(earlier[index]) or whole_router(now)}
        ranks = [(probe_class(earlier[at]) != probe_class(now), -(earlier[at].loss or 0), at) for at in same]
        ranked.append([index for *_, index in sorted(ranks)])
    return ranked


def _steps(hotspot: Hotspot, placement: Placement) -> list[Hops]:
    if hotspot.fault:
        return [*hotspot.steps, *placement.steps_under(hotspot)]
    return [hotspot.hops[-1:], *physical_links(hotspot.likeliest)]


def _may_be_one(one: Hotspot, other: Hotspot) -> bool:
    """Whether their kinds agree. A host that an outage cuts off alone is at last one that never answers."""
    if one.fault == other.fault:
        return one.fault or one.hops[-1] == other.hops[-1]
    fault = one if one.fault else other
    return fault.receivers == 1 and (fault.down or any(spell.down for spell in fault.spells))


def whole_router(hotspot: Hotspot) -> bool:
    """Whether it is loss at a router that hits passing paths too, and not only one that ends there."""
    return hotspot.kind == "router" and hotspot.paths > 1


def links_over(result: Result, steps: set[Hops]) -> dict[Hops, list[LinkFinding]]:
    """The result's links that hold each of these physical links."""
    routers = {router for step in steps for router in step}
    placement = Placement(result)
    directions = (1, -1) if result.settings.get("symmetric") else (1,)

    def may_hold(hops: Hops) -> bool:
        """A quick test, since most links at a busy router lead elsewhere."""
        return len(routers.intersection(hops)) >= min(len(hops), 2) or not placement.silent.isdisjoint(hops)

    over: dict[Hops, list[LinkFinding]] = {}
    for link in result.links if steps else ():
        if link.also or (not routers.isdisjoint(link.hops) and may_hold(link.hops)):
            held = (*link.steps, *placement.steps_under(link))
            for step in {
                step[::direction] for step in held for direction in ((1, -1) if link.two_way else directions)
            } & steps:
                over.setdefault(step, []).append(link)
    return over


def _loss_over(steps: Sequence[Hops], over: dict[Hops, list[LinkFinding]]) -> float | None:
    """What a result says of these physical links; None unless it speaks of them all."""
    others = [over.get(step, []) for step in steps]
    losses = [other.loss for some in others for other in some]
    return max(loss or 0.0 for loss in losses) if all(others) and None not in losses else None


def _trend(was: LinkFinding, now: LinkFinding) -> Kind:
    before, after = was.loss or 0, now.loss or 0
    if was.down or now.down:
        same = was.down == now.down
    elif was.low is not None and was.high is not None and now.low is not None and now.high is not None:
        same = now.low <= was.high and was.low <= now.high
    else:
        same = math.isclose(before, after, rel_tol=_NOISE if was.sent or now.sent else 1e-6)
    return "same" if same else "worse" if after > before else "better"
