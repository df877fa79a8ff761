"""The ways back that traces show, where there is no map.

A trace towards a source is that source's way back from every router on it. It sees those routers by other
addresses than the source's own traces do, but the two ends of a /30 or /31 are one link, and that tells which
are the same. From any other router, a reply probably retraces the way out, and may take any link that leads
no further from the source.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

from losstomo_graph.model.stand_ins import is_varying
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.addresses import is_private, other_ends, subnet_of

Step = tuple[str, str]
_Onward = dict[str, dict[tuple[str, Step | None], float]]  # by router: the chance of each neighbour and link

_RETRACES = 0.6  # the chance that a router sends a reply back to the one that the probe came from
# The chance that a reply sets out by some way that no trace shows. A router's own often do. Such a way soon
# joins the others, and near the source there are few, so the chance halves with each hop towards it.
_HOST_STRAYS, _ROUTER_STRAYS, _ALWAYS = 0.05, 0.25, 0.002
_LEAST_SHARE, _LONGEST = 0.03, 40  # at which a way is no longer followed, and in hops


def home_subnets(routers: Iterable[str]) -> set[str]:
    """The subnets that a source lies in, from the routers of a trace: the first, and the first public one."""
    found = set()
    for place, router in enumerate(routers):
        if not place or not is_private(router):
            found.add(subnet_of(router))
            if not is_private(router):
                break
    return set(filter(None, found))


def opposites(traces: Sequence[tuple[set[str], str]]) -> list[tuple[int, int]]:
    """The pairs of traces that each end where the other starts. Each is its `home_subnets` and its target."""
    between: dict[tuple[str, str | None], list[int]] = defaultdict(list)
    for number, (homes, target) in enumerate(traces):
        if (there := subnet_of(target)) not in homes:
            for home in homes:
                between[home, there].append(number)
    return [
        (one, other)
        for (home, there), some in between.items()
        for other in between.get((there or "", home), ())
        for one in some
    ]


class TracedWays:
    def __init__(self, paths: Sequence[Hops]) -> None:
        self._paths = paths
        self._onward: dict[str, tuple[_Onward, dict[str, int]]] = {}
        self.towards: dict[str, list[Hops]] = {}  # by source, the paths that end at it
        self._at_source: dict[tuple[str, str], None] = {}  # a target, and the source that it stands for
        if len(sources := {hops[0] for hops in paths}) < 2:
            return
        pairs = opposites([(home_subnets(hops[1:-1]), hops[-1]) for hops in paths])
        found = [(paths[other][0], paths[one]) for one, other in pairs if paths[one][0] != paths[other][0]]
        self._at_source = dict.fromkeys((hops[-1], source) for source, hops in found)
        for source, hops in dict.fromkeys(
            [*((hops[-1], hops) for hops in paths if hops[-1] in sources), *found]
        ):
            self.towards.setdefault(source, []).append(hops)

    @cached_property
    def router(self) -> dict[str, str]:
        """For each key, one that stands for all the addresses of its router."""
        tails: dict[str, dict[str, None]] = defaultdict(dict)
        passing: dict[str, set[int]] = defaultdict(set)
        for number, hops in enumerate(self._paths):
            passing[hops[0]].add(number)
            for tail, head in pairwise(hops):
                passing[head].add(number)
                if not is_varying(tail):
                    tails[head][tail] = None
        members = {key: [key] for key in passing}
        seen_by = {key: {self._paths[each][0] for each in numbers} for key, numbers in passing.items()}

        def join(one: str, other: str) -> None:
            ours, theirs = members[one], members[other]
            # No path passes a router twice.
            if ours is not theirs and passing[ours[0]].isdisjoint(passing[theirs[0]]):
                passing[ours[0]] |= passing[theirs[0]]
                ours += theirs
                members.update(dict.fromkeys(theirs, ours))

        for target, source in self._at_source:
            join(target, source)
        for head, before in tails.items():
            for mate in other_ends(head):
                # One source never crosses a link in both directions.
                if mate in tails and seen_by[head].isdisjoint(seen_by[mate] - {head, mate}):
                    for tail in before:
                        join(tail, mate)
        for head, before in tails.items():
            for one, other in pairwise(before if subnet_of(head) else ()):
                if seen_by[one].isdisjoint(seen_by[other]):  # one link, whose near end each sees its own way
                    join(one, other)
        return {key: some[0] for key, some in members.items()}

    @cached_property
    def _links(self) -> dict[str, dict[str, Step | None]]:
        """Each router's neighbours, with the link to each as a trace shows it, if one crosses it that way."""
        found: dict[str, dict[str, Step | None]] = defaultdict(dict)
        for step in dict.fromkeys(step for hops in self._paths for step in pairwise(hops)):
            tail, head = map(self.router.__getitem__, step)
            found[head].setdefault(tail, None)
            found[tail][head] = found[tail].get(head) or step
        return found

    def back(self, hops: Hops, from_router: bool) -> dict[Step, float]:
        """The share of the replies from the end of these hops that crosses each traced link."""
        if hops[0] not in self.towards:
            return {}
        if hops[0] not in self._onward:
            self._onward[hops[0]] = self._next_hops(hops[0])
        (onward, distance), found = self._onward[hops[0]], defaultdict[Step, float](float)
        at, strays = {self.router[hops[-1]]: 1.0}, _ROUTER_STRAYS if from_router else _HOST_STRAYS
        for taken in range(_LONGEST):
            before, at = at, defaultdict(float)
            for router, share in before.items():
                for (neighbour, step), chance in onward.get(router, {}).items():
                    if share * chance >= _LEAST_SHARE:
                        at[neighbour] += share * chance
                        if step:
                            left = distance.get(neighbour, _LONGEST)
                            found[step] += share * chance * (1 - strays * 0.5**taken * (1 - 0.5**left))
            if not at:
                break
        return {step: min(share, 1 - _ALWAYS) for step, share in found.items()}

    def _next_hops(self, source: str) -> tuple[_Onward, dict[str, int]]:
        """How each router sends on towards this source, and its distance from there in hops."""
        router, links = self.router, self._links
        traced: dict[str, Counter[tuple[str, Step | None]]] = defaultdict(Counter)
        for hops in self.towards[source]:
            for step in pairwise(hops):
                traced[router[step[0]]][router[step[1]], step] += 1
        came_from = {
            router[head]: router[tail]
            for hops in self._paths
            if hops[0] == source
            for tail, head in pairwise(hops)
        }
        distance, edge = {router[source]: 0}, [router[source]]
        for near in edge:
            edge += (fresh := [each for each in links[near] if each not in distance])
            distance.update(dict.fromkeys(fresh, distance[near] + 1))

        found = {
            at: {hop: count / some.total() for hop, count in some.items()} for at, some in traced.items()
        }
        ends = {router[source], *(router[hops[-1]] for hops in self.towards[source])}
        for at in distance.keys() - found.keys() - ends:
            others = [
                each for each in links[at] if distance[each] <= distance[at] and each != came_from.get(at)
            ]
            rest = 1 - _RETRACES if at in came_from else 1
            chances = {each: rest / len(others) for each in others}
            if at in came_from:
                chances[came_from[at]] = _RETRACES if others else 1
            found[at] = {(each, links[at][each]): chance for each, chance in chances.items()}
        return found, distance
