"""The default method: from a survey to its result, each figure of which sums up the model's posterior."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from losstomo_graph.analysis.alternatives import equally_sparse, flag_ambiguous
from losstomo_graph.analysis.beliefs import factor_findings
from losstomo_graph.analysis.faults import faults_of
from losstomo_graph.analysis.findings import count_paths, path_finding
from losstomo_graph.analysis.fitting import Fit, fit_samples
from losstomo_graph.analysis.hotspots import hotspot_of, mark_aliases, unanswered_hosts
from losstomo_graph.analysis.methods import TreeView
from losstomo_graph.analysis.samples import samples_of
from losstomo_graph.analysis.sensitivity import add_sensitivity
from losstomo_graph.errors import InputError
from losstomo_graph.inference.bayes.replies import State, log_ratio
from losstomo_graph.model.branches import junctions_of
from losstomo_graph.model.evidence import Counts
from losstomo_graph.model.findings import SURE, LinkFinding, worst_first
from losstomo_graph.model.names import Names
from losstomo_graph.model.options import Options
from losstomo_graph.model.result import Result
from losstomo_graph.model.stand_ins import stand_in_label
from losstomo_graph.model.survey import MeasuredPath, Survey
from losstomo_graph.support.arrays import to_addloss
from losstomo_graph.support.grouping import first_places, tuples


def solve_by_default(survey: Survey, observed: Sequence[MeasuredPath], options: Options) -> Result:
    if not all(isinstance(path.evidence, Counts) for path in observed):
        raise InputError(
            "The method posterior needs probe counts for every path.",
            "Give sent and lost, or use --method upsparse for exact losses and upsparse+ for intervals.",
        )
    fit = fit_samples(samples_of(survey, observed), survey, options)
    faults = faults_of(fit)
    result = Result("posterior", [], [], [], survey.routes, survey.round_trip, labels=dict(survey.labels))
    places, met = _add_links(result, fit, factor_findings(fit, faults, options))
    result.paths = list(map(path_finding, observed, met))
    result.hop_counts = list(map(path_finding, survey.hop_counts, met[len(observed) :]))
    count_paths(result.links, result.paths)
    _add_rationing(result, fit)
    _add_ambiguity(result, fit, options)

    result.hotspots = [
        hotspot_of(fault, fit, result, places)
        for fault in faults
        if result.links[places[fault.stretch.likeliest]].hotspot
    ]
    if survey.routes == "traced":
        mark_aliases(result)
    result.period = fit.timing.timeline.period if fit.timing.timeline else None
    add_sensitivity(result, fit, places)
    result.hotspots = worst_first([*result.hotspots, *unanswered_hosts(fit, result)])
    return result


def _add_links(
    result: Result, fit: Fit, findings: Sequence[LinkFinding]
) -> tuple[list[int], list[tuple[int, ...]]]:
    """Give the result all logical links, and the other factors of which there is something to say.

    Returns each factor's place among the result's links, and the places that each path and hop count meets.
    """
    kept, links = fit.factors.of_kind("link"), len(fit.network.links)
    kept[links:] = [finding.status not in ("clean", "unknown") for finding in findings[links:]]
    result.links = list(compress(findings, kept.tolist()))
    if result.routes == "traced":
        # Only the factors that are more than links have stand-ins of their own.
        further = (findings[factor] for factor in fit.factors.also if kept[factor])
        for key in sorted({key for each in further for piece in each.stretches for key in piece}):
            if key not in result.labels and (label := stand_in_label(key)):
                result.labels[key] = label

    paths, route = fit.factors.paths.columns(kept), fit.samples.route
    # Each index is one object, however many paths cross its link.
    rows = tuples(np.arange(paths.width).astype(object)[paths.column], paths.offsets)
    first = first_places(route)
    of_route = [rows[sample] for sample in first.tolist()]
    for sample in np.flatnonzero(first[route] != np.arange(len(route))).tolist():
        # Probes of another class may have met other factors on the same route.
        longer, shorter = sorted((of_route[route[sample]], rows[sample]), key=len, reverse=True)
        of_route[route[sample]] = tuple(dict.fromkeys(longer + shorter))
    return (np.cumsum(kept) - 1).tolist(), [of_route[each] for each in fit.samples.route_of_given.tolist()]


def _add_rationing(result: Result, fit: Fit) -> None:
    """Name the hosts that probably ration their replies, and mark the counts of such routers."""
    samples, rations = fit.samples, fit.probably(State.RATIONS)
    result.rationing = sorted(
        {samples.hops[index][-1] for index in np.flatnonzero(rations & ~samples.router)}
    )
    if samples.router.any():
        withheld = {samples.hops[index] for index in np.flatnonzero(rations & samples.router)}
        for path in (*result.paths, *result.hop_counts):
            path.withheld = path.hops in withheld


def _add_ambiguity(result: Result, fit: Fit, options: Options) -> None:
    """Flag the branches where another answer is as sparse, unless the router's own count rules it out."""
    links = len(fit.network.links)
    loss = np.array([link.loss or 0 for link in result.links[:links]], np.float64)
    counts_at: dict[str, list[int]] = {}
    for sample in np.flatnonzero(fit.samples.router).tolist():
        counts_at.setdefault(fit.samples.hops[sample][-1], []).append(sample)

    def refuted(router: str, other: dict[int, float]) -> bool:
        if not (samples := counts_at.get(router)):
            return False
        ways, changed = fit.network.routing.rows(np.array(samples)), loss.copy()
        changed[list(other)] = list(other.values())
        ours, theirs = (ways.dot(to_addloss(each)) for each in (loss, changed))
        evidence = log_ratio(fit.replies[np.array(samples)], fit.belief.learned, ours, theirs)
        return evidence > math.log(SURE / (1 - SURE))

    junctions = junctions_of(fit.network, options.symmetric)
    result.branches = junctions.branches
    heard = fit.network.link_sums(~fit.naming.unanswered) > 0
    flag_ambiguous(junctions, result.links, Names(result.labels), np.flatnonzero(~heard).tolist(), refuted)
    if (tree := TreeView.of(fit.network)) and not any(link.loss for link in result.links[links:]):
        result.solutions, result.alternatives = equally_sparse(tree, loss)
