"""What is believed before any count is seen: of a factor, of a responder, and of the hyperparameters.

A factor is lossy with chance `share`. A clean link still loses a little: its addloss has a mean of
`background` for each physical link in it, and a `tail` of some length. A lossy factor is dead, or has an
addloss near `typical`, or has one of any size at all. Above the `floor`,

    P(addloss > x | lossy) = dead + (1 - dead) * ((1 - ANY_SIZE) * S(x) / S(floor) + ANY_SIZE * U(x)),
    S(x) = 1 / (1 + (x / typical) ** (1 / spread)),

and U falls evenly in log x, from 1 at the floor to 0 at `MOST_ADDLOSS`. Each value costs O(1).

That few links are lossy, and that addloss adds along a path, is the model of Arya and Veitch
(arXiv 1108.1377). S is the log-logistic distribution, as in the documentation of `scipy.stats.fisk`. The
mixture and the hyperprior are chosen here.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from losstomo_graph.inference.bayes.background import Background
from losstomo_graph.support.arrays import Floats, Ints

MOST_SHARE = 0.4  # under a half, so a link of which nothing is known is never named
WHOLE_SHARE = 0.25  # a router fails as a whole less often than one of its links does
ANY_SIZE = 0.1  # the share of live lossy factors that are unlike the typical one
LEAST_ADDLOSS = 1e-5  # one probe in 100,000: less is never called lossy
MOST_ADDLOSS = 7.0  # 99.9% loss
ABOVE_BACKGROUND = 5  # times its mean, which under 1% of clean links reach; a long tail raises the floor
MUTE_ROUTERS = 0.1
ASTRAY = 1e-3  # how often a path's probes went another way, as a multiple of `share`
STALE = 1e-3  # how often they did where a map gives the route, which may be out of date
MUTE_RECEIVERS = 0.3  # times a pinged host's odds: one that counts what arrives is mute only if it is off
RATIONING_HOSTS = 0.02  # how often a host rations, as a multiple of how often its last link is lossy
RATIONING_LAST_ROWS = 50  # times that, where a report seems to end at a router: as often as the link loses
_LONGEST = 6  # links in a factor that count; each length is one more table for the engines

# The hyperprior. Each of these is the standard deviation of a hyperparameter's logarithm.
BACKGROUND_DEVIATION = 2.0
_TYPICAL_DEVIATION = 1.5  # 0.1% to 30% lies within two of them
_SPREAD_DEVIATION = 0.4  # so that two or three like losses do not make all others unlikely
_TAIL_DEVIATION = 0.5  # all tails within the bounds stay plausible
# Beta distributions, as the powers of x and of 1 - x in a density over log x.
# Each order of magnitude of the share is three times as likely as the one below, up to a few in a hundred.
# So one fault on a short route does not make a second likely.
_SHARE_POWERS = (0.5, 10)
_QUIET = 0.04  # weight on every order of magnitude of the share: many networks have no lossy link at all
_DEAD_POWERS = (1, 1)  # a third, with the weight of three lossy links
_RATIONING_POWERS = (5 / 3, 10 / 3)  # a third, with the weight of five routers
_MUTE_POWERS = (1, 9)  # a tenth, with the weight of ten hosts
# Two powers of the burst, as (weight, power), since loss is independent a little more often than not.
_BURST_POWERS = ((6, -10), (0.3, -0.75))
_EDGE_POWER = 1.5  # Student's t for log `edge`, whose long tails let all the loss lie on last links


class Role(IntEnum):
    """What a factor is to the prior. Each role has its own share of lossy factors."""

    SHARED = 0  # a link that is not the last
    LAST = 1  # a receiver's own link
    WHOLE = 2  # a router or a group of links as a whole, or a link for one class of probes
    NEVER = 3  # never lossy, such as the leaf that carries the count of a path that ends within a tree


def with_length(role: Ints, links: Ints) -> Ints:
    """Roles that also hold each factor's number of links, each of which is one more chance to be lossy.

    >>> codes = with_length(np.array([Role.SHARED] * 2), np.array([1, 2]))
    >>> Hyperparameters(share=0.1).shares[codes].round(2).tolist()
    [0.1, 0.19]
    """
    return role + len(Role) * (np.clip(links, 1, _LONGEST) - 1)


def without_length(role: Ints) -> Ints:
    return role % len(Role)


def lossy_share(prior: Floats, role: Ints, hyper: "Hyperparameters") -> float:
    """The mean prior of the links. If the model holds none, it is the share itself."""
    of_links = prior[without_length(role) <= Role.LAST]
    return float(of_links.mean()) if len(of_links) else hyper.share


@dataclass(frozen=True)
class Hyperparameters:
    """The defaults are a network that mostly works. They are where learning starts.

    >>> Hyperparameters(typical=0.05, dead=0).lossy_above([0, 0.05]).round(1).tolist()
    [1.0, 0.5]
    """

    share: float = 0.02
    typical: float = 0.02  # the median of a log-logistic distribution
    spread: float = 0.45  # its scale: half of its mass is within a factor 3 ** spread of the median
    dead: float = 0.02  # the share of lossy factors that lose everything
    background: float = 3e-5
    tail: float = 1.2  # see `Background`
    burst: float = 1.0  # the mean number of probes lost together, on paths that do not show their own
    edge: float = 1.0  # how many times as often a receiver's own link is lossy as a shared one
    rationing: float = 1 / 3  # the share that ration, of the routers that answer at all
    mute: float = 0.1  # the share of hosts that answer nothing

    @cached_property
    def shares(self) -> Floats:
        """The chance that a factor is lossy, by its `Role` and length."""
        shared, last = (min(self.share * self.edge**power, MOST_SHARE) for power in (-0.5, 0.5))
        first_link = np.array([shared, last, WHOLE_SHARE * shared, 0])
        # Of a receiver's own chain, only one link is the last.
        further_links = np.outer(range(_LONGEST), [1, 1, 0, 0])
        lossy = 1 - (1 - first_link) * (1 - shared) ** further_links
        return np.asarray(np.minimum(lossy, MOST_SHARE).ravel())

    @cached_property
    def clean(self) -> Background:
        return Background(self.background, self.tail)

    @cached_property
    def high_background(self) -> float:
        """Where the tail starts: as many medians out as the floor is under an exponential background."""
        return max(LEAST_ADDLOSS, ABOVE_BACKGROUND * float(self.clean.exceeded_with(0.5)) / math.log(2))

    @cached_property
    def floor(self) -> float:
        """The least addloss that counts as lossy."""
        return max(self.high_background, float(self.clean.exceeded_with(math.exp(-ABOVE_BACKGROUND))))

    def lossy_above(self, addloss: ArrayLike) -> Floats:
        """The chance that a lossy factor's addloss exceeds this one. It falls from 1 to `dead`."""
        log_addloss = np.log(np.maximum(addloss, self.floor))
        log_floor, log_most = math.log(self.floor), math.log(MOST_ADDLOSS)
        odds_below = np.exp((log_addloss - math.log(self.typical)) / self.spread)
        near_typical = (1 + (self.floor / self.typical) ** (1 / self.spread)) / (1 + odds_below)
        any_size = np.maximum(log_most - log_addloss, 0) / (log_most - log_floor)
        return np.asarray(self.dead + (1 - self.dead) * ((1 - ANY_SIZE) * near_typical + ANY_SIZE * any_size))

    def log_hyperprior(self) -> float:
        """A weak belief about the hyperparameters, as a density over their logarithms, less a constant."""

        def normal(name: str, deviation: float) -> float:
            return -((math.log(getattr(self, name) / getattr(Hyperparameters, name)) / deviation) ** 2) / 2

        def beta(share: float, powers: tuple[float, float]) -> float:
            return powers[0] * math.log(share) + powers[1] * math.log1p(-share)

        return (
            math.log(self.share ** _SHARE_POWERS[0] + _QUIET)
            + _SHARE_POWERS[1] * math.log1p(-self.share)
            + normal("typical", _TYPICAL_DEVIATION)
            + normal("spread", _SPREAD_DEVIATION)
            + normal("background", BACKGROUND_DEVIATION)
            + normal("tail", _TAIL_DEVIATION)
            + math.log(sum(weight * self.burst**power for weight, power in _BURST_POWERS))
            - _EDGE_POWER * math.log1p(math.log(self.edge) ** 2)
            + beta(self.dead, _DEAD_POWERS)
            + beta(self.rationing, _RATIONING_POWERS)
            + beta(self.mute, _MUTE_POWERS)
        )


# In the order in which they are learned.
BOUNDS = {
    "burst": (1.0, 100.0),  # a longer one is an outage
    "mute": (1e-4, 0.95),
    "rationing": (1e-3, 0.95),
    "background": (1e-9, 5e-3),  # more would hide real faults
    "tail": (1 / math.e, 2.5),  # from uniform; at e the distribution would have no mean
    "share": (1e-6, MOST_SHARE),  # from one link in the largest map
    "typical": (1e-3, 3.0),  # 0.1% to 95% loss
    "spread": (0.2, 1.5),  # from losses that are much alike, to ones that span orders of magnitude
    "edge": (1e-3, 1e3),  # enough for all the loss to lie on one kind of link
    "dead": (0.01, 0.95),  # neither kind is ever ruled out
}
