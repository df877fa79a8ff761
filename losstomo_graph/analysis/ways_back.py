"""Faults that are only where a source's replies begin to take a lossy way back, which no trace shows.

Such faults lose as much as each other, with the same delay and in the same hours, which separate faults
seldom do. They may also match a fault that other sources show. Each account is weighed against separate
faults by

    prior odds * the product, over its members and their sizes, of P(size | one fault) / P(size | two).

For m members among k faults, none of them known to lie on a way back, the prior odds are

    w / (1 - w)^m * P(m) * m! * Gamma(k - m + 1 + a) / Gamma(k + a),

where w is the share of faults that lie on a separate way back, P(m) the chance that the routes join one at m
routers, and a the weight of the prior on the number of faults. An account that wins becomes a factor of the
model, which is then solved again. Derived here.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from losstomo_graph.analysis.faults import Fault
from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.analysis.sightings import NINETY, steps_of
from losstomo_graph.inference.bayes.prior import Role, without_length
from losstomo_graph.inference.spells.search import OUTAGE
from losstomo_graph.model.factor_kinds import SharedWayBack
from losstomo_graph.model.findings import SURE
from losstomo_graph.model.pieces import joined
from losstomo_graph.model.stand_ins import is_varying, is_way_back, shared_way_back_key
from losstomo_graph.model.survey import Hops
from losstomo_graph.support.arrays import Floats

_SEPARATE, _FURTHER_ENTRY, _WEIGHT = 0.25, 0.75, 0.5  # w; P(m + 1) / P(m); and a
# In the logarithm: between two losses that are large enough to be named, two queues, and two views of one.
_LOSSES_APART, _QUEUES_APART, _FINEST = 0.6, 1.8, 0.1
_ON_A_WAY_BACK = 2.0  # the odds that a fault is only the echo of one on a trace towards its source
_OTHER_HOURS, _ONE_STEADY, _SAME_HOURS = 0.01, 0.3, 30.0  # times likelier under one fault; the last at most
_OTHER_LENGTH, _SAME_LENGTH = 3.0, 0.25  # the same, for the length of the way back by the replies' TTLs
_FIRST_TTLS = (64, 128, 255)  # those that hosts give their replies
_SURE = SURE / (1 - SURE)
_MOST_FAULTS = 200  # that are compared, each with each


def shared_ways_back(faults: Sequence[Fault], queues: Sequence[Fault], fit: Fit) -> list[SharedWayBack]:
    """The accounts that are likelier than not, of the lossy places and of those that only queue."""
    if not fit.routed.unknown_way_back.any() or fit.samples.is_cut:
        return []
    return [each for some in (faults, queues) for each in _among(some[:_MOST_FAULTS], fit)]


def _among(faults: Sequence[Fault], fit: Fit) -> Iterator[SharedWayBack]:
    by_size = sorted(faults, key=lambda fault: len(fault.samples))
    left = {id(fault): source for fault in by_size if (source := _one_source(fault, fit))}
    echoes: dict[int, list[tuple[Fault, float]]] = defaultdict(list)
    for fault in (each for each in by_size if id(each) in left and id(each) not in echoes):
        others = [each for each in by_size if _apart(fault, each) and not _is_echo(each, echoes)]
        likeness = [_likeness(fault, each, fit) for each in others]
        # Where many places are plainly at fault, one more is no surprise.
        unlike = sum(each < 1 for each in likeness)
        each_odds = [
            _anchor_odds(each, left[id(fault)], fit) * like / (1 + unlike)
            for each, like in zip(others, likeness, strict=True)
        ]
        if max(each_odds, default=0) > 1:
            echoes[id(others[int(np.argmax(each_odds))])].append((fault, max(each_odds)))
    for anchor in (each for each in faults if id(each) in echoes):
        members = [fault for fault, _ in echoes[id(anchor)]]
        # Where each may be the other's echo, the fault may lie at either.
        rivals = [
            each for each in members if id(anchor) in left and _anchor_odds(each, left[id(anchor)], fit) > 1
        ]
        doubtful = [
            fault for fault, odds in echoes[id(anchor)] if odds < _SURE and not _is_one_of(fault, rivals)
        ]
        yield _account([anchor, *members], _pieces_of([anchor, *rivals], fit), _pieces_of(doubtful, fit))

    last = without_length(fit.problem.role) == Role.LAST
    free = [
        each
        for each in by_size[::-1]
        if id(each) in left and id(each) not in echoes and not _is_echo(each, echoes)
        if not last[each.stretch.likeliest]
    ]
    while free:
        seed, *others = free
        own = [each for each in others if left[id(each)] == left[id(seed)]]
        members, odds = _best_group(seed, own, len(faults), fit)
        if odds > 1:
            source = left[id(seed)]
            entries = _pieces_of(members, fit) if odds < _SURE else ()
            yield _account(members, ((shared_way_back_key(source), source),), entries)
        free = [each for each in others if odds <= 1 or not _is_one_of(each, members)]


def _is_one_of(fault: Fault, some: Sequence[Fault]) -> bool:
    return any(fault is each for each in some)


def _is_echo(fault: Fault, echoes: dict[int, list[tuple[Fault, float]]]) -> bool:
    return any(fault is each for some in echoes.values() for each, _ in some)


def _best_group(seed: Fault, others: Sequence[Fault], faults: int, fit: Fit) -> tuple[list[Fault], float]:
    """The faults that most probably share a way back with this one, and the odds that they do."""
    members, evidence, best = [seed], _by_reply_ttl(seed, fit.samples), ([seed], 0.0)
    gains = [(_likeness(seed, each, fit) * _by_reply_ttl(each, fit.samples), each) for each in others]
    for gain, fault in sorted(gains, key=lambda each: -each[0]):
        if gain > 1 and all(_apart(fault, each) for each in members):
            members, evidence = [*members, fault], evidence * gain
            size = len(members)
            log_prior = (
                math.lgamma(size + 1)
                + math.lgamma(faults - size + 1 + _WEIGHT)
                - math.lgamma(faults + _WEIGHT)
            )
            chance = (1 - _FURTHER_ENTRY) * _FURTHER_ENTRY ** (size - 1)
            odds = _SEPARATE / (1 - _SEPARATE) ** size * chance * math.exp(log_prior) * evidence
            best = max(best, (members, odds), key=lambda each: each[1])
    return best


def _account(members: Sequence[Fault], pieces: tuple[Hops, ...], doubtful: tuple[Hops, ...]) -> SharedWayBack:
    return SharedWayBack(np.unique(np.concatenate([each.samples for each in members])), pieces, doubtful)


def _pieces_of(faults: Sequence[Fault], fit: Fit) -> tuple[Hops, ...]:
    factors = (sorted(each.stretch.factors, key=lambda at: at != each.stretch.likeliest) for each in faults)
    return joined(piece for own in factors for factor in own for piece in fit.factors.pieces(factor))


def _one_source(fault: Fault, fit: Fit) -> str | None:
    """The source of all the probes that met a fault, if there is just one and its ways back are unknown."""
    sources = {fit.samples.hops[each][0] for each in fault.samples.tolist()}
    unknown = (
        fit.routed.unknown_way_back[fault.samples].all() and fault.stretch.likeliest not in fit.factors.only
    )
    return (
        sources.pop()
        if len(sources) == 1 and unknown and not fit.naming.down[fault.stretch.likeliest]
        else None
    )


def _apart(one: Fault, other: Fault) -> bool:
    return not np.isin(one.samples, other.samples).any()


def _anchor_odds(anchor: Fault, source: str, fit: Fit) -> float:
    """The prior odds that a fault of this source's is the echo of another."""
    steps, towards = steps_of(anchor.chances, fit), fit.routed.towards.get(source)
    if not towards or any(map(is_way_back, {key for step in steps for key in step})):
        return 0.0
    if {fit.samples.hops[each][0] for each in anchor.samples.tolist()} == {source}:
        return 0.0  # a link on a source's way out is on none of its ways back
    if any(step in steps or step[:1] in steps for hops in towards for step in pairwise(hops)):
        return _ON_A_WAY_BACK
    if not len(fit.network.links) or np.count_nonzero(~fit.samples.router[anchor.samples]) < 2:
        return 0.0
    # A way back that no trace shows may still cross it, as one link among all that are known.
    return _ON_A_WAY_BACK * min(max(map(len, towards)) / len(fit.network.links), 1)


def _likeness(one: Fault, other: Fault, fit: Fit) -> float:
    """How many times likelier two faults' sizes and hours are if they are one."""
    ratio = _same_hours(one, other, fit)
    if one.only_queues:
        return ratio * _alike(one.level, other.level, _QUEUES_APART)
    if not all(each.parts and each.level[1] >= OUTAGE for each in (one, other)):  # any two outages are alike
        ratio *= _alike(one.level, other.level, _LOSSES_APART)
    if one.queue and other.queue:
        return ratio * _alike(one.queue.level, other.queue.level, _QUEUES_APART)
    return ratio * (_ONE_STEADY if one.queue or other.queue else 1)


def _alike(one: Floats, other: Floats, usually_apart: float) -> float:
    errors = (math.log(high / low) / 2 / NINETY for low, _, high in (one, other))
    error, apart = math.hypot(*errors, _FINEST), math.log(one[1] / other[1])
    wide = math.hypot(error, usually_apart)
    return wide / error * math.exp(((apart / wide) ** 2 - (apart / error) ** 2) / 2)


def _same_hours(one: Fault, other: Fault, fit: Fit) -> float:
    if not (one.parts and other.parts and fit.timing.timeline):
        return _ONE_STEADY if one.parts or other.parts else 1.0
    shared = sum(max(min(a.end, b.end) - max(a.start, b.start), 0) for a in one.parts for b in other.parts)
    least, most = sorted(sum(part.end - part.start for part in each.parts) for each in (one, other))
    start, end = fit.timing.timeline.period
    return float(np.clip((end - start) / most, 1, _SAME_HOURS)) if 2 * shared > least else _OTHER_HOURS


def _by_reply_ttl(fault: Fault, samples: Samples) -> float:
    other = comes_back_another_way(fault.samples[~samples.router[fault.samples]].tolist(), samples)
    return 1.0 if other is None else _OTHER_LENGTH if other else _SAME_LENGTH


def comes_back_another_way(some: Sequence[int], samples: Samples) -> bool | None:
    """Whether most TTLs left in these samples' replies show a way back of another length, if known."""
    other = [
        min((first for first in _FIRST_TTLS if first >= ttl), default=ttl) - ttl
        != len(samples.hops[each]) - 2
        for each in some
        if not any(map(is_varying, samples.hops[each]))
        for ttl in {run.reply_ttl for run in samples.runs[each] if run.reply_ttl}
    ]
    return 2 * sum(other) > len(other) if other else None
