"""The default method: from a survey to its result, each figure of which sums up the model's posterior."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from losstomo_graph.analysis.alternatives import equally_sparse, flag_ambiguous
from losstomo_graph.analysis.beliefs import factor_findings
from losstomo_graph.analysis.cells import delay_cells
from losstomo_graph.analysis.faults import Fault, faults_of
from losstomo_graph.analysis.findings import count_paths, path_finding
from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.hotspots import hotspot_of, mark_aliases, unanswered_hosts
from losstomo_graph.analysis.methods import TreeView
from losstomo_graph.analysis.queues import DelayTeller, queues_of, with_queues
from losstomo_graph.analysis.samples import Samples, samples_of
from losstomo_graph.analysis.sensitivity import add_sensitivity
from losstomo_graph.analysis.stale_map import fit_allowing_for_stale
from losstomo_graph.analysis.ways_back import shared_ways_back
from losstomo_graph.errors import InputError
from losstomo_graph.inference.bayes.replies import State, log_ratio
from losstomo_graph.model.branches import junctions_of
from losstomo_graph.model.evidence import Counts, Observation
from losstomo_graph.model.findings import SURE, LinkFinding, probe_class, worst_first
from losstomo_graph.model.names import Names
from losstomo_graph.model.options import Options
from losstomo_graph.model.result import Result
from losstomo_graph.model.stand_ins import stand_in_label
from losstomo_graph.model.survey import MeasuredPath, Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Flags, Ints, to_addloss
from losstomo_graph.support.grouping import first_places, stable_order, tuples
from losstomo_graph.support.sparse import Sparse

_ROUNDED = 0.05  # shares that differ by less are equal


def solve_by_default(
    survey: Survey, observed: Sequence[MeasuredPath], options: Options, routers: Forwarding | None
) -> Result:
    if not all(isinstance(path.evidence, Counts) for path in observed):
        raise InputError(
            "The method posterior needs probe counts for every path.",
            "Give sent and lost, or use --method upsparse for exact losses and upsparse+ for intervals.",
        )
    fit, faults, queues, teller = _found(samples_of(survey, observed), survey, options, routers)
    if survey.routes == "traced" and (ways_back := shared_ways_back(faults, queues, fit)):
        fit, faults, queues, teller = _found(
            replace(fit.samples, ways_back=ways_back), survey, options, routers
        )
    result = Result("posterior", [], [], [], survey.routes, survey.round_trip, labels=dict(survey.labels))
    met = _met(fit, faults)
    findings = factor_findings(fit, faults, met, options)
    kept = _add_links(result, fit, findings)
    places = (np.cumsum(kept) - 1).tolist()
    _add_paths(result, fit, [*observed, *survey.hop_counts], len(observed), met, kept)
    _add_rationing(result, fit)
    _add_ambiguity(result, fit, findings, options)

    for fault in faults:
        if result.links[places[fault.stretch.likeliest]].hotspot:
            result.hotspots.append(hotspot := hotspot_of(fault, fit, result, places, routers))
            hotspot.added_delay_ms = teller.added_by(fault) if teller else None
            hotspot.delay_timeline = teller.timeline(fault.samples) if teller and fault.queue else ()
    if teller:
        result.delays = sorted(map(teller.told, queues), key=lambda each: (-each.added_delay_ms, each.hops))
    _add_labels(result, routers)
    if survey.routes == "traced":
        mark_aliases(result)
    result.hashing = {kind.value: chance for kind, chance in fit.belief.hashing.items()} or None
    result.ways_back = survey.round_trip and (
        bool(fit.routed.router) or not fit.routed.unknown_way_back.all()
    )
    result.period = fit.timing.timeline.period if fit.timing.timeline else None
    add_sensitivity(result, fit, findings, places, routers)
    result.hotspots = worst_first([*result.hotspots, *unanswered_hosts(fit, result)])
    if fit.timing.periods and fit.timing.periods.bad:
        # Paths come and go in a long log, so a share of one's probes says little beside another's.
        result.hotspots.sort(key=lambda each: -each.fault * (each.loss or 0) * (each.sent or 0))
    _add_class_counts(result, fit.samples)
    return result


def _add_class_counts(result: Result, samples: Samples) -> None:
    """Where the worst hotspot hits one class of probes, give each path the counts of that class."""
    if not (result.faults and any(only := probe_class(result.faults[0]))):
        return
    members, paths = (
        next(has for kind, has in samples.classes.items() if kind == only),
        (*result.paths, *result.hop_counts),
    )
    sent, lost = (
        np.bincount(samples.route, counts * members).astype(int).tolist()
        for counts in (samples.sent, samples.lost)
    )
    for path, route in zip(paths, samples.route_of_given.tolist(), strict=True):
        path.in_class = sent[route], lost[route]


def _found(
    samples: Samples, survey: Survey, options: Options, routers: Forwarding | None
) -> tuple[Fit, list[Fault], list[Fault], DelayTeller | None]:
    """The fit, the places that lose, and those that only queue."""
    fit = fit_allowing_for_stale(samples, survey, options, routers)
    faults = faults_of(fit)
    if (cells := delay_cells(fit.samples)) is None:
        return fit, faults, [], None
    queues = queues_of(fit, cells, faults)
    return fit, *with_queues(faults, queues, fit), DelayTeller(fit, cells, queues)


def _add_labels(result: Result, routers: Forwarding | None) -> None:
    """Label the routers and stand-ins that the result names, though they lie on no path."""
    links = result.links if routers or result.routes == "traced" else []
    places = (*links, *(result.delays or ()))
    keys = set(chain.from_iterable(chain.from_iterable(each.stretches for each in places)))
    keys.update(key for hotspot in result.hotspots for key in hotspot.detour)
    unknown = sorted(keys - result.labels.keys())
    if result.routes == "traced":
        result.labels |= {key: label for key in unknown if (label := stand_in_label(key))}
    if routers:
        result.labels = {**routers.labels(unknown), **result.labels}


def _met(fit: Fit, faults: Sequence[Fault]) -> Sparse:
    """Samples by factors: the share of the flows that meet each. For a fault, the counts say which did."""
    shares = fit.factors.shares
    if fit.factors.known:
        return shares
    at = np.flatnonzero(np.isin(shares.column, [fault.stretch.likeliest for fault in faults]))
    hit = [fault.samples * shares.width + fault.stretch.likeliest for fault in faults]
    value = shares.value.copy()
    value[at] = np.isin(shares.row[at] * shares.width + shares.column[at], np.concatenate([at[:0], *hit]))
    return shares.with_values(value)


def _add_links(result: Result, fit: Fit, findings: Sequence[LinkFinding]) -> Flags:
    """Give the result the factors of which there is something to say, and return which they are.

    Those are all the links on the paths' own hops, the others that could be judged, and any factor in doubt.
    """
    status, factors = np.array([finding.status for finding in findings]), fit.factors
    shown = np.bincount(factors.paths.column[factors.shown], minlength=len(status)) > 0
    links = (np.arange(len(status)) < len(fit.network.links)) & (shown | (status == "clean"))
    kept = links | ~np.isin(status, ["clean", "unknown"])
    result.links = list(compress(findings, kept.tolist()))
    return np.asarray(kept)


def _add_paths(
    result: Result, fit: Fit, given: Sequence[MeasuredPath], observed: int, met: Sparse, kept: Flags
) -> None:
    """Give the result its paths and hop counts. Each has the suspects off its hops, then its own links."""
    samples, factors = fit.samples, fit.factors
    size = int(samples.route.max()) + 1

    def by_route(entries: Flags, order: Ints | None = None) -> Sparse:
        """Routes by the result's links. Samples of one route may have met different factors."""
        at = np.flatnonzero(entries & kept[met.column])
        route, link = samples.route[met.row[at]], (np.cumsum(kept) - 1)[met.column[at]]
        if order is not None or size < len(samples) or (np.diff(samples.route) < 0).any():
            fresh = np.sort(first_places(route * len(kept) + link))
            fresh = fresh[stable_order(2 * route[fresh] + (0 if order is None else order[at[fresh]]))]
            route, link = route[fresh], link[fresh]
        return Sparse(route, link, np.ones(len(link)), size, len(result.links))

    listed = crossed = by_route(met.value > 0)
    if not factors.shown.all():
        in_doubt = np.zeros(len(kept), bool)
        in_doubt[kept] = [link.status not in ("clean", "unknown") for link in result.links]
        wanted = (factors.shown | in_doubt[met.column]) & (met.value > 0)
        wanted |= (
            factors.shown
            & (np.bincount(met.row[wanted & kept[met.column]], minlength=met.height) == 0)[met.row]
        )
        listed = by_route(wanted, factors.shown.astype(np.intp))
    # Each index is one object, however many paths cross its link.
    rows = tuples(np.arange(listed.width).astype(object)[listed.column], listed.offsets)
    found = list(map(path_finding, given, map(rows.__getitem__, samples.route_of_given.tolist())))
    result.paths, result.hop_counts = found[:observed], found[observed:]
    for path, measured in zip(result.paths, given, strict=False):
        if path.lost == path.sent:
            path.probed_by = tuple(sorted(set(map(_probed_by, measured.runs))))
    count_paths(result.links, result.paths, crossed.rows(samples.route_of_given[:observed]))


def _probed_by(run: Observation) -> str:
    if run.flow in (None, "icmp"):
        return "by ping"
    return f"on TCP port {run.port}" if run.port else f"over {str(run.flow).upper()}"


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


def _add_ambiguity(result: Result, fit: Fit, findings: Sequence[LinkFinding], options: Options) -> None:
    """Flag the branches where another answer is as sparse, unless the router's own count rules it out."""
    links = len(fit.network.links)
    loss = np.array([link.loss or 0 for link in findings[:links]], np.float64)
    counts_at: dict[str, list[int]] = {}
    for sample in np.flatnonzero(fit.samples.router).tolist():
        counts_at.setdefault(fit.samples.hops[sample][-1], []).append(sample)

    def refuted(router: str, other: dict[int, float]) -> bool:
        changed, shares = loss.copy(), fit.factors.shares
        changed[list(other)] = list(other.values())
        if fit.network.steps.legs:  # the ways back, and the other routes, may tell the two sides apart
            sides = np.zeros(shares.width)
            sides[list(other)] = np.sign(changed - loss)[list(other)]
            if np.abs(shares.dot(sides)).max() > _ROUNDED:
                return True
        if not (samples := counts_at.get(router)):
            return False
        ways = shares.rows(np.array(samples))
        ours, theirs = (
            ways.dot(np.pad(to_addloss(each), (0, ways.width - links))) for each in (loss, changed)
        )
        evidence = log_ratio(fit.replies[np.array(samples)], fit.belief.learned, ours, theirs)
        return evidence > math.log(SURE / (1 - SURE))

    junctions = junctions_of(fit.network, options.symmetric)
    result.branches = junctions.branches
    heard = fit.network.link_sums(~fit.naming.unanswered) > 0
    flag_ambiguous(junctions, findings, Names(result.labels), np.flatnonzero(~heard).tolist(), refuted)
    if (tree := TreeView.of(fit.network)) and not any(link.loss for link in findings[links:]):
        result.solutions, result.alternatives = equally_sparse(tree, loss)
