"""The other explanations that are as sparse as the answer."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from losstomo_graph.analysis.methods import TreeView
from losstomo_graph.inference.sparsity.ambiguity import count_sparsest, other_sparsest
from losstomo_graph.inference.sparsity.upsparse import upsparse
from losstomo_graph.model.branches import Junctions
from losstomo_graph.model.findings import LinkFinding
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import MOST_SOLUTIONS
from losstomo_graph.support.arrays import Floats, to_addloss, to_loss
from losstomo_graph.support.wording import listed, percent

_LISTED = 5


def flag_ambiguous(
    junctions: Junctions,
    links: Sequence[LinkFinding],
    names: Names,
    unmeasured: Collection[int] = (),
    refuted: Callable[[str, dict[int, float]], bool] = lambda *_: False,
) -> None:
    """Mark each branch whose loss could cross to its other side, with no more lossy links than before.

    For a sparsest answer on a tree this is the paper's property 6: the link in is lossy, and exactly
    one link out is not. An answer of another method may also have the loss on the outgoing side.
    `refuted` says whether a router's own count rules out these other losses of its links.
    """
    lossy = {index for index, link in enumerate(links) if link.loss}
    for branch, incoming, outgoing in junctions.around(lossy):
        if branch.threshold is None:
            continue
        aside = (set(incoming) & set(outgoing)).union(unmeasured)
        sides = [[link for link in side if link not in aside] for side in (incoming, outgoing)]
        for source, target in (sides, sides[::-1]):
            moved = _moved(links, source, target) if source and target and lossy.issuperset(source) else None
            if moved and not refuted(branch.router, moved):
                branch.ambiguous = True
                branch.alternative = _sentence(links, source, moved, names)
                for index in source:
                    links[index].ambiguous = links[index].hotspot
                break


def _moved(links: Sequence[LinkFinding], source: list[int], target: list[int]) -> dict[int, float] | None:
    """The new losses once the least on one side has crossed over, unless that adds lossy links."""
    passed = {index: 1 - (links[index].loss or 0) for index in (*source, *target)}
    share = max(passed[index] for index in source)
    moved = {index: 0.0 if passed[index] == share else 1 - passed[index] / share for index in source}
    moved |= {index: 1 - passed[index] * share for index in target}
    before, after = sum(value < 1 for value in passed.values()), sum(loss > 0 for loss in moved.values())
    return moved if after <= before else None


def _sentence(links: Sequence[LinkFinding], source: list[int], moved: dict[int, float], names: Names) -> str:
    def name(index: int) -> str:
        return names.group(links[index].stretches)

    cleared = [name(index) for index in source if moved[index] == 0]
    lossy = [f"{name(index)} loses {percent(loss)}" for index, loss in moved.items() if loss > 0]
    return (
        f"It fits as well that {listed(cleared)} {'is' if len(cleared) == 1 else 'are'} clean, while "
        f"{listed(lossy)}."
    )


def equally_sparse(tree: TreeView, loss: Floats) -> tuple[int | None, list[dict[int, float]]]:
    """How many sparsest solutions have this answer's path losses, and the first few others.

    Each other one holds only the links that differ. An answer that is not sparsest has no count.
    """
    forest = tree.forest
    x = to_addloss(loss)[forest.order]
    x[np.isnan(x)] = 0
    upstate = upsparse(forest, forest.path_sums(x))
    if np.count_nonzero(upstate > 0) < np.count_nonzero(x):
        return None, []
    others = []
    for solution in (upstate, *other_sparsest(forest, upstate, _LISTED)):
        other = np.fmax(solution, 0)
        if ((other > 0) != (x > 0)).any():
            changed = np.flatnonzero(~np.isclose(other, x, rtol=1e-9, atol=0))
            others.append(
                dict(zip(forest.order[changed].tolist(), to_loss(other[changed]).tolist(), strict=True))
            )
    return min(count_sparsest(forest, upstate), MOST_SOLUTIONS), others[:_LISTED]
