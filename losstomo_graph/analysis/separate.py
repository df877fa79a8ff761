"""Crossing paths for the methods that need a tree: solve each tree alone, then compare."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from losstomo_graph.model.findings import Disagreement, LinkFinding, link_hotspots
from losstomo_graph.model.names import Names
from losstomo_graph.model.network import network_of
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, MeasuredPath
from losstomo_graph.support.wording import percent


def split_into_trees(paths: Sequence[MeasuredPath]) -> list[list[MeasuredPath]]:
    """One tree for each server, and more where its routes split and meet again."""
    by_server = defaultdict(list)
    for path in paths:
        by_server[path.hops[0]].append(path)
    trees: list[list[MeasuredPath]] = []
    for own in by_server.values():
        is_tree = network_of([path.hops for path in own]).parent is not None
        trees += [own] if is_tree else _first_fit(own)
    return trees


def _first_fit(paths: Sequence[MeasuredPath]) -> list[list[MeasuredPath]]:
    trees: list[tuple[dict[str, str], list[MeasuredPath]]] = []
    for path in paths:
        own = {child: above for above, child in pairwise(path.hops)}
        for parents, members in trees:
            if all(parents.get(child, above) == above for child, above in own.items()):
                parents |= own
                members.append(path)
                break
        else:
            trees.append((own, [path]))
    return [members for _, members in trees]


def side_by_side(parts: Sequence[Result], names: Names) -> Result:
    """The trees' links in one result, each marked with its server. Branches are left to the caller."""
    whole = replace(parts[0], links=[], paths=[], branches=[], solutions=None, alternatives=[])
    whole.unique = all(part.unique for part in parts)
    for part in parts:
        first = len(whole.links)
        for link in part.links:
            link.server = part.paths[0].hops[0]
            link.parent = None if link.parent is None else link.parent + first
        for path in part.paths:
            path.links = tuple(index + first for index in path.links)
        whole.links += part.links
        whole.paths += part.paths
    whole.hotspots = link_hotspots(whole.links)
    whole.disagreements = _disagreements(whole.links, names)
    return whole


def _disagreements(links: Sequence[LinkFinding], names: Names) -> list[Disagreement]:
    """The hotspots of which another tree finds every physical link clean."""
    clean: dict[Hops, dict[str | None, int]] = {
        step: {} for link in links if link.hotspot for step in link.steps
    }
    for index, link in enumerate(links):
        if link.status == "clean":
            for step in link.steps:
                if step in clean:
                    clean[step][link.server] = index
    found = []
    for index, link in enumerate(links):
        if not link.hotspot:
            continue
        servers = set.intersection(*(set(clean[step]) for step in link.steps))
        for server in sorted(filter(None, servers)):
            text = (
                f"The tree of {names.short(link.server or '')} puts {percent(link.loss)} on "
                f"{names.group(link.stretches)}, which the tree of {names.short(server)} finds clean."
            )
            found.append(
                Disagreement(index, tuple(dict.fromkeys(clean[step][server] for step in link.steps)), text)
            )
    return found
