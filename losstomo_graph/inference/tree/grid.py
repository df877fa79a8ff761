"""The values that a node's addloss from the root may take, placed where the counts can tell them apart.

The work is done on the angle `arcsin(sqrt(loss))`, where n probes have the same standard error,
`1 / (2 sqrt(n))`, at any loss. Near an angle that m paths saw, the points have a density in proportion to

    sqrt(their probes) / m ** (1/4),

which lies between what one of them resolves and what they would together. Fitting a grid costs a sort of the
paths. Derived here.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from losstomo_graph.inference.bayes.likelihood import dispersion, log_likelihood
from losstomo_graph.inference.bayes.replies import Replies
from losstomo_graph.support.arrays import Floats, to_addloss, to_angle

_FEWEST_POINTS, _MOST_POINTS = 48, 160  # fewer would save no time, and a pass costs their square
# Each count asks for two windows, as (standard errors on each side, points for every two of them).
# The wider one serves bursty loss, which strays further.
_WINDOWS = ((4, 1.7), (12, 0.3))
_EVERYWHERE = 8  # points per unit of angle, for the losses that no count is near
_PER_LOG = 3  # points for each factor e in the angle, so that the background is resolved at any size
_SLACK = 1.5  # a grid gets this much more than is asked for, and may do with as much less
_SHORT_COUNT, _SHORTER = 1000, 3  # long counts are cut by this factor at a time, until they are short
_FEW_PROBES = 10  # added to all probes, so that a handful still resolve small losses
_EVEN_CELLS, _LOG_CELLS, _SMALL_ANGLE = 2000, 500, 0.1  # the density is summed on cells far finer than a grid
_NEARLY_ALL, _ALL = 10, 1e3  # addlosses that end the last finite cell and the infinite one


def _angle_to_addloss(angle: Floats) -> Floats:
    return np.asarray(np.log1p(np.tan(angle) ** 2))


@dataclass(frozen=True)
class Grid:
    """Rising angles from no loss to total loss. The last point stands for infinite addloss."""

    angle: Floats

    def __len__(self) -> int:
        return len(self.angle)

    @cached_property
    def addloss(self) -> Floats:
        """The addloss of every point but the last."""
        return _angle_to_addloss(self.angle[:-1])

    @cached_property
    def edges(self) -> Floats:
        """The addloss at which each point's cell starts, and the last ends. The last two are stand-ins."""
        middles = _angle_to_addloss((self.angle[:-2] + self.angle[1:-1]) / 2)
        return np.concatenate([[0], middles, [2 * self.addloss[-1] + _NEARLY_ALL, _ALL]])

    @cached_property
    def points(self) -> Floats:
        """The addloss of every point, with a finite stand-in for the last."""
        return np.append(self.addloss, _ALL / 2)

    @cached_property
    def distances(self) -> Floats:
        """The addloss from each finite point (row) to each other (column)."""
        return self.addloss - self.addloss[:, None]

    def spacing(self, angle: Floats) -> Floats:
        return np.asarray(np.interp(angle, self.angle, np.gradient(self.angle)))

    def log_likelihoods(self, replies: Replies, burst: float) -> Floats:
        """Counts by points: the log-likelihood of an honest count, where `burst` is the network's.

        A count too sharp for the grid is blurred, or rounding would pass for loss.
        """
        sent, lost, bursts = replies.sent, replies.lost, replies.bursts(burst)
        table = log_likelihood(sent[:, None], lost[:, None], self.points, bursts[:, None])
        sharpness = 2 * sent * self.spacing(to_angle(lost / sent)) ** 2 / dispersion(bursts)
        sharp = np.flatnonzero(sharpness > 1)
        if len(sharp):
            seen = to_addloss(lost / sent)[sharp]
            peak = log_likelihood(sent[sharp], lost[sharp], seen, bursts[sharp])[:, None]
            blur = sharpness[sharp, None]
            table[sharp] = peak + (table[sharp] - peak) / blur - np.log(blur) / 2
        return table


def fit_grid(replies: Replies, most_points: int = _MOST_POINTS) -> Grid:
    """A grid for these paths. If they ask for too many points, the longest counts are treated as shorter."""
    sent = replies.sent * replies.worth
    # A router's count is summed over many routes and may be withheld, so it asks for no finer grid.
    sent = np.where(replies.router, np.minimum(sent, np.median(sent)), sent)
    seen = to_angle(replies.lost / replies.sent)
    near_zero = 1 / np.sqrt(sent.sum(dtype=np.float64) + _FEW_PROBES)
    mesh = np.concatenate(
        [
            np.linspace(0, np.pi / 2, _EVEN_CELLS),
            np.geomspace(near_zero * _SMALL_ANGLE, _SMALL_ANGLE, _LOG_CELLS),
        ]
    )
    longest = float(sent.max())
    while True:
        probes = np.minimum(sent, longest)
        widths = [errors / 2 / np.sqrt(probes) for errors, _ in _WINDOWS]
        ends = np.concatenate([mesh, *(seen + side * each for each in widths for side in (-1, 1))])
        breaks = np.unique(np.clip(ends, 0, np.pi / 2))
        middles = (breaks[:-1] + breaks[1:]) / 2
        density = _EVERYWHERE + _PER_LOG / (middles + near_zero)
        for each, (_, weight) in zip(widths, _WINDOWS, strict=True):
            density += weight * _density(middles, seen - each, seen + each, probes)
        wanted = np.append(0, np.cumsum(density * np.diff(breaks)))
        if wanted[-1] <= _SLACK * most_points or longest <= _SHORT_COUNT:
            break
        longest /= _SHORTER
    points = int(np.clip(_SLACK * wanted[-1], _FEWEST_POINTS, most_points))
    return Grid(np.interp(np.linspace(0, wanted[-1], points), wanted, breaks))


def _density(angle: Floats, starts: Floats, ends: Floats, probes: Floats) -> Floats:
    """Points per unit of angle: more where paths agree, since they may pool their probes on one link."""
    opened, closed = np.searchsorted(angle, starts), np.searchsorted(angle, ends)

    def total(weights: Floats | None) -> Floats:
        changes = np.bincount(opened, weights, len(angle) + 1) - np.bincount(closed, weights, len(angle) + 1)
        return np.maximum(np.cumsum(changes[:-1], dtype=np.float64), 0)

    return np.asarray(np.sqrt(total(probes)) / np.maximum(total(None), 1) ** 0.25)
