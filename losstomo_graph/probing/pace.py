"""Telling a host that rations its replies from a last link that loses them, by the pace of the pings.

A link loses as much at any pace. A host that rations loses fast pings, answers slow ones, and loses fast
ones again. The third step tells it from a fault that ended just as the pings slowed down.

This test stands outside the model, which does not know the pace, and it chooses the next pings.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from losstomo_graph.model.evidence import Counts

Finding = Literal["honest", "try slowly", "try fast again", "rations"]

_BY_CHANCE = 0.01  # of so uneven a split. The slow pings go on, so a link that does lose shows after all
_SEVERAL = 3  # runs of loss, since one is an outage; and slow pings lost, which no ration explains
_ENOUGH = 300  # slow pings, past which a loss that they do not show is too slight to matter
_AGAIN = 0.25  # of its earlier loss


class _Pings(NamedTuple):
    fast: bool
    sent: int
    lost: int
    runs: int


@dataclass
class PaceTest:
    """One host's pings, round by round."""

    suspected: bool = False  # the answer has at some time blamed the host or its last link
    regular: bool = False  # its loss was at some time too regular for chance
    _rounds: list[_Pings] = field(default_factory=list)

    def add(self, counts: Counts, fast: bool) -> None:
        runs = counts.lost
        if counts.probes:
            runs = int(np.count_nonzero(np.diff(counts.probes.lost.astype(int), prepend=0) > 0))
        self._rounds.append(_Pings(fast, counts.sent, counts.lost, runs))

    def _total(self, fast: bool, start: int = 0) -> _Pings:
        some = [each[1:] for each in self._rounds[start:] if each.fast == fast]
        return _Pings(fast, *map(sum, zip((0, 0, 0), *some, strict=True)))

    @property
    def finding(self) -> Finding:
        from scipy.special import bdtr

        fast, slow = self._total(True), self._total(False)
        if not self.suspected or fast.runs < _SEVERAL:
            return "honest"
        if self.regular:
            return "rations" if slow.sent else "try slowly"
        # With one loss at both paces, each lost ping is a slow one with the chance of their share.
        if bdtr(slow.lost, slow.lost + fast.lost, slow.sent / (slow.sent + fast.sent)) > _BY_CHANCE:
            return "try slowly" if slow.lost < _SEVERAL and slow.sent < _ENOUGH else "honest"
        began = next(place for place, each in enumerate(self._rounds) if each.fast and each.lost)
        slowed = next(
            (place for place, each in enumerate(self._rounds) if place > began and not each.fast), None
        )
        if slowed is None:
            return "try slowly"
        again = self._total(True, slowed)
        expected = again.sent * (fast.lost - again.lost) / (fast.sent - again.sent)
        if again.runs >= _SEVERAL and again.lost >= _AGAIN * expected:
            return "rations"
        return "try fast again" if expected < _SEVERAL / _AGAIN else "honest"
