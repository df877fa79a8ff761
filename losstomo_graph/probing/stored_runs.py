"""For `check`: the counts of stored runs, solved again without some hosts or added up."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from losstomo_graph.analysis.solve import solve
from losstomo_graph.analysis.verdict import conclude
from losstomo_graph.model.changes import predecessors
from losstomo_graph.model.evidence import Counts, Evidence, evidence_of
from losstomo_graph.model.findings import Hotspot, PathFinding, probe_class, worst_first
from losstomo_graph.model.names import Names
from losstomo_graph.model.options import Options
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, Label, MeasuredPath, Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.tracing.ignoring import Ignored


def distinct(newest_first: Iterable[Result]) -> Iterator[Result]:
    """The runs that share no probe, as far as their times show. The runs of a watch overlap."""
    earliest = float("inf")
    for result in newest_first:
        if result.period is None or result.period[1] < earliest:
            earliest = result.period[0] if result.period else earliest
            yield result


def pooled(
    newest_first: Sequence[Result], ignored: Ignored, routers: Callable[[], Forwarding | None] = lambda: None
) -> Result:
    """Solve the newest run again without the ignored hosts, adding the others' counts of the same routes.

    `routers` gives the routes of its map.
    """
    newest = newest_first[0]

    def is_kept(path: PathFinding) -> bool:
        return not ignored.holds(path.hops[-1], newest.labels.get(path.hops[-1], Label()).name)

    paths, hop_counts = list(filter(is_kept, newest.paths)), list(filter(is_kept, newest.hop_counts))
    if len(newest_first) == 1 and (paths, hop_counts) == (newest.paths, newest.hop_counts):
        return newest
    result = solve(_survey(newest_first, paths, hop_counts), _options(newest), routers)
    lossy_links = {index for path in paths if path.lost for index in path.links}
    uneven = [fault for fault in newest.faults if fault.spells or any(probe_class(fault))]
    _restore(result, [fault for fault in uneven if fault.links[0] in lossy_links])
    _keep_delays(result, newest, {key for path in paths for key in path.hops})
    result.period = newest.period
    conclude(result, Names(result.labels))
    return result


def _survey(runs: Sequence[Result], paths: list[PathFinding], hop_counts: list[PathFinding]) -> Survey:
    """These paths and hop counts of the first run, with the counts of all the runs."""
    totals = _totals(path for run in runs for path in run.paths)
    answers = _totals(hop for run in runs for hop in run.hop_counts)
    rationing = {host for run in runs for host in run.rationing}

    def evidence(path: PathFinding) -> Evidence | None:
        if path.hops[-1] in rationing:  # in a sum, its ration would pass for a lossy link
            return None
        uncounted = None if path.sent else evidence_of(loss=path.loss, low=path.low, high=path.high)
        return uncounted or totals.get(path.hops)

    on_the_way = {path.hops[:length] for path in paths for length in range(2, len(path.hops) + 1)}
    routers = [
        MeasuredPath(hop.hops, answers[hop.hops], (), hop.unseen)
        for hop in hop_counts
        if hop.hops in on_the_way
    ]
    targets = [MeasuredPath(path.hops, evidence(path), (), path.unseen) for path in paths]
    run = runs[0]
    return Survey(targets, run.routes, run.round_trip, run.labels, (), routers, run.off_the_map)


def _totals(paths: Iterable[PathFinding]) -> dict[Hops, Counts]:
    found = defaultdict(list)
    for path in paths:
        if path.sent:
            found[path.hops].append(Counts(path.sent, path.lost or 0))
    return {hops: Counts.total(some) for hops, some in found.items()}


def _options(run: Result) -> Options:
    settings = dict(run.settings)
    if "prior" in settings:
        settings["prior"] = {tuple(row["hops"]): row["loss"] for row in settings["prior"]}
    return Options(method=run.method, **settings)


def _restore(result: Result, faults: list[Hotspot]) -> None:
    """Put back faults that hit only some times or sizes of probe, which sums dilute or hide."""
    found = result.faults
    matches = predecessors(found, replace(result, hotspots=faults), result.labels)
    for fault, same in zip(faults, matches, strict=True):
        twin = found[same[0]] if same else None
        if twin and (twin.loss or 0) >= (fault.loss or 0):
            twin.spells = twin.spells or fault.spells
            continue
        steps = set(fault.steps)
        links = tuple(index for index, link in enumerate(result.links) if steps.intersection(link.steps))
        others = [hotspot for hotspot in result.hotspots if hotspot is not twin]
        result.hotspots = worst_first([*others, replace(fault, links=links)])


def _keep_delays(result: Result, newest: Result, routers: set[str]) -> None:
    """Carry over the newest run's delays, since a stored run has no round trips to solve again."""
    if newest.delays is None:
        return
    gone = {key for path in newest.paths for key in path.hops} - routers
    result.delays = [each for each in newest.delays if gone.isdisjoint(each.hops)]
    for now, same in zip(result.hotspots, predecessors(newest.hotspots, result, newest.labels), strict=True):
        now.added_delay_ms = newest.hotspots[same[0]].added_delay_ms if same else None
