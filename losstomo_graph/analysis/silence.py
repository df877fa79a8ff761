"""Targets that never answered: hosts that ignore probes, or a fault that cuts several of them off.

One silent host proves nothing, since many ignore probes. Where k of them lie behind one link or router that
nothing else got past, the chance that it is down is

    _DOWN / (_DOWN + deaf ** k)

with `deaf` the share of the other hosts that never answer.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from losstomo_graph.inference.bayes.naming import FEWEST_LOST
from losstomo_graph.model.survey import Hops, MeasuredPath, Survey

_DOWN = 0.03  # with a tenth of hosts deaf, this puts the line between one silent host and two
_DEAF, _DEAF_WEIGHT = 0.1, 10  # the usual share of such hosts, and how many hosts' worth it counts for
_BY_CHANCE = 0.01  # silence that the loss on the way would give more often is a count like any other


@dataclass(frozen=True)
class Silence:
    unanswered: dict[
        Hops, int
    ]  # each path to a host that shows no fault, and the place of its last working router
    cut_off: dict[
        Hops, float
    ]  # each path behind a fault, and how sure it is that its hosts are not just deaf


def silence_of(survey: Survey, paths: Sequence[MeasuredPath], min_probability: float) -> Silence:
    live = [path for path in (*paths, *survey.hop_counts) if not path.dead]
    # A host that answered anyone is not deaf, and a router's silence is that of any replier.
    heard = {path.hops[-1] for path in live}
    heard |= {key for path in survey.paths for key in path.hops[1:-1] if survey.round_trip}
    sent: Counter[Hops] = Counter()
    lost: Counter[Hops] = Counter()
    for path in paths:
        if (counts := path.counts) and not path.dead:
            sent.update(dict.fromkeys(pairwise(path.hops), counts.sent))
            lost.update(dict.fromkeys(pairwise(path.hops), counts.lost))
    working = {step for path in live for step in pairwise(path.hops)}
    working |= {step for path in paths for step in pairwise(path.hops[: survey.last_answer(path) + 1])}

    silent = []
    for path in paths:
        if path.dead and path.counts and path.hops[-1] not in heard:
            shared = next((step for step in reversed(list(pairwise(path.hops))) if sent[step]), ())
            usual = lost[shared] / max(sent[shared], 1)
            if path.counts.sent >= FEWEST_LOST and usual**path.counts.sent < _BY_CHANCE:
                silent.append(path.hops)

    left = {start for start, _ in working}
    behind: dict[Hops, list[Hops]] = defaultdict(list)
    for hops in silent:
        for step in pairwise(hops):
            for place in [step] * (step not in working) + [step[:1]] * (step[0] not in left):
                behind[place].append(hops)
    hosts, deaf = len({path.hops[-1] for path in paths}), len({hops[-1] for hops in silent})
    cut_off: dict[Hops, float] = {}
    for some in sorted(behind.values(), key=len, reverse=True):
        some = [hops for hops in some if hops not in cut_off]
        if (count := len({hops[-1] for hops in some})) > 1:
            share = (deaf - count + _DEAF * _DEAF_WEIGHT) / (hosts - count + _DEAF_WEIGHT)
            if (chance := _DOWN / (_DOWN + share**count)) >= min_probability:
                cut_off |= dict.fromkeys(some, chance)
                hosts, deaf = hosts - count, deaf - count
    unanswered = {
        hops: max((place for place, step in enumerate(pairwise(hops), 1) if step in working), default=0)
        for hops in silent
        if hops not in cut_off
    }
    return Silence(unanswered, cut_off)
