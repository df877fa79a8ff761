"""What differs between two results."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, cast, get_args

from losstomo_graph.model.findings import Hotspot, LinkFinding
from losstomo_graph.model.placement import Placement
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops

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
    """Of `before`, the hotspots and their labels are enough to tell the kinds of change."""
    placement = Placement(after, before.labels)
    pairs = _pairs(before, after, placement)
    continued = {id(was) for was, _ in pairs}
    # A result lists no router that it finds clean, so the links at it must speak for it.
    ended = [
        (was, (whole_router(was) and placement.steps_at(was.hops[0])) or placement.steps_under(was))
        for was in before.hotspots
        if id(was) not in continued
    ]
    earlier = links_over(before, {step for was, now in pairs if was is None for step in now.steps})
    later = links_over(after, {step for _, steps in ended for step in steps})
    matches = {id(now): was for was, now in reversed(pairs)}
    found = [
        Change(_trend(was, now), was, now, was.loss, now.loss)
        if (was := matches[id(now)])
        else Change("new", None, now, _loss_over(now.steps, earlier), now.loss)
        for now in after.hotspots
    ]
    for was, steps in ended:
        loss = _loss_over(steps, later)
        found.append(Change("unsettled" if loss is None else "gone", was, None, was.loss, loss))
    return sorted(found, key=lambda change: KINDS.index(change.kind))


def _pairs(before: Result, after: Result, placement: Placement) -> list[tuple[Hotspot | None, Hotspot]]:
    """Each later hotspot with the earlier ones that it continues, the closest first, or with None.

    Stretches narrow and widen as evidence comes and goes, so a shared physical link makes two the same.
    A host that never answers is never the same as a fault.
    """
    directions = (1, -1) if before.settings.get("symmetric") or after.settings.get("symmetric") else (1,)
    holding: dict[tuple[bool, Hops], list[Hotspot]] = defaultdict(list)
    for was in before.hotspots:
        for step in _marks(was, placement):
            for direction in directions:
                holding[was.fault, step[::direction]].append(was)
    matches = [
        {id(was): was for step in _marks(now, placement) for was in holding.get((now.fault, step), ())}
        for now in after.hotspots
    ]
    # A fault of a whole router looks like a stretch through it until enough paths cross there.
    taken = {key for some in matches for key in some}
    passing: dict[str, list[Hotspot]] = defaultdict(list)
    for was in before.faults:
        for key in () if id(was) in taken else was.hops:
            passing[key].append(was)
    pairs: list[tuple[Hotspot | None, Hotspot]] = []
    for now, some in zip(after.hotspots, matches, strict=True):
        if now.fault and not some:
            near = (was for key in now.hops for was in passing.get(key, ()))
            some = {id(was): was for was in near if whole_router(was) or whole_router(now)}
        ranked = sorted(some.values(), key=lambda was: (was.above_size != now.above_size, -(was.loss or 0)))
        pairs += [(was, now) for was in ranked] or [(None, now)]
    return pairs


def _marks(hotspot: Hotspot, placement: Placement) -> list[Hops]:
    return [*hotspot.steps, *placement.steps_under(hotspot)] if hotspot.fault else [hotspot.hops[-1:]]


def whole_router(hotspot: Hotspot) -> bool:
    """As against loss at the end of one path, which spares the paths that pass there."""
    return hotspot.kind == "router" and hotspot.paths > 1


def links_over(result: Result, steps: set[Hops]) -> dict[Hops, list[LinkFinding]]:
    """The result's links that hold each of these physical links."""
    routers = {router for step in steps for router in step}
    placement = Placement(result)
    directions = (1, -1) if result.settings.get("symmetric") else (1,)

    def may_hold(hops: Hops) -> bool:
        """Most links at a busy router lead elsewhere."""
        return len(routers.intersection(hops)) >= min(len(hops), 2) or not placement.silent.isdisjoint(hops)

    over: dict[Hops, list[LinkFinding]] = {}
    for link in result.links if steps else ():
        if link.also or (not routers.isdisjoint(link.hops) and may_hold(link.hops)):
            held = (*link.steps, *placement.steps_under(link))
            for step in {step[::direction] for step in held for direction in directions} & steps:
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
