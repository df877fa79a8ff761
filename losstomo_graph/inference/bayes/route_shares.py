"""Routes that are not known for sure, as the share of each path's flows that meets each factor."""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np

from losstomo_graph.support.arrays import Floats

_AS_DRAWN = 0.01
_OFF_THE_DRAWN = 1e-3  # the share of flows that go another way where routes are as drawn


class Hashing(Enum):
    """How routers choose among next hops of equal cost."""

    PER_FLOW = "per_flow"  # all the probes between two hosts go one way
    PER_PACKET = "per_packet"  # each probe goes its own way
    AS_DRAWN = "as_drawn"  # as a carved tree has it, or a trace of another flow

    @property
    def log_prior(self) -> float:
        """Routers have no reason to break ties as a drawing does, so the counts must show that they did."""
        return math.log(_AS_DRAWN if self is Hashing.AS_DRAWN else (1 - _AS_DRAWN) / 2)


@dataclass(frozen=True)
class RouteShares:
    """One row for each kind of entry of a routing matrix, whose values number those rows."""

    shares: Floats  # of the flows that meet the factor, on each of the two legs
    if_drawn: Floats  # the same under `Hashing.AS_DRAWN`
    tied: bool = True  # else the shares only say what is not known of routes that never vary

    def chances(self, hashing: Hashing) -> Floats:
        """The chance that a probe meets the factor 0, 1 and 2 times."""
        shares = self.shares
        if hashing is Hashing.AS_DRAWN:
            shares = self.if_drawn + _OFF_THE_DRAWN * (shares - self.if_drawn)
        one, other = shares.T
        return np.column_stack([(1 - one) * (1 - other), one * (1 - other) + other * (1 - one), one * other])

    @property
    def hashings(self) -> list[Hashing]:
        """The accounts of the routing that differ."""
        if not self.tied or np.isin(self.shares, (0, 1)).all():
            return [Hashing.PER_FLOW]
        return [
            each for each in Hashing if each is not Hashing.AS_DRAWN or (self.if_drawn != self.shares).any()
        ]
