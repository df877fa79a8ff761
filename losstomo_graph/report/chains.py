"""Unbranched chains. They follow from the routes alone, so they stay as more counts narrow a hotspot."""

from collections import defaultdict
from itertools import pairwise

from losstomo_graph.model.findings import LinkFinding
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops


class ChainIndex:
    """The chain of each link. A path that ends on another's route, as a ping to a router does, cuts none."""

    def __init__(self, result: Result) -> None:
        after: dict[Hops, set[Hops]] = defaultdict(set)
        before: dict[Hops, set[Hops | None]] = defaultdict(set)
        for path in result.paths:
            before[path.hops[:2]].add(None)
            for step, onward in pairwise(pairwise(path.hops)):
                after[step].add(onward)
                before[onward].add(step)
        onto = {
            step: each for step, (each, *others) in after.items() if not others and len(before[each]) == 1
        }
        self._of_step: dict[Hops, Hops] = {}
        for first in before.keys() - onto.values():
            steps = [first]
            while steps[-1] in onto:
                steps.append(onto[steps[-1]])
            self._of_step |= dict.fromkeys(steps, (first[0], *(step[1] for step in steps)))

    def of(self, link: LinkFinding) -> Hops:
        """The chain on which it starts. A router, or a stand-in that is on no route, is its own."""
        return self._of_step.get(link.hops[:2], link.hops)
