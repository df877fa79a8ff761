"""The default method: from a survey to its result, by way of the model of factors."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import compress, groupby, pairwise, takewhile

import numpy as np

from losstomo_graph.analysis.alternatives import equally_sparse, flag_ambiguous
from losstomo_graph.analysis.beliefs import factor_findings
from losstomo_graph.analysis.faults import faults_of
from losstomo_graph.analysis.findings import count_paths, path_finding
from losstomo_graph.analysis.fitting import MIN_PROBABILITY, Fit, fit_samples
from losstomo_graph.analysis.hotspots import hotspot_of, mark_aliases
from losstomo_graph.analysis.methods import TreeView
from losstomo_graph.analysis.samples import large_above, samples_of
from losstomo_graph.analysis.sensitivity import add_sensitivity
from losstomo_graph.analysis.silence import Silence, silence_of
from losstomo_graph.errors import InputError
from losstomo_graph.model.branches import junctions_of
from losstomo_graph.model.evidence import Counts, is_dead
from losstomo_graph.model.findings import Hotspot, LinkFinding, worst_first
from losstomo_graph.model.names import Names
from losstomo_graph.model.options import Options
from losstomo_graph.model.result import Result
from losstomo_graph.model.stand_ins import stand_in_label
from losstomo_graph.model.survey import Hops, MeasuredPath, Survey
from losstomo_graph.support.grouping import tuples
from losstomo_graph.support.wording import listed

_NO_FINDING = ("clean", "unknown")
_OTHER_TIME = "Traces that missed the loss that the pings met cannot place it, and were not counted at"


def solve_by_default(survey: Survey, observed: Sequence[MeasuredPath], options: Options) -> Result:
    if not all(isinstance(path.evidence, Counts) for path in observed):
        raise InputError(
            "The method posterior needs probe counts for every path.",
            "Give sent and lost, or use --method upsparse for exact losses and upsparse+ for intervals.",
        )
    min_probability = options.min_probability or MIN_PROBABILITY
    dead = {index: path for index, path in enumerate(observed) if is_dead(path.evidence)}
    silence = silence_of(survey, observed, min_probability) if dead else Silence({}, {})
    # Given the whole of a dead path, the model would call routers down that answered.
    told = {path.hops: path.hops[survey.last_answer(path) :] for path in dead.values()}
    told |= dict.fromkeys(silence.unanswered, ())
    parts = list(observed)
    for index, path in dead.items():
        parts[index] = replace(path, hops=told[path.hops])
    small = large_above(survey)
    samples = samples_of(survey, [part for part in parts if part.hops], small)

    result = Result("posterior", [], [], [], survey.routes, survey.round_trip, labels=dict(survey.labels))
    fit = fit_samples(samples, survey, options) if samples else None
    faults = faults_of(fit, min_probability) if fit else []
    places, rows = _add_links(result, fit, factor_findings(fit, faults, options)) if fit else ([], [])
    met = iter(rows)
    result.paths = list(map(path_finding, observed, [next(met) if part.hops else () for part in parts]))
    result.hop_counts = list(map(path_finding, survey.hop_counts, met))
    nested = not fit or fit.network.parent is not None
    _add_unmeasured(result, [index for index, path in dead.items() if told[path.hops] != path.hops], nested)
    count_paths(result.links, result.paths)

    if fit:
        _add_ambiguity(result, fit, options)
        cut_off = {told[hops]: chance for hops, chance in silence.cut_off.items()}
        large = fit.factors.of_kind("large")
        for fault in faults:
            if result.links[places[fault.stretch.likeliest]].hotspot:
                result.hotspots.append(
                    hotspot := hotspot_of(fault, fit, result.links, places, survey, cut_off)
                )
                if large[list(fault.stretch.factors)].all():
                    hotspot.above_size = small
        if survey.routes == "traced" and result.hotspots[1:]:
            mark_aliases(result.hotspots, _paths_of(result, [each.links[0] for each in result.hotspots]))
        result.rationing, result.period = sorted(fit.timing.rationing), fit.timing.period
        add_sensitivity(result, fit, places)
        if aside := [samples.hops[index][-1] for index in np.flatnonzero(fit.timing.other_time)]:
            result.warnings.append(f"{_OTHER_TIME} {listed(map(Names(result.labels).short, aside))}.")
    result.hotspots = worst_first([*result.hotspots, *_unanswered(result, silence)])
    return result


def _add_links(
    result: Result, fit: Fit, findings: Sequence[LinkFinding]
) -> tuple[list[int], list[tuple[int, ...]]]:
    """All logical links, and the other factors of which there is something to say.

    Gives each one's place among the result's links, and the places that each path and hop count meets.
    """
    kept, links = fit.factors.of_kind("link"), len(fit.network.links)
    kept[links:] = [finding.status not in _NO_FINDING for finding in findings[links:]]
    result.links = list(compress(findings, kept.tolist()))
    if result.routes == "traced":
        # Only the factors that are more than links have stand-ins of their own.
        pieces = (
            piece for factor in fit.factors.also if kept[factor] for piece in findings[factor].stretches
        )
        for key in sorted({key for piece in pieces for key in piece} - result.labels.keys()):
            result.labels |= {key: label} if (label := stand_in_label(key)) else {}
    paths = fit.factors.paths.columns(kept)
    # Each index is one object, however many paths cross its link.
    rows = tuples(np.arange(paths.width).astype(object)[paths.column], paths.offsets)
    return (np.cumsum(kept) - 1).tolist(), list(map(rows.__getitem__, fit.samples.widest.tolist()))


def _add_unmeasured(result: Result, chosen: Sequence[int], nested: bool) -> None:
    """Give links to the parts of these paths that no sample crossed. Their loss is unknown."""
    if not chosen:
        return
    nested = nested and not result.converging
    owner = {step: index for index, link in reversed(list(enumerate(result.links))) for step in link.steps}
    crossing: dict[Hops, list[int]] = defaultdict(list)
    for index in chosen:
        for step in pairwise(result.paths[index].hops):
            crossing[step].append(index)

    def place(step: Hops) -> object:
        return owner.get(step, crossing[step])

    for index in chosen:
        path = result.paths[index]
        links: list[int] = []
        for _, run in groupby(pairwise(path.hops), place):
            steps = list(run)
            if steps[0] not in owner:
                owner |= dict.fromkeys(steps, len(result.links))
                above = links[-1] if links and nested else None
                result.links.append(
                    LinkFinding(
                        (steps[0][0], *(head for _, head in steps)), "unknown", None, 0, 0, parent=above
                    )
                )
            links.append(owner[steps[0]])
        own = [link for link in links if link not in path.links]
        path.links = tuple(dict.fromkeys([*own, *path.links]))


def _add_ambiguity(result: Result, fit: Fit, options: Options) -> None:
    """A router's own count tells loss before it from loss after it, so its branch is not ambiguous."""
    junctions = junctions_of(fit.network, options.symmetric)
    result.branches = junctions.branches
    counted = {hops[-1] for hops in compress(fit.samples.hops, fit.samples.replier.tolist())}
    flag_ambiguous(junctions, result.links, Names(result.labels), counted)
    links = len(fit.network.links)
    if (tree := TreeView.of(fit.network)) and not any(link.loss for link in result.links[links:]):
        loss = np.array([link.loss or 0 for link in result.links[:links]], np.float64)
        result.solutions, result.alternatives = equally_sparse(tree, loss)


def _paths_of(result: Result, links: Iterable[int]) -> list[list[Hops]]:
    crossing: dict[int, list[Hops]] = {link: [] for link in links}
    for path in result.paths:
        for link in crossing.keys() & path.links:
            crossing[link].append(path.hops)
    return list(crossing.values())


def _unanswered(result: Result, silence: Silence) -> list[Hotspot]:
    """One for each host: from the last router that worked, as far as all of its paths agree."""
    by_host = defaultdict(list)
    for path in result.paths if silence.unanswered else ():
        if path.hops in silence.unanswered:
            by_host[path.hops[-1]].append(path)
    found = []
    for paths in by_host.values():
        tails = (reversed(path.hops[silence.unanswered[path.hops] :]) for path in paths)
        hops = tuple(
            keys[0] for keys in takewhile(lambda keys: len(set(keys)) == 1, zip(*tails, strict=False))
        )[::-1]
        sent = sum(path.sent or 0 for path in paths)
        links = tuple(dict.fromkeys(path.links[-1] for path in paths))
        found.append(
            Hotspot(
                hops, "down", 1.0, 1, len(paths), sent, sent, kind="unanswered", likeliest=hops, links=links
            )
        )
    return found
