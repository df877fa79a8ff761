"""The counts that the spell search keeps from round to round, against counting afresh."""

import numpy as np
import pytest

from losstomo_graph.inference.spells.log import Log
from losstomo_graph.inference.spells.tally import Tallies
from losstomo_graph.inference.spells.unclaimed import Unclaimed
from losstomo_graph.support.sparse import Sparse

MEMBERS = [[0, 1, 2, 3], [0, 1], [2], [3]]
WITHHOLDS = np.array([False, True, False, False])


def random_log(rng):
    time = np.sort(rng.integers(0, 60, (4, 50)), axis=1).ravel().astype(float)
    return Log(np.repeat(np.arange(4), 50), time, rng.random(200) < 0.3, np.zeros(4, int))


@pytest.mark.parametrize("seed", range(10))
def test_a_tally_counts_only_the_probes_that_are_left(seed):
    rng = np.random.default_rng(seed)
    log, taken = random_log(rng), np.zeros(200, bool)
    tallies = Tallies(
        Sparse.of_paths(np.arange(0, 9, 2), np.array([0, 1, 0, 1, 0, 2, 0, 3]), 4), log, WITHHOLDS
    )
    for asked in range(1, 5):  # a factor may first come up in any round
        tallies.leave_out(taken)
        for factor, members in enumerate(MEMBERS[:asked]):
            left = np.isin(log.path, members) & ~taken
            losses, arrivals = left & log.lost & ~WITHHOLDS[log.path], log.time[left & ~log.lost]
            times = np.unique(log.time[losses])
            slots = [2 * (times < each).sum() + (each in times) for each in arrivals]
            tally = tallies.of(factor)
            assert sorted(tally.losses) == np.flatnonzero(losses).tolist()
            assert log.time[tally.losses[tally.starts]].tolist() == tally.times.tolist() == times.tolist()
            assert tally.arrived.tolist() == np.bincount(slots, minlength=2 * len(times) + 1).tolist()
        taken |= rng.random(200) < 0.25


@pytest.mark.parametrize("seed", range(5))
def test_a_window_holds_no_probe_that_was_taken(seed):
    rng = np.random.default_rng(seed)
    log = random_log(rng)
    unclaimed = Unclaimed(log, WITHHOLDS)
    for _ in range(4):
        free = (log.time >= 10) & (log.time <= 40) & ~unclaimed.taken
        assert (
            sorted(unclaimed.between(10, 40, [0, 2])) == np.flatnonzero(free & (log.path % 2 == 0)).tolist()
        )
        assert unclaimed.arrivals(10, 40).tolist() == np.bincount(log.path[free & ~log.lost]).tolist()
        tells = (log.time > 20) & ~unclaimed.taken & ~(log.lost & WITHHOLDS[log.path])
        room = [min(log.time[tells & (log.path == path)].min() - 20, log.wait) for path in range(4)]
        assert unclaimed.room(20, 1).tolist() == room
        unclaimed.take(rng.choice(200, 40))
