"""The other ways across a load-balanced stretch, as a source's traces show them where there is no map.

A ping's flow takes one member of the stretch, and a trace of another flow does not show which.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

from losstomo_graph.model.diamonds import diamonds_of
from losstomo_graph.model.evidence import Route
from losstomo_graph.model.stand_ins import is_varying, varying_key
from losstomo_graph.model.survey import Hops, Unseen, unseen_before
from losstomo_graph.tracing.binding import Bound

# Ways matter only where they could explain a loss. Leaving out the others keeps most surveys a tree.
_FEWEST_LOST = 3

Stretch = tuple[str, str, str]  # a source, and the routers at which its routes split and meet again


def members_of(
    hops: Hops, routes: Sequence[Route], key: Callable[[str], str]
) -> Iterable[tuple[Stretch, set[Hops]]]:
    """For each stand-in of a path, a way through every router that answered where most did at one hop."""
    for place in (place for place, each in enumerate(hops) if is_varying(each)):
        start, stop, ways = hops[place - 1], hops[place + 1], set[Hops]()
        for route in routes:
            answers = [{hops[0]}, *(set(map(key, hop.responders)) for hop in route.hops)]
            if {start} in answers and {stop} in answers:
                between = answers[answers.index({start}) + 1 : answers.index({stop})]
                if len(widest := max(between, key=len, default=set())) > 1:
                    first, last = widest is between[0], widest is between[-1]
                    ways.update(_way(start, each, stop, first, last) for each in widest - set(hops))
        yield (hops[0], start, stop), ways


def _way(start: str, member: str, stop: str, first: bool, last: bool) -> Hops:
    before = () if first else (varying_key(start, member),)
    after = () if last else (varying_key(member, stop),)
    return (start, *before, member, *after, stop)


def add_siblings(bound: Bound, members: Mapping[Stretch, set[Hops]]) -> None:
    """Give the paths across a balanced stretch all its ways, unless a trace of their own flow shows one."""
    stretches = {(start, stop) for _, start, stop in members}
    if bound.other_flow:
        stretches.update(each[:2] for each in diamonds_of(bound.paths))
    stops: dict[str, list[str]] = defaultdict(list)
    for start, stop in sorted(stretches):
        stops[start].append(stop)
    crossing: dict[Stretch, list[tuple[Hops, int, int]]] = defaultdict(list)
    for hops in bound.paths if stops else ():
        for first, start in enumerate(hops):
            for stop in (stop for stop in stops.get(start, ()) if stop in hops[first + 1 :]):
                crossing[hops[0], start, stop].append((hops, first, hops.index(stop)))

    for stretch, paths in crossing.items():
        parts = {hops[first : last + 1] for hops, first, last in paths}
        ways = sorted(
            {*members.get(stretch, ()), *(part for part in parts if not any(map(is_varying, part)))}
        )
        lost = max(sum(run.lost or 0 for run in bound.paths[hops]) for hops, _, _ in paths)
        if len(ways) < 2 or len(paths) < 2 or lost < _FEWEST_LOST:
            continue
        for hops, first, last in paths:
            taken = bound.unseen.get(hops, ())
            # A table of hops has already spread its probes over all the members that it lists.
            sprayed = all(run.from_trace for run in bound.paths[hops])
            if sprayed or any(each.start < last and first < each.stop for each in taken):
                continue
            shares, own = tuple((way, 1 / len(ways)) for way in ways), hops[first : last + 1]
            if any(map(is_varying, own)):  # the stand-in stays, for the stretch as a whole
                bound.unseen[hops] = (*taken, Unseen(first, last, ways=((own, 1), *shares)))
            elif hops in bound.other_flow:
                bound.unseen[hops] = (*taken, Unseen(first, last, as_shown=True, ways=shares))
    for hops, runs in bound.hop_counts.items() if bound.unseen else ():
        # A router's count is of the trace's own flow.
        unseen = [each for each in bound.unseen.get(runs[0].path or (), ()) if not each.as_shown]
        bound.unseen.setdefault(hops, unseen_before(unseen, len(hops) - 1))
