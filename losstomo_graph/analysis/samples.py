"""A survey as samples: the probes that met the same factors, with their counts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from losstomo_graph.model.evidence import Counts, Observation
from losstomo_graph.model.survey import Hops, MeasuredPath, Survey

_LIKE_SIZES = 200  # bytes; the tools' defaults and headers differ by less


@dataclass(slots=True)
class Sample:
    hops: Hops
    sent: int
    lost: int
    runs: Sequence[Observation]
    replier: bool  # it ends at a router, which may withhold its replies
    large: bool


def large_above(survey: Survey) -> int | None:
    """Where probes differ much in size: the size of the largest small one. The widest gap parts the two."""
    sizes = sorted({run.size for path in survey.paths for run in path.runs if run.size is not None})
    gap, size = max(((larger - size, size) for size, larger in pairwise(sizes)), default=(0, 0))
    return size if gap > _LIKE_SIZES else None


def samples_of(survey: Survey, paths: Iterable[tuple[Hops, MeasuredPath]], small: int | None) -> list[Sample]:
    """Each path comes with the part of it that its probes tell of. Those that meet the same are added up."""
    routers: set[str] = set()
    if survey.round_trip:
        routers.update(chain.from_iterable(path.hops[1:-1] for path in survey.paths))
    ends = [(hops, path, hops[-1] in routers) for hops, path in paths]
    ends += [(hop.hops, hop, True) for hop in survey.hop_counts]
    parts = [
        Sample(hops, counts.sent, counts.lost, runs, replier, large)
        for hops, path, replier in ends
        for large, counts, runs in _by_size(path, small)
    ]
    if len({part.hops for part in parts}) == len(parts):
        return parts
    samples: dict[tuple[Hops, bool, bool], Sample] = {}
    for part in parts:
        if (sample := samples.setdefault((part.hops, part.replier, part.large), part)) is not part:
            sample.sent += part.sent
            sample.lost += part.lost
            sample.runs = [*sample.runs, *part.runs]
    return list(samples.values())


def column_of(samples: Sequence[Sample], name: str, kind: DTypeLike) -> NDArray[Any]:
    return np.fromiter(map(attrgetter(name), samples), kind, len(samples))


def _by_size(path: MeasuredPath, small: int | None) -> Sequence[tuple[bool, Counts, Sequence[Observation]]]:
    if small is None or not path.runs:
        return ((False, path.evidence, path.runs),) if isinstance(path.evidence, Counts) else ()
    runs = defaultdict(list)
    for run in path.runs:
        runs[(run.size or 0) > small].append(run)
    return [
        (large, Counts.total(run.counts for run in some if run.counts), some) for large, some in runs.items()
    ]
