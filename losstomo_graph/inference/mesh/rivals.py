"""The links that could stand in a lossy link's place, where routes are not known for sure.

Many links may then explain the same losses, and they need not be neighbours. So the link is taken out of the
pattern, and a scan gives the odds of every other that its lossy paths may have crossed. Derived here.
"""

from dataclasses import dataclass, replace

import numpy as np

from losstomo_graph.inference.mesh.evidence import PathScores
from losstomo_graph.inference.mesh.odds import Odds
from losstomo_graph.inference.mesh.pattern import Pattern
from losstomo_graph.inference.mesh.scan import Scan
from losstomo_graph.support.arrays import Floats, Ints

MARGIN = 7.0
"""In log odds: an account that is so much less likely than the best adds nothing."""

_OVER_THE_PRIOR = 0.5  # in log odds: the least that the counts must say for a link, for it to be a rival
# Of the evidence for a link: what must lie on another's paths for it to be scanned, and to cover the link.
_LEAST_COVER, _WHOLE_COVER = 0.3, 0.9
_MOST_ENTRIES = 50_000  # of the links that are scanned, which bounds the time on a large mesh
_MOST_RIVALS = 64
_CELLS = 120  # each is a tenth wider than the last, so that few peaks fall between them


@dataclass(frozen=True)
class Rivals:
    """Links of which any one would explain the same losses. The one that a pattern has comes first."""

    links: Ints
    addloss: Floats  # that each would have
    log_odds: Floats
    # The other links that those losses may have crossed: some of them, and nearly all.
    partial: Ints
    covering: Ints

    @property
    def log_multiple(self) -> float:
        """How many times likelier it is that any of them is lossy than that the first is.

        Odds under 1 count as 1, since no link at all then does as well.
        """
        return max(float(np.logaddexp.reduce(self.log_odds) - max(self.log_odds[0], 0)), 0)


def rivals_of(evidence: PathScores, odds: Odds, addloss: Floats, links: Ints) -> list[Rivals]:
    """The rivals of each of these lossy links of a pattern."""
    if not len(links):
        return []
    pattern = Pattern(evidence, addloss)
    gains = pattern.gains(evidence)
    gains, kinds = gains.entries(gains.value > 0), evidence.crossings.kinds
    sizes, found = np.diff(kinds.transposed.offsets), []
    for link in links.tolist():
        own = gains.rows(pattern.links.searchsorted([link]))
        met = kinds.rows(own.column)
        cover = np.bincount(met.column, own.value[met.row], kinds.width) / (own.value.sum() or 1)
        cover[addloss > 0], cover[link] = 0, np.inf
        tried = np.argsort(-cover, kind="stable")[: np.count_nonzero(cover >= _LEAST_COVER)]
        tried = tried[: 1 + np.count_nonzero(sizes[tried[1:]].cumsum() <= _MOST_ENTRIES)]
        paths = np.bincount(kinds.transposed.rows(tried).column, minlength=kinds.height) > 0
        chosen = np.append(tried, pattern.links[pattern.links != link])
        part, fine = evidence.part(chosen, paths), replace(odds, kind=odds.kind[chosen], cells=_CELLS)
        profile = Scan(part, addloss[chosen] * (chosen != link)).profile(part, fine)

        log_odds, prior = (
            profile.log_odds(fine)[: len(tried)],
            np.log(fine.raised.sum(axis=1))[odds.kind[tried]],
        )
        at = np.flatnonzero((log_odds > prior + _OVER_THE_PRIOR) & (log_odds > log_odds.max() - MARGIN))
        at = np.append(0, sorted(at[at > 0], key=lambda each: -log_odds[each])[:_MOST_RIVALS]).astype(np.intp)
        size = np.exp(np.log(fine.centres) @ profile.chances(fine)[1][:, at])
        whole = cover >= _WHOLE_COVER
        found.append(
            Rivals(tried[at], size, log_odds[at], np.flatnonzero((cover > 0) & ~whole), np.flatnonzero(whole))
        )
    return found
