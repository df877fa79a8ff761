"""What came back on each path, and its likelihood given the addloss z on the way. Both engines use it.

A count is not always the path's loss. Its responder, host or router, is in one of three states, and its
probes may have gone another way. No other count shares those, so they are summed out here:

    P(count | z) = honest * L(z), or for one router in five as if it withheld a trifle
                 + rations * integral of L(z + w) dF(w)
                 + mute * [nothing came back]
                 + astray * integral of L(y) dG(y), over y up to z, or over all y if the route is from a map

L is the likelihood of `likelihood`. F is even in the share withheld for a host's limiter, and in its
logarithm for a router, which may be busy with others. G is even in the logarithm of the addloss. So a low
count caps z firmly, and a high one shows loss only as far as its responder is trusted. The integrals are sums
over an engine's own grid, and cost one matrix product. Derived here.
"""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.inference.bayes.likelihood import dispersion, log_likelihood
from losstomo_graph.inference.bayes.prior import (
    ASTRAY,
    BOUNDS,
    LEAST_ADDLOSS,
    MOST_ADDLOSS,
    MUTE_RECEIVERS,
    MUTE_ROUTERS,
    RATIONING_HOSTS,
    STALE,
    Hyperparameters,
    Role,
)
from losstomo_graph.support.arrays import Flags, Floats, Ints, Table, to_addloss, to_angle, to_loss
from losstomo_graph.support.grouping import distinct

LEAST_WITHHELD, MOST_WITHHELD = 0.005, 0.98  # less passes for honest, and more for mute
_TRIFLING, _LEAST_TRIFLE = 0.2, 1e-4  # only a count of many thousands shows so little
LEAST_LOG = -50.0  # logs are cut off this far under their peak, clear of subnormal numbers, which are slow
# The angles of a grid for one count: in standard errors around it, and over the whole range.
_NEAR, _EVERYWHERE = np.linspace(-6, 6, 49), np.linspace(0, 1.57, 49)


class State(IntEnum):
    """What a count is a count of."""

    HONEST = 0  # the loss on its path
    RATIONS = 1  # that, and the replies that its responder withholds
    MUTE = 2  # a responder that answers nothing
    ASTRAY = 3  # the loss on another route


@dataclass(frozen=True)
class Replies:
    """One entry for each path. The defaults of `of` give plain counts, which are always honest."""

    sent: Ints
    lost: Ints
    burst: Floats  # its own mean burst length, where that is known; else 0, for the network's
    router: Flags  # its responder is a router, and not a host
    round_trip: Flags
    regularity: Floats  # of a host: how many times likelier the order of its probes is if it rations
    silent: Flags  # of a host: it answered nobody, and so may be mute
    part: Floats  # of a host: 1 over the number of its counts, which share its prior; 0 if no host is silent
    may_stray: Flags
    mapped: Flags  # its route, or a part of it, is taken from a map

    @classmethod
    def of(cls, sent: ArrayLike, lost: ArrayLike, **columns: ArrayLike) -> Self:
        """Fill in the columns that are not given. Arguments broadcast."""
        defaults: dict[str, Any] = {"sent": 0, "lost": 0, "burst": 0.0, "router": False, "round_trip": False}
        defaults |= {"regularity": 1.0, "silent": False, "part": 0.0, "may_stray": False, "mapped": False}
        given = defaults | columns | {"sent": sent, "lost": lost}
        arrays = (np.asarray(given[name], type(default)) for name, default in defaults.items())
        return cls(*np.broadcast_arrays(*arrays))

    def __len__(self) -> int:
        return len(self.sent)

    def __getitem__(self, chosen: Ints | Flags | slice) -> Self:
        return type(self)(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def distinct(self, *first_columns: Ints) -> tuple[Ints, Ints]:
        """One path of each kind, and every path's kind. Paths of a kind have the same likelihood."""
        varying = [column for column in vars(self).values() if (column != column[0]).any()]
        return distinct(*first_columns, *varying or [self.sent])

    def bursts(self, of_network: float) -> Floats:
        return np.where(self.burst > 0, self.burst, of_network)

    @property
    def worth(self) -> Floats:
        """What each probe is worth beside one of a path whose bursts are not known."""
        return 1 / dispersion(self.bursts(1))

    def learnable(self) -> list[str]:
        """The names of the hyperparameters on which these counts bear, in the order of learning."""
        bearing = {"burst": self.burst == 0, "rationing": self.router, "mute": self.silent}
        several_silent = self.part[self.silent].sum() > 1.5  # one silent host alone is taken to be mute
        bearing["dead"] = (self.lost == self.sent) & ~self.router & (several_silent | ~self.silent)
        return [name for name in BOUNDS if name not in bearing or bearing[name].any()]

    def state_priors(self, hyper: Hyperparameters) -> Floats:
        """States by paths: the weights in the formula above."""
        odds = hyper.mute / (1 - hyper.mute) * np.where(self.round_trip, 1, MUTE_RECEIVERS)
        answers = np.where(self.router, 1 - MUTE_ROUTERS, (1 + odds) ** -self.part)
        is_mute = np.where(self.router, MUTE_ROUTERS, self.silent * (odds / (1 + odds)) ** self.part)
        odds = self.round_trip * RATIONING_HOSTS * hyper.shares[Role.LAST] * self.regularity
        rations = np.where(self.router, hyper.rationing, odds / (1 + odds))
        astray = self.may_stray * np.where(self.mapped, STALE, ASTRAY * hyper.share)
        return np.stack([answers * (1 - rations), answers * rations, is_mute, astray])


class AddlossGrid:
    """The values of z at which an engine needs the likelihood. Each stands for the cell between two edges."""

    def __init__(self, points: Floats, edges: Floats) -> None:
        more = to_loss(np.maximum(edges - points[:, None], 0))
        withheld = np.clip(more, LEAST_WITHHELD, MOST_WITHHELD)
        self._trifle = _even_in_log(more, _LEAST_TRIFLE, LEAST_WITHHELD).T
        self._by_router = _even_in_log(withheld, LEAST_WITHHELD, MOST_WITHHELD).T
        self._by_host = (np.diff(withheld) / (MOST_WITHHELD - LEAST_WITHHELD)).astype(np.float32).T
        self._other_route = _even_in_log(edges, LEAST_ADDLOSS, MOST_ADDLOSS)

    def by_state(self, replies: Replies, log_honest: Floats) -> tuple[Table, Floats]:
        """States by paths by points: the likelihood in each state, from log L at the points.

        Each path's are divided by the peak of its L, and the logs of those peaks are returned too.
        """
        peaks = log_honest.max(axis=1)
        tables = np.zeros((len(State), *log_honest.shape), np.float32)
        honest = np.subtract(log_honest, peaks[:, None], out=tables[State.HONEST])
        np.exp(np.maximum(honest, LEAST_LOG, out=honest), out=honest)
        pinged, dead = replies.round_trip & ~replies.router, replies.lost == replies.sent
        tables[State.RATIONS, replies.router] = honest[replies.router] @ self._by_router
        tables[State.RATIONS, pinged] = honest[pinged] @ self._by_host
        honest[replies.router] += _TRIFLING * (honest[replies.router] @ self._trifle - honest[replies.router])
        tables[State.MUTE, dead] = np.exp(-peaks[dead, None])
        tables[State.ASTRAY, replies.may_stray] = np.cumsum(
            honest[replies.may_stray] * self._other_route, axis=1
        )
        tables[State.ASTRAY, replies.mapped] = tables[State.ASTRAY, replies.mapped, -1:]
        return tables, peaks


def over_states(priors: Floats, by_state: Table) -> Table:
    """Paths by points: the whole likelihood, from `Replies.state_priors` and `AddlossGrid.by_state`."""
    return np.asarray(np.einsum("sp,spz->pz", priors.astype(np.float32), by_state))


def log_ratio(replies: Replies, hyper: Hyperparameters, addloss: Floats, other: Floats) -> float:
    """The log likelihood ratio of a few counts, between two accounts of the addloss on their paths."""
    total = 0.0
    for index, both in enumerate(np.minimum(np.column_stack([addloss, other]), -LEAST_LOG)):
        count = replies[index : index + 1]
        near = to_angle(count.lost / count.sent) + _NEAR / (2 * np.sqrt(count.sent * count.worth))
        angles = np.clip(np.append(near, _EVERYWHERE), 0, _EVERYWHERE[-1])
        points = np.unique(np.append(to_addloss(np.sin(angles) ** 2), both))
        grid = AddlossGrid(points, np.concatenate([[0], (points[:-1] + points[1:]) / 2, [np.inf]]))
        honest = log_likelihood(count.sent, count.lost, points, count.bursts(hyper.burst))
        (likelihood,) = over_states(count.state_priors(hyper), grid.by_state(count, honest[None])[0])
        ours, theirs = np.log(likelihood[points.searchsorted(both)])
        total += float(ours - theirs)
    return total


def _even_in_log(edges: Floats, least: float, most: float) -> Table:
    """The mass between neighbouring edges, of a distribution that is even in the logarithm."""
    return np.asarray(np.diff(np.log(np.clip(edges, least, most))) / np.log(most / least), np.float32)
