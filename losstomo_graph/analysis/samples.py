"""A survey as samples: the probes that met the same factors, with their counts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, compress, pairwise
from operator import attrgetter, itemgetter

import numpy as np

from losstomo_graph.model.evidence import Counts, Observation
from losstomo_graph.model.survey import Hops, MeasuredPath, Survey
from losstomo_graph.support.arrays import Flags, Ints, grouped, numbered, renumbered

_LIKE_SIZES = 200  # bytes; the tools' defaults and headers differ by less

_runs = attrgetter("runs")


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
    hops = list(map(attrgetter("hops"), parts))
    replier = np.arange(len(parts)) >= len(paths)
    if survey.round_trip:
        middles = map(itemgetter(slice(1, -1)), map(attrgetter("hops"), survey.paths))
        routers = set(chain.from_iterable(middles))
        replier |= np.fromiter(map(routers.__contains__, map(itemgetter(-1), hops)), bool, len(hops))
    given = route = numbered(hops)[1]
    large = np.zeros(len(parts), bool)
    if small is not None:
        split = [(index, *each) for index, part in enumerate(parts) for each in _by_size(part, small)]
        at, large = (
            np.array([each[0] for each in split], np.intp),
            np.array([each[1] for each in split], bool),
        )
        parts, route, replier = [each[2] for each in split], route[at], replier[at]
        hops = [part.hops for part in parts]

    first, sample = renumbered(*grouped(4 * route + 2 * large + replier))
    opens = np.zeros(len(parts), bool)
    opens[first] = True
    runs = list(compress(map(_runs, parts), opens.tolist()))
    for index in np.flatnonzero(~opens).tolist():
        runs[sample[index]] = [*runs[sample[index]], *parts[index].runs]
    counts = list(map(attrgetter("evidence"), parts))
    sent, lost = np.zeros((2, len(first)), np.intp)
    for total, name in ((sent, "sent"), (lost, "lost")):
        np.add.at(total, sample, np.fromiter(map(attrgetter(name), counts), np.intp, len(counts)))

    # Large probes meet all that small ones do.
    widest, large = np.zeros(len(given), np.intp), large[first]
    np.maximum.at(widest, route[first], np.arange(len(first)) + len(first) * large)
    hops = list(compress(hops, opens.tolist()))
    return Samples(hops, sent, lost, runs, replier[first], large, widest[given] % max(len(first), 1))


def _by_size(path: MeasuredPath, small: int) -> Iterator[tuple[bool, MeasuredPath]]:
    runs = defaultdict(list)
    for run in path.runs:
        runs[(run.size or 0) > small].append(run)
    for large, some in runs.items():
        yield large, MeasuredPath(path.hops, Counts.total(run.counts for run in some if run.counts), some)
    if not runs:
        yield False, path
