"""A survey as samples: the probes of one class that went one way to one responder, with their counts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from losstomo_graph.model.evidence import Counts, Flow, Observation
from losstomo_graph.model.factor_kinds import ProbeClass, SharedWayBack
from losstomo_graph.model.survey import Hops, MeasuredPath, Survey, Unseen, unseen_before
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import distinct, numbered, renumbered

_SMALL = 256  # bytes. The tools' own sizes lie below this, and no link tells them apart


@dataclass(frozen=True, kw_only=True)
class Samples:
    """One entry for each sample. The counts are as measured, spells and all."""

    hops: list[Hops]
    unseen: list[tuple[Unseen, ...]]
    sent: Ints
    lost: Ints
    runs: list[Sequence[Observation]]
    router: Flags  # its responder is a router, and not a host
    classes: dict[ProbeClass, Flags]  # the samples in each class that a factor may hit alone
    route: Ints  # samples with the same hops have the same number
    route_of_given: Ints  # that number for each of the paths that were given, and then each hop count
    # By link, the samples that were sent after it went dark, and may have gone round it.
    after_dark: dict[tuple[str, str], Flags] = field(default_factory=dict)
    rerouted: float = 0.5  # the chance that one of those did, and that the link did not just come back
    across_outage: Flags | bool = False  # its probes have no times, and may have met such an outage
    ways_back: Sequence[SharedWayBack] = ()

    def __len__(self) -> int:
        return len(self.hops)

    @property
    def is_cut(self) -> bool:
        """Whether some paths were cut in two at an outage."""
        return not isinstance(self.across_outage, bool)

    def chosen(self, some: Ints) -> "Samples":
        each = some.tolist()
        return replace(
            self,
            hops=[self.hops[at] for at in each],
            unseen=[self.unseen[at] for at in each],
            runs=[self.runs[at] for at in each],
            sent=self.sent[some],
            lost=self.lost[some],
            router=self.router[some],
            route=self.route[some],
            classes={kind: has[some] for kind, has in self.classes.items()},
        )

    def protocol(self, sample: int) -> str | None:
        """A sample's protocol, if the survey has more than one."""
        return next(
            (kind.protocol for kind, has in self.classes.items() if kind.protocol and has[sample]), None
        )


def size_limits(survey: Survey) -> list[int]:
    """The sizes in bytes that part the probes into classes: that of each class but the largest."""
    runs = chain.from_iterable(map(attrgetter("runs"), survey.paths))
    sizes = sorted(set(map(attrgetter("size"), runs)) - {None})
    small = [size for size in sizes if size <= _SMALL]
    return [*small[-1:], *sizes[len(small) :]][:-1]


def samples_of(survey: Survey, paths: Sequence[MeasuredPath]) -> Samples:
    """The samples of these paths of a survey, of its hop counts, and of its traces that stopped short."""
    given = [*paths, *survey.hop_counts]
    parts = [*given, *_last_answers(survey, paths)]
    router = np.append(_end_at_routers(survey, paths), np.ones(len(parts) - len(paths), bool))
    route = numbered(map(attrgetter("hops"), parts))[1]
    route_of_given = route[: len(given)]
    parts, origin, kind, classes = _by_class(survey, parts)
    route, router = route[origin], router[origin]

    first, sample = renumbered(*distinct(route, kind, router))
    runs = [parts[index].runs for index in first.tolist()]
    for index in np.flatnonzero(first[sample] != np.arange(len(parts))).tolist():
        runs[sample[index]] = [*runs[sample[index]], *parts[index].runs]
    sent, lost = np.zeros((2, len(first)), np.intp)
    for total, count in ((sent, "evidence.sent"), (lost, "evidence.lost")):
        np.add.at(total, sample, np.fromiter(map(attrgetter(count), parts), np.intp, len(parts)))
    return Samples(
        hops=[parts[index].hops for index in first.tolist()],
        unseen=[parts[index].unseen for index in first.tolist()],
        sent=sent,
        lost=lost,
        runs=runs,
        router=router[first],
        classes={name: members[kind[first]] for name, members in classes.items()},
        route=route[first],
        route_of_given=route_of_given,
    )


def _last_answers(survey: Survey, paths: Sequence[MeasuredPath]) -> list[MeasuredPath]:
    """Where nothing reached a target, the last router that answered the trace: one probe that came back."""
    unreached = {key for key, label in survey.labels.items() if label.unreached_from}
    last = ((path, survey.last_answer(path)) for path in paths if path.hops[-1] in unreached)
    ways = {path.hops[: place + 1]: unseen_before(path.unseen, place) for path, place in last if place}
    counted = {hop.hops for hop in survey.hop_counts if not hop.dead} if unreached else ()
    return [MeasuredPath(way, Counts(1, 0), (), unseen) for way, unseen in ways.items() if way not in counted]


def _end_at_routers(survey: Survey, paths: Sequence[MeasuredPath]) -> Flags:
    """Which of these paths are round trips to a host that others pass, and that sends no probes itself."""
    if not survey.round_trip:
        return np.zeros(len(paths), bool)
    routers = set(chain.from_iterable(path.hops[1:-1] for path in survey.paths))
    routers -= {path.hops[0] for path in survey.paths}
    return np.array([path.hops[-1] in routers for path in paths], bool)


class _Split(NamedTuple):
    parts: list[MeasuredPath]  # each holds the probes of one size and protocol
    origin: Ints  # the path that each part is of
    kind: Ints  # a number for its size and protocol
    classes: dict[ProbeClass, Flags]  # the kinds in each class


def _by_class(survey: Survey, paths: list[MeasuredPath]) -> _Split:
    """Each path's probes by size and protocol. Probes that name neither are taken for small pings."""
    limits = size_limits(survey)
    flows = set(map(attrgetter("flow"), chain.from_iterable(map(attrgetter("runs"), survey.paths))))
    protocols: list[Flow] = sorted({flow or "icmp" for flow in flows})
    if len(protocols) < 2:
        protocols = []
    if not (limits or protocols):
        return _Split(paths, np.arange(len(paths)), np.zeros(len(paths), np.intp), {})

    parts: dict[tuple[int, tuple[int, str]], MeasuredPath] = {}
    for index, path in enumerate(paths):
        by_kind = defaultdict(list)
        for run in path.runs:
            limits_exceeded = sum((run.size or 0) > limit for limit in limits)
            by_kind[limits_exceeded, run.flow if protocols and run.flow else "icmp"].append(run)
        if not by_kind:
            parts[index, (0, "icmp")] = path
        for own, runs in by_kind.items():
            counts = Counts.total(run.counts for run in runs if run.counts)
            parts[index, own] = MeasuredPath(path.hops, counts, runs, path.unseen)
    kinds, kind = numbered(own for _, own in parts)
    exceeded, protocol = map(np.array, zip(*kinds, strict=True))
    classes = {ProbeClass(above_size=limit): exceeded > place for place, limit in enumerate(limits)}
    classes |= {ProbeClass(protocol=name): protocol == name for name in protocols}
    return _Split(list(parts.values()), np.array([index for index, _ in parts]), kind, classes)
