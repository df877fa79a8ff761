"""The part of a tree that leads to its hotspots, with the rest folded away."""

from collections import defaultdict
from collections.abc import Sequence

from rich.console import Group
from rich.text import Text
from rich.tree import Tree

from losstomo_graph.model.findings import Hotspot, LinkFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops
from losstomo_graph.report.hotspot_words import introduced, ranks_of_links
from losstomo_graph.report.sentences import link_state
from losstomo_graph.support.wording import plural

_DEEPEST = 10  # further indentation would leave no room at 80 columns
_LONGEST_CLEAN = 4


def lossy_tree(result: Result, shown: Sequence[Hotspot], names: Names) -> Group | None:
    """Crossing paths are drawn as one tree for each server, and paths to one target from its end."""
    wanted = {index for hotspot in shown for index in hotspot.links}
    converging = result.converging
    branches: dict[str, _Node] = defaultdict(_Node)
    for path in result.paths:
        route = path.links[::-1] if converging else path.links
        last = max((place for place, index in enumerate(route) if index in wanted), default=-1)
        node = branches[path.hops[-1 if converging else 0]]
        node.paths += bool(route)
        for index in route[: last + 1]:
            node = node.children[index]
    roots = {router: node for router, node in branches.items() if node.children}
    if len(roots) > 1 and not any(link.server for link in shown):
        return None  # many servers' views of the same hotspots only repeat the table
    trees = []
    for router, node in roots.items():
        trees.append(Tree(Text(introduced(router, names) + (" (target)" if converging else ""), "bold")))
        _draw(trees[-1], node, result, names, converging)
    return Group(*trees)


class _Node:
    def __init__(self) -> None:
        self.children: dict[int, _Node] = defaultdict(_Node)
        self.paths = 0


def _draw(tree: Tree, root: _Node, result: Result, names: Names, converging: bool) -> None:
    links, ranks = result.links, ranks_of_links(result)
    pending = [(tree, root, root.paths, 0)]
    while pending:
        drawn, node, paths, depth = pending.pop()
        if depth == _DEEPEST:
            drawn.add(Text("... deeper hotspots are in the table", "dim"))
            continue
        for index, child in node.children.items():
            link, hops = links[index], links[index].hops
            while link.status == "clean" and len(child.children) == 1:
                ((onward, below),) = child.children.items()
                if links[onward].status != "clean":
                    break
                link, child = links[onward], below
                hops = _joined(link.hops, hops) if converging else _joined(hops, link.hops)
            twig = drawn.add(_line(link, hops, ranks.get(index), names))
            if child.children:
                pending.append((twig, child, link.paths, depth + 1))
        if depth == 0 and (rest := paths - sum(links[index].paths for index in node.children)) > 0:
            drawn.add(Text(f"... {plural(rest, 'other path')}", "dim"))


def _joined(first: Hops, second: Hops) -> Hops:
    return first + second[1:] if first[-1] == second[0] else first + second


def _line(link: LinkFinding, hops: Hops, rank: int | None, names: Names) -> Text:
    text = names.link(hops)
    if link.status == "clean" and len(hops) > _LONGEST_CLEAN:
        text = f"{names.short(hops[0])} > ({len(hops) - 2:,} more) > {names.short(hops[-1])}"
    line = Text(f"{text}  ", "" if rank else "dim")
    if rank and link.status == "suspect":
        line.append(f"#{rank} may be here", "red")
    elif link.hotspot:
        line.append(f"#{rank} {link_state(link)}", "bold red")
    else:
        line.append(link_state(link))
    return line.append(f"  {plural(link.paths, 'path')}", "dim")
