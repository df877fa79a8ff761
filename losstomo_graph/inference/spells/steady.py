"""How probes are lost where there is no spell, and so what each loss says for one.

Each path loses probes by Gilbert's chain, as in `bayes.likelihood`: the first of a run with the chance
`onset`, and each further one with the chance `stay`. A spell of level q loses, besides, that share of all
probes. So a probe that was lost with the chance p adds log(q / p + 1 - q) to the log of the likelihood ratio,
and one that arrived adds log(1 - q). Derived here.

The chain is fitted apart from `order.burst_lengths`, which gives a count its variance. A spell is judged on
the tail of the runs, of which a healthy network shows few, and that estimate then makes outages of chance
bursts. So here the other paths' runs count step by step, and the path's own longest, being on trial, is left
out.
"""

import numpy as np

from losstomo_graph.inference.spells.log import Log
from losstomo_graph.support.arrays import Flags, Floats, Ints

DOWN = 0.99  # not 1, since probes at an outage's edges, and clocks, are a little out of order
_COUNTED = 3  # steps of each run that tell of `stay`; more would let outages teach it
_ONSETS, _FITS = 40, 10  # points of the distribution of onsets, and steps in fitting it; more would fit noise
_MOST_STAY = 0.75  # unless it loses more than that: longer bursts on one path are outages, however many
_POOLED = 2.0  # runs' worth of the other paths' `stay`, in each path's own


class SteadyLoss:
    """Each path's chain, fitted to the probes that are in no spell.

    A router's answer shows that the way to it was up. Its silence shows nothing, so `lost` leaves it out.
    """

    def __init__(self, log: Log, withholds: Flags, taken: Flags) -> None:
        self.lost = lost = log.losses[~taken[log.losses] & ~withholds[log.path[log.losses]]]
        self._chance, self._closing = np.ones(len(lost)), np.zeros(len(lost))
        if not len(lost):
            return
        path, size = log.path[lost], len(withholds)
        opens = np.append(True, (np.diff(lost) != 1) | (np.diff(path) != 0))
        ends, run = np.append(opens[1:], True), np.cumsum(opens) - 1
        # Probes that go out in a volley mostly share their fate, so runs are measured in volleys.
        in_volley, volley_goes_on = log.in_volley[lost] & ~opens, log.in_volley[lost + 1]
        volleys = np.cumsum(~in_volley)
        step = np.minimum(volleys - volleys[opens][run], _COUNTED)
        lengths, owner = np.bincount(run[~in_volley]), path[opens]
        runs, longest = np.bincount(owner, minlength=size), np.zeros(size, np.intp)
        np.maximum.at(longest, owner, lengths)
        arrived = np.diff(log.offsets) - np.diff(np.flatnonzero(log.lost | taken).searchsorted(log.offsets))
        onset, pooled = _onsets(runs, arrived * ~withholds), _usual_stays(lengths, owner, size)

        went_on, could_have = (
            np.bincount(owner, np.minimum(lengths - last, _COUNTED), size)
            - np.clip(longest - last, 0, _COUNTED)
            for last in (1, 0)
        )
        stay = (went_on + _POOLED * pooled[:, 0]) / (could_have + _POOLED)
        others = np.bincount(owner, lengths, size) - longest
        stay = np.minimum(stay, np.maximum(_MOST_STAY, others / (others + arrived + 1)))
        # A few short runs do not show that a path has no long ones.
        stays = np.maximum(pooled, np.maximum(stay, onset)[:, None])[path, step - 1]
        shorter = (lengths < longest[owner])[run]
        went_on, could_have = (
            np.bincount(path[each & shorter], minlength=size) for each in (in_volley, volley_goes_on)
        )
        usual = ((went_on / np.maximum(could_have, 1)).sum() + 1) / (np.count_nonzero(could_have) + 2)
        together = ((went_on + _POOLED * usual) / (could_have + _POOLED))[path]

        self._chance = np.select([opens, in_volley], [onset[path], np.maximum(together, usual)], stays)
        goes_on = np.select([volley_goes_on, step == 0], [together, stay[path]], stays)
        self._closing = np.where(ends, -np.log1p(-goes_on), 0)

    def gains(self, level: float, chosen: Ints | slice = slice(None)) -> Floats:
        """The log likelihood ratio of these among `lost`. An outage also explains where a run ends."""
        gain = np.log(level / self._chance[chosen] + (1 - level))
        return np.asarray(gain + self._closing[chosen] * (level == DOWN))


def _usual_stays(lengths: Ints, owner: Ints, size: int) -> Floats:
    """Paths by steps: how often the other paths' runs go on, after one lost probe, after two, and so on.

    Steady loss gives many short runs, and says nothing of how long a burst lasts that has begun.
    """
    reached = np.stack(
        [np.bincount(owner[lengths > step], minlength=size) for step in range(_COUNTED + 1)], 1
    )
    # Each path has one vote, shared among its runs.
    went_on, could_have = (
        each / np.maximum(reached[:, :-1], 1) for each in (reached[:, 1:], reached[:, :-1])
    )
    went_on, could_have = (each.sum(axis=0) - each for each in (went_on, could_have))
    # A step is judged together with the later ones, which have fewer runs.
    went_on, could_have = (each[:, ::-1].cumsum(axis=1)[:, ::-1] for each in (went_on, could_have))
    stays = (went_on + 1) / (could_have + 2)
    # The few runs that get so far may be steady loss, so they cannot lower the chance that none would give.
    stays[:, -1] = np.maximum(stays[:, -1], 1 / 2)
    return np.asarray(np.maximum.accumulate(stays, axis=1))


def _onsets(runs: Ints, arrived: Ints) -> Floats:
    """Each path's mean onset, given all its runs but one and the onsets that all paths show.

    So a few runs are taken for bad luck where most paths are quiet, and many for the path's own rate.
    """
    # Every path gets at least the onset of a quiet one, to which no path adds more than two runs.
    quiet = min((np.minimum(runs, 2).sum() + 1) / (arrived.sum() + 2), DOWN)
    onsets = np.geomspace(quiet, DOWN, _ONSETS)

    def likelihood(count: Ints) -> Floats:
        logs = np.outer(count, np.log(onsets)) + np.outer(np.maximum(arrived - count, 0), np.log1p(-onsets))
        return np.asarray(np.exp(logs - logs.max(axis=1, keepdims=True)))

    seen, prior = likelihood(runs)[arrived > 0], np.ones(_ONSETS)
    for _ in range(_FITS):
        prior = prior * (1 / (seen @ prior) @ seen) + 1 / _ONSETS
    chances = prior * likelihood(np.maximum(runs - 1, 0))
    return np.asarray(chances @ onsets / chances.sum(axis=1))
