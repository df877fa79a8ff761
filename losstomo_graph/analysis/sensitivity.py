"""What a posterior result could not settle, and how many probes would."""

from collections.abc import Sequence

import numpy as np

from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.settling import settling_probe
from losstomo_graph.inference.bayes.power import probes_needed, probes_to_settle
from losstomo_graph.inference.bayes.prior import Hyperparameters
from losstomo_graph.inference.bayes.replies import State
from losstomo_graph.model.findings import SURE, LinkFinding, Region
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Flags, to_loss
from losstomo_graph.support.wording import listed, percent, plural

_WORTH_SHOWING = 0.01
_BURSTY, _SEVERAL_PROBES = 2, 5
_AGAIN = "Measure again and add the counts: a lossy link will lose again."
_LONG_TAIL = 1.5
_FAINT, _MANY_FAINT = 20, 5  # times the background, and hotspots


def add_sensitivity(
    result: Result,
    fit: Fit,
    findings: Sequence[LinkFinding],
    places: Sequence[int],
    routers: Forwarding | None,
) -> None:
    """Set what was learned, what the probes could have shown, the regions, and the model's warnings.

    Each factor has its entry in `findings`, and in `places` its index in the result's links.
    """
    belief, learned = fit.belief, fit.belief.learned
    result.learned = {
        "lossy_share": belief.lossy_share,
        "background": float(to_loss(learned.background)),
        "burst": float(learned.burst),
    }
    result.warnings += _background_cautions(result, learned) + _burst_cautions(result, learned)
    # A loss shows on its paths long before it can be pinned to one of several links in a row.
    shown = np.minimum(belief.detectable, [link.most for link in findings])
    visible = shown[fit.factors.of_kind("link") & ~fit.naming.hidden]
    typical = float(np.median(visible)) if visible.size else 1.0
    result.detectable = typical if typical < 1 else None
    sent, lost = fit.replies.sent, fit.replies.lost
    honest = fit.probably(State.HONEST) & ~fit.samples.router & ~fit.naming.unanswered
    if honest.any():
        result.probes_needed = probes_needed(belief, sent[honest], lost[honest], _WORTH_SHOWING)
    for region in fit.naming.regions:
        paths = np.unique(fit.factors.paths.transposed.rows(np.array(region.factors)).column)
        needed = probes_to_settle(belief, region.factors, sent[paths], lost[paths])
        result.regions.append(
            Region(tuple(places[factor] for factor in region.factors), region.probability, needed)
        )
        if not fit.factors.known:
            chances = {factor: float(belief.probability[factor]) for factor in region.factors}
            result.regions[-1].settled_by = settling_probe(
                chances, paths[lost[paths] > 0], fit, result.labels, routers
            )

    result.warnings += _model_cautions(fit, Names(result.labels))


def _model_cautions(fit: Fit, names: Names) -> list[str]:
    """Warnings of the counts that the answer leaves aside, and of the chances that are rough."""

    def ends(samples: Flags) -> str:
        return listed(dict.fromkeys(names.short(fit.samples.hops[at][-1]) for at in np.flatnonzero(samples)))

    found = []
    if avoided := listed(map(names.link, fit.avoided)):
        found.append(
            f"The counts fit far better if packets avoid a link such as {avoided}, so the routes were "
            "taken to go round it. The map may be out of date: import it again."
        )
    if (stale := fit.probably(State.ASTRAY) & fit.routed.mapped).any():
        found.append(
            f"The counts to {ends(stale)} fit none of the map's routes, and were not counted. The map may be "
            "out of date: trace them."
        )
    if (astray := fit.probably(State.ASTRAY) & ~fit.routed.mapped).any():
        found.append(
            f"The paths to {ends(astray)} lose too little to have crossed the lossy links before. "
            "Their routes may be wrong: trace them again."
        )
    if fit.belief.unmixed:
        places = listed(names.link(fit.factors.hops[each]) for each in fit.belief.unmixed)
        found.append(f"The sampler's chains disagree about {places}, so their chances are rough.")
    if np.any(fit.samples.across_outage):
        found.append(
            "Runs that give no probe's time may span the reroute, and were not counted where it matters."
        )
    if (other_time := fit.other_time & ~np.asarray(fit.samples.across_outage)).any():
        found.append(
            "Traces that missed the loss that the pings met cannot place it, and were not counted at "
            f"{ends(other_time)}."
        )
    return found


def _burst_cautions(result: Result, learned: Hyperparameters) -> list[str]:
    """Warnings where a burst may pass for a lossy link. On one path, counts cannot tell the two apart."""
    if learned.burst < _BURSTY:
        return []
    found = []
    lone = sum(link.paths == 1 and (link.probability or 1) < SURE for link in result.hotspots)
    if 2 * lone > len(result.hotspots):
        found.append(
            f"{plural(lone, 'hotspot rests', 'hotspots rest')} on one path, where a chance burst of loss "
            f"would look the same. {_AGAIN}"
        )
    unexplained = [
        path
        for path in result.paths
        if (path.lost or 0) >= _SEVERAL_PROBES
        and (path.loss or 0) >= _WORTH_SHOWING
        and path.lost != path.sent
        and path.hops[-1] not in result.rationing
        and not any(result.links[index].loss for index in path.links)
    ]
    if worst := max(unexplained, key=lambda path: path.loss or 0, default=None):
        found.append(
            f"{plural(len(unexplained), 'path')} lost 1% or more, at worst {worst.lost:,} of {worst.sent:,} "
            f"probes, with no link named. That fits chance bursts of loss. {_AGAIN}"
        )
    return found


def _background_cautions(result: Result, learned: Hyperparameters) -> list[str]:
    """Warnings where no gap parts the background from the hotspots, so that the line is a judgement."""
    found = []
    if learned.tail >= _LONG_TAIL:
        worst = float(learned.clean.exceeded_with(1 / (len(result.links) + 1)))
        if worst > _FAINT * learned.background:
            found.append(
                "Background loss differs widely from link to link, and only links that stand out from it "
                f"are named. One that loses up to about {percent(worst)} may be counted as clean."
            )
    limit = min(_FAINT * learned.background, _WORTH_SHOWING)
    faint = sum((link.loss or 1) < limit for link in result.hotspots)
    if faint >= max(_MANY_FAINT, len(result.hotspots) / 4):
        found.append(
            f"{faint:,} hotspots lose under {percent(limit)}, so they may be no more than the worst of the "
            "background. Set --min-loss to the least loss that matters."
        )
    return found
