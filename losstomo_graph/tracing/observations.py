"""Several observations of one path as one piece of evidence, and one as several."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.model.evidence import Counts, Observation, Probes
from losstomo_graph.model.survey import Hops, MeasuredPath
from losstomo_graph.support.arrays import Floats, Ints
from losstomo_graph.support.wording import printable


def measured_path(hops: Hops, observations: Sequence[Observation]) -> MeasuredPath:
    """Counts add up. An exact loss or an interval may be repeated, but not contradicted or mixed."""
    if len(observations) == 1 and (only := observations[0].evidence):
        return MeasuredPath(hops, only, observations)
    seen = [observation for observation in observations if observation.evidence]
    if not seen:
        return MeasuredPath(hops)
    first = seen[0]
    for other in seen[1:]:
        if not (first.counts and other.counts) and first.evidence != other.evidence:
            place = f" at {first.file}:{first.line}" if first.file and first.line else ""
            raise InputError(
                f"The loss to {printable(hops[-1])} is already given{place}, and only counts add up.",
                "Keep one of the two, or give both as sent and lost.",
                file=other.file,
                line=other.line,
            )
    if first.counts and seen[1:]:
        return MeasuredPath(hops, Counts.total(each.counts for each in seen if each.counts), seen)
    return MeasuredPath(hops, first.evidence, seen)


def split_in_time(observation: Observation, part_of: Callable[[Floats], Ints]) -> dict[int, Observation]:
    """The run's probes by the part of time that each was sent in, or the whole run by its start."""
    probes = observation.counts and observation.counts.probes
    if not probes or probes.time is None:
        return {int(part_of(np.array([observation.time]))[0]): observation}
    parts = part_of(probes.time)
    if parts.min() == parts.max():
        return {int(parts[0]): observation}
    order = np.argsort(parts, kind="stable")
    found = {}
    for some in np.split(order, np.flatnonzero(np.diff(parts[order])) + 1):
        lost, time = probes.lost[some], probes.time[some]
        counts = Counts(len(some), int(lost.sum()), Probes(lost, time))
        found[int(parts[some[0]])] = replace(observation, evidence=counts, time=float(time[0]))
    return found
