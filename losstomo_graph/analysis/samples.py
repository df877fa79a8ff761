"""A survey as samples: the probes that met the same factors, with their counts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from operator import attrgetter

import numpy as np

from losstomo_graph.model.evidence import Counts, Observation
from losstomo_graph.model.survey import Hops, MeasuredPath, Survey
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import grouped, numbered, renumbered

_LIKE_SIZES = 200  # bytes; the tools' defaults and headers differ by less

_hops, _runs = attrgetter("hops"), attrgetter("runs")


@dataclass(frozen=True)
class Samples:
    """A column for each trait. The counts are as measured, spells and all."""

    hops: list[Hops]
    sent: Ints
    lost: Ints
    runs: list[Sequence[Observation]]
    replier: Flags  # it ends at a router, which may withhold its replies
    large: Flags
    widest: Ints  # of each path and then each hop count: the sample on its route that meets most factors

    def __len__(self) -> int:
        return len(self.hops)


def large_above(survey: Survey) -> int | None:
    """Where probes differ much in size: the size of the largest small one. The widest gap parts the two."""
    runs = chain.from_iterable(map(_runs, survey.paths))
    sizes = sorted(set(map(attrgetter("size"), runs)) - {None})
    gap, size = max(((larger - size, size) for size, larger in pairwise(sizes)), default=(0, 0))
    return size if gap > _LIKE_SIZES else None


def samples_of(survey: Survey, paths: Sequence[MeasuredPath], small: int | None) -> Samples:
    """Each path is the part of a route that its probes tell of. Those that meet the same are added up."""
    parts = [*paths, *survey.hop_counts]
    replier = np.append(_end_at_routers(survey, paths), np.ones(len(survey.hop_counts), bool))
    given = route = numbered(map(_hops, parts))[1]
    large = np.zeros(len(parts), bool)
    if small is not None:
        parts, origin, large = _by_size(parts, small)
        route, replier = route[origin], replier[origin]

    first, sample = renumbered(*grouped(4 * route + 2 * large + replier))
    leading = list(map(parts.__getitem__, first.tolist()))
    runs = list(map(_runs, leading))
    for index in np.flatnonzero(first[sample] != np.arange(len(parts))).tolist():
        runs[sample[index]] = [*runs[sample[index]], *parts[index].runs]
    sent, lost = np.zeros((2, len(first)), np.intp)
    for total, count in ((sent, "evidence.sent"), (lost, "evidence.lost")):
        np.add.at(total, sample, np.fromiter(map(attrgetter(count), parts), np.intp, len(parts)))

    widest = np.zeros(len(given), np.intp)
    for some in (np.arange(len(first)), np.flatnonzero(large[first])):  # large probes meet all that small do
        widest[route[first[some]]] = some
    return Samples(list(map(_hops, leading)), sent, lost, runs, replier[first], large[first], widest[given])


def _end_at_routers(survey: Survey, paths: Sequence[MeasuredPath]) -> Flags:
    """Which are round trips to a host that other paths pass."""
    if not survey.round_trip:
        return np.zeros(len(paths), bool)
    routers = set(chain.from_iterable(path.hops[1:-1] for path in survey.paths))
    return np.array([path.hops[-1] in routers for path in paths], bool)


def _by_size(paths: Sequence[MeasuredPath], small: int) -> tuple[list[MeasuredPath], Ints, Flags]:
    """Each path's small and large probes apart; the path that each part is of; and which are large."""
    parts: dict[tuple[int, bool], MeasuredPath] = {}
    for index, path in enumerate(paths):
        runs = defaultdict(list)
        for run in path.runs:
            runs[(run.size or 0) > small].append(run)
        if not runs:
            parts[index, False] = path
        for large, some in runs.items():
            parts[index, large] = MeasuredPath(
                path.hops, Counts.total(run.counts for run in some if run.counts), some
            )
    origin, sizes = np.array(list(parts), np.intp).reshape(-1, 2).T
    return list(parts.values()), origin, sizes.astype(bool)
