"""What holds of nearly all the traces from one source to one target."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby, pairwise, zip_longest
from typing import cast

from losstomo_graph.tracing.traces import Answers, Trace, on_branches

_ODD_SHARE, _ONE_ODD_IN = 0.1, 5  # so many traces may differ and not count, and one may from five on
_MANY = 10  # traces that agree so often would have shown a second member of a balanced stretch


class Gap(Enum):
    __hash__ = object.__hash__  # Enum's own is written in Python, and steps are hashed all the time

    SILENT = "one router that did not answer"
    UNSURE = "a stretch whose routers are not the same for every packet"


class Variation(Enum):
    """Why a stretch is unsure. The value is the name of its stand-in."""

    BALANCED = "load-balanced stretch"
    LOOPING = "looping stretch"
    CHANGING = "changing stretch"


Step = str | Gap


@dataclass(slots=True)
class Consensus:
    """`steps` starts at the source and leaves out the target. No router stands in it twice."""

    steps: tuple[Step, ...]
    reached: bool
    whole: bool
    gaps: bool  # false only if `steps` has none
    flow_known: bool  # its routers are those of the pings, even within a balanced stretch
    variations: tuple[Variation, ...] = ()
    members: frozenset[str] = frozenset()  # routers that only some packets of the traces passed

    @property
    def last_router(self) -> str:
        return next(step for step in reversed(self.steps) if isinstance(step, str))


def consensus_of(traces: Sequence[Trace], same_flow: Sequence[Trace] = ()) -> Consensus:
    """Keep the routers that nearly every trace agrees on. One trace's answer fills another's silence.

    Traces with the flow of the pings outrank the others, and those that arrive outrank those that do not.
    """
    if len(traces) == 1:  # and so nothing to vote on, unless it is unsure of some hop
        answers, reached, whole, plain = traces[0]
        if plain or Gap.UNSURE not in (steps := tuple(_steps(answers))):
            steps = cast("tuple[Step, ...]", answers) if plain else steps
            return Consensus(steps, reached, whole, not plain, bool(same_flow))
    everything = _vote(traces)
    chosen = same_flow if any(trace.whole for trace in same_flow) or not any(t.whole for t in traces) else ()
    steps, variations = _vote(chosen) if 0 < len(chosen) < len(traces) else everything
    seen = {router for trace in set(traces) for router in on_branches(trace.answers)}
    arrived = sum(trace.whole for trace in traces)
    return Consensus(
        steps,
        any(trace.reached for trace in traces),
        arrived > 0,
        Gap in map(type, steps),
        bool(chosen) or arrived >= _MANY,
        variations,
        frozenset(seen.difference(everything[0])),
    )


def _vote(traces: Sequence[Trace]) -> tuple[tuple[Step, ...], tuple[Variation, ...]]:
    whole = any(trace.whole for trace in traces)
    shapes = Counter(trace.answers for trace in traces if trace.whole == whole)
    shortest = min(map(len, shapes))
    votes: Counter[tuple[Step, ...]] = Counter()
    for hops, count in shapes.items():
        # Silence just where another trace met the target is the target's own lost reply.
        votes[tuple(_steps(hops if any(hops[shortest:]) else hops[:shortest]))] += count

    steps: list[Step] = []
    anchors = _anchors(votes)
    for start, stop in pairwise([*anchors, None]):
        assert start is not None
        between = _between(_segments(votes, start, stop), open_ended=stop is None and not whole)
        repeats = any(step in anchors or step in steps for step in between if isinstance(step, str))
        steps += [start, *([Gap.UNSURE] if repeats else between)]
    return merged_gaps(steps), _variations(shapes) if Gap.UNSURE in steps else ()


def merged_gaps(steps: Iterable[Step]) -> tuple[Step, ...]:
    """Silent hops beside an unsure stretch are part of it."""
    runs = (list(run) for _, run in groupby(steps, key=lambda step: isinstance(step, Gap)))
    return tuple(step for run in runs for step in ([Gap.UNSURE] if Gap.UNSURE in run else run))


def _agreed(count: int, total: int) -> bool:
    return total - count <= max(_ODD_SHARE * total, total >= _ONE_ODD_IN)


def _anchors(votes: Counter[tuple[Step, ...]]) -> list[str]:
    """The routers that nearly all traces pass, in their mean order."""
    count: Counter[str] = Counter()
    place: Counter[str] = Counter()
    for steps, times in votes.items():
        for index, step in enumerate(steps):
            if isinstance(step, str):
                count[step] += times
                place[step] += times * index
    agreed = (router for router in count if _agreed(count[router], votes.total()))
    return sorted(agreed, key=lambda router: (place[router] / count[router], router))


def _segments(votes: Counter[tuple[Step, ...]], start: str, stop: str | None) -> Counter[tuple[Step, ...]]:
    """What lies between two routers, or after one, in each trace that has them."""
    found: Counter[tuple[Step, ...]] = Counter()
    for steps, times in votes.items():
        if start in steps and (stop is None or stop in steps):
            first, last = steps.index(start), steps.index(stop) if stop else len(steps)
            found[steps[first + 1 : last] if first < last else (Gap.UNSURE,)] += times
    return found


def _between(segments: Counter[tuple[Step, ...]], open_ended: bool) -> list[Step]:
    if not open_ended:
        lengths: Counter[int] = Counter()
        for steps, times in segments.items():
            lengths[len(steps)] += times
        usual = max(lengths, key=lengths.__getitem__, default=0)
        if not (segments and _agreed(lengths[usual], segments.total())):
            return [Gap.UNSURE]
        segments = Counter({steps: times for steps, times in segments.items() if len(steps) == usual})
    between: list[Step] = []
    for column in zip_longest(*segments, fillvalue=Gap.SILENT):
        answers: Counter[Step] = Counter()
        for step, times in zip(column, segments.values(), strict=True):
            if step is not Gap.SILENT:
                answers[step] += times
        step = max(answers, key=answers.__getitem__, default=Gap.SILENT)
        sure = _agreed(answers[step], answers.total()) and (isinstance(step, Gap) or step not in between)
        between.append(step if sure else Gap.UNSURE)
    return between


def _variations(shapes: Iterable[Answers]) -> tuple[Variation, ...]:
    found = {variation for hops in shapes for variation in _shown(hops)} or {Variation.CHANGING}
    return tuple(variation for variation in Variation if variation in found)


def _shown(hops: Answers) -> Iterator[Variation]:
    if any(on_branches(hops)):
        yield Variation.BALANCED
    routers = [each for each in hops if isinstance(each, str)]
    if len(set(routers)) < len(routers):
        yield Variation.LOOPING


def _steps(hops: Answers) -> list[Step]:
    """Only a router that is alone at its TTL, and no branch elsewhere, is surely passed there."""
    steps: list[Step] = [
        each if isinstance(each, str) else Gap.UNSURE if each else Gap.SILENT for each in hops
    ]
    if Gap.UNSURE not in steps and len({*steps, Gap.SILENT}) == len(steps) - steps.count(Gap.SILENT) + 1:
        return steps  # no branch, and no loop
    on_a_branch = set(on_branches(hops))
    last_seen = {step: index for index, step in enumerate(steps)}
    loop_end = -1
    for index, step in enumerate(steps):
        if index <= loop_end or (index and step in on_a_branch):
            steps[index] = Gap.UNSURE
        if isinstance(step, str):
            loop_end = max(loop_end, last_seen[step])
    return steps
