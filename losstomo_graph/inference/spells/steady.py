"""How probes are lost where there is no spell, and so what each loss says for one.

Each path loses probes by Gilbert's chain, as in `bayes.likelihood`: the first of a run with the chance
`onset`, and each further one with the chance `stay`. Both are estimated without the path's longest run,
since that is the one on trial. A spell of level q loses, besides, that share of all probes. So a probe that
was lost with the chance p adds log(q / p + 1 - q) to the log of the likelihood ratio, and one that arrived
adds log(1 - q). Derived here.
"""

import numpy as np

from losstomo_graph.inference.order import UNENDED_BURST, Runs
from losstomo_graph.inference.spells.log import Log
from losstomo_graph.support.arrays import Flags, Floats, Ints

DOWN = 0.99  # not 1, since probes at an outage's edges, and clocks, are a little out of order
_ONSETS, _FITS = 40, 10  # points of the distribution of onsets, and steps in fitting it; more would fit noise
_LONGEST_BURST = 4  # on average. Longer runs on one path are outages, however many there are
_POOLED = 2.0  # volleys' worth of the other paths' figure, in each path's own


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
        lengths, owner = np.bincount(run[~in_volley]), path[opens]
        arrived = np.diff(log.offsets) - np.diff(np.flatnonzero(log.lost | taken).searchsorted(log.offsets))

        by_length = np.lexsort((lengths, owner))
        shorter = np.ones(len(lengths), bool)
        shorter[by_length[np.append(np.diff(owner) != 0, True)]] = False
        onset = _onsets(np.bincount(owner, minlength=size), arrived * ~withholds)
        stay = np.maximum(_stays(Runs(lengths[shorter], owner[shorter], arrived + 1)), onset)[path]
        went_on, could_have = (
            np.bincount(path[each & shorter[run]], minlength=size) for each in (in_volley, volley_goes_on)
        )
        usual = ((went_on / np.maximum(could_have, 1)).sum() + 1) / (np.count_nonzero(could_have) + 2)
        together = ((went_on + _POOLED * usual) / (could_have + _POOLED))[path]

        self._chance = np.select([opens, in_volley], [onset[path], np.maximum(together, usual)], stay)
        self._closing = np.where(ends, -np.log1p(-np.where(volley_goes_on, together, stay)), 0)

    def gains(self, level: float, chosen: Ints | slice = slice(None)) -> Floats:
        """The log likelihood ratio of these among `lost`. An outage also explains where a run ends."""
        gain = np.log(level / self._chance[chosen] + (1 - level))
        return np.asarray(gain + self._closing[chosen] * (level == DOWN))


def _stays(runs: Runs) -> Floats:
    """Each path's chance that a run goes on. A few short runs do not show that it has no long ones."""
    stay = 1 - (1 - runs.loss) / runs.bursts()
    return np.asarray(np.clip(stay, 1 - 1 / UNENDED_BURST, np.maximum(1 - 1 / _LONGEST_BURST, runs.loss)))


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
