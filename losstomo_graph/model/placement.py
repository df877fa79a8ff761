"""Where a finding lies on the measured paths."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

from losstomo_graph.model.findings import Hotspot, LinkFinding, PathFinding
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Label, physical_links


def affects(hotspot: Hotspot, path: PathFinding) -> bool:
    """Whether the path crosses a fault's likeliest link, or ends at a host that never answered."""
    return hotspot.links[0] in path.links if hotspot.fault else hotspot.hops[-1] == path.hops[-1]


class Placement:
    """Finds physical links on a result's paths, which may name routers that a finding has a stand-in for."""

    def __init__(self, result: Result, more_labels: Mapping[str, Label] | None = None) -> None:
        self._paths = result.paths
        self._labels = {**more_labels, **result.labels} if more_labels else result.labels

    @cached_property
    def _through(self) -> dict[str, list[Hops]]:
        through = defaultdict(list)
        for path in self._paths:
            for key in path.hops:
                through[key].append(path.hops)
        return dict(through)

    @cached_property
    def silent(self) -> set[str]:
        return {key for key, label in self._labels.items() if label.silent}

    def steps_at(self, router: str) -> list[Hops]:
        paths = self._through.get(router, ())
        return list({step: None for hops in paths for step in pairwise(hops) if router in step})

    def steps_under(self, link: LinkFinding) -> list[Hops]:
        """Its physical links. A stand-in that is on no path gives way to all the routes that it may be."""
        steps: list[Hops] = []
        for hops in link.stretches:
            known = [at for at, key in enumerate(hops) if key not in self.silent or key in self._through]
            if len(known) == len(hops) or not known:
                steps += physical_links(hops)
                continue
            for start, stop in pairwise(known):
                found = self._between(hops[start], hops[stop]) if stop > start + 1 else []
                steps += found or physical_links(hops[start : stop + 1])
            if (last := known[-1]) < len(hops) - 1:
                onward = [step for step in self.steps_at(hops[last]) if step[0] == hops[last]]
                steps += [step for step in onward if step[1] in self.silent] or physical_links(hops[last:])
        return steps

    def _between(self, start: str, stop: str) -> list[Hops]:
        paths = (hops for hops in self._through.get(start, ()) if stop in hops)
        parts = (hops[hops.index(start) : hops.index(stop) + 1] for hops in paths)
        return list({step: None for part in parts for step in pairwise(part)})
