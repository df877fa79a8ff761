"""What holds of nearly all the traces from one source to one target."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby, zip_longest

from losstomo_graph.tracing.traces import Gap, Step, Trace, Variation

_ODD_SHARE, _ONE_ODD_IN = 0.1, 5  # so many traces may differ and not count, and one may from five on


def consensus_of(traces: Sequence[Trace], leading: Sequence[Trace] = ()) -> Trace:
    """The routers that nearly every trace agrees on. One trace's answer fills another's silence.

    If some are `leading`, only they vote. Traces that arrive outrank those that do not.
    """
    if len(traces) == 1 and not traces[0].variations:
        return traces[0]
    everything = _vote(traces)
    steps, variations = _vote(leading) if 0 < len(leading) < len(traces) else everything
    members = frozenset(router for trace in set(traces) for router in trace.members)
    return Trace(
        steps,
        reached=any(trace.reached for trace in traces),
        whole=any(trace.whole for trace in traces),
        gaps=Gap in map(type, steps),
        variations=variations,
        members=members.difference(everything[0]),
    )


def _vote(traces: Sequence[Trace]) -> tuple[tuple[Step, ...], tuple[Variation, ...]]:
    whole = any(trace.whole for trace in traces)
    voters = Counter(trace for trace in traces if trace.whole == whole)
    shortest = min(len(trace.steps) for trace in voters)
    votes: Counter[tuple[Step, ...]] = Counter()
    for trace, count in voters.items():
        # Silence just where another trace met the target is the target's own lost reply.
        ends_in_silence = all(step is Gap.SILENT for step in trace.steps[shortest:])
        votes[trace.steps[:shortest] if ends_in_silence else trace.steps] += count

    steps: list[Step] = []
    anchors = _anchors(votes)
    for start, stop in zip_longest(anchors, anchors[1:]):
        between = _between(_segments(votes, start, stop), open_ended=stop is None and not whole)
        repeats = any(step in anchors or step in steps for step in between if isinstance(step, str))
        steps += [start, *([Gap.UNSURE] if repeats else between)]
    shown = tuple(each for each in Variation if any(each in trace.variations for trace in voters))
    return merged_gaps(steps), (shown or (Variation.CHANGING,)) if Gap.UNSURE in steps else ()


def merged_gaps(steps: Iterable[Step]) -> tuple[Step, ...]:
    """The steps with each unsure stretch, and the silent hops beside it, as one gap."""
    runs = (list(run) for _, run in groupby(steps, key=lambda step: isinstance(step, Gap)))
    return tuple(step for run in runs for step in ([Gap.UNSURE] if Gap.UNSURE in run else run))


def _agreed(count: int, total: int) -> bool:
    return total - count <= max(_ODD_SHARE * total, 1 if total >= _ONE_ODD_IN else 0)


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
    """The steps that nearly all segments agree on. Unless `open_ended`, they must agree in length too."""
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
