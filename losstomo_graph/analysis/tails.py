"""For the paper's methods: paths to dead targets, whose loss lies past the last router that answered.

A method sees only that tail. Given the whole path, it would call routers that answered down.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from losstomo_graph.analysis.findings import path_finding
from losstomo_graph.model.evidence import Counts
from losstomo_graph.model.findings import PathFinding
from losstomo_graph.model.survey import Hops, MeasuredPath, Survey

_REPLIES_TO_CLEAR = 20  # fewer also fit one very lossy link before all the dead targets


def cuts_of(survey: Survey, paths: Sequence[MeasuredPath]) -> dict[Hops, Hops]:
    """The tail of each dead path, unless other paths clear the way to it."""
    places = {path.hops: place for path in paths if (place := survey.last_answer(path))}
    replies: Counter[Hops] = Counter()
    for path in paths if places else ():
        if not path.dead:  # an exact loss or an interval needs no more probes
            count = path.counts.sent - path.counts.lost if path.counts else _REPLIES_TO_CLEAR
            replies.update(dict.fromkeys(pairwise(path.hops), count))
    return {
        hops: hops[place:]
        for hops, place in places.items()
        if any(replies[link] < _REPLIES_TO_CLEAR for link in pairwise(hops[: place + 1]))
    }


def tails_of(paths: Sequence[MeasuredPath], cuts: Mapping[Hops, Hops]) -> Sequence[MeasuredPath]:
    """The paths with each dead one cut to its tail. Where sources share a tail, their counts add up."""
    tails: dict[Hops, MeasuredPath] = {}
    for path in paths:
        tail = MeasuredPath(cuts[path.hops], path.evidence) if path.hops in cuts else path
        if (other := tails.get(tail.hops)) and other.counts and tail.counts:
            tail = MeasuredPath(tail.hops, Counts.total([other.counts, tail.counts]))
        tails[tail.hops] = tail
    return list(tails.values())


def made_whole(
    findings: list[PathFinding], paths: Sequence[MeasuredPath], cuts: Mapping[Hops, Hops]
) -> list[PathFinding]:
    """Each path with its own routers and counts, and the links of its tail."""
    if not cuts:
        return findings
    links = {finding.hops: finding.links for finding in findings}
    return [path_finding(path, links[cuts.get(path.hops, path.hops)]) for path in paths]
