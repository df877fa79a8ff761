"""What a posterior result could not settle, and how many probes would."""

from collections.abc import Iterable, Sequence

import numpy as np

from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.verdict import SURE
from losstomo_graph.inference.bayes.background import Background
from losstomo_graph.inference.bayes.belief import Learned
from losstomo_graph.inference.bayes.power import probes_needed, probes_to_settle
from losstomo_graph.model.findings import Region
from losstomo_graph.model.names import Names
from losstomo_graph.model.result import Result
from losstomo_graph.support.wording import listed, percent, plural

_WORTH_SHOWING = 0.01
_BURSTY, _SEVERAL_PROBES = 2, 5
_AGAIN = "Measure again and add the counts: a lossy link will lose again."
_LONG_TAIL = 1.5
_FAINT, _MANY_FAINT = 20, 5  # times the background, and hotspots


def add_sensitivity(result: Result, fit: Fit, places: Sequence[int]) -> None:
    """`places` gives each factor's index in the result's links."""
    belief, learned = fit.belief, fit.belief.learned
    result.learned = {
        "lossy_share": float(learned.lossy_share),
        "background": float(learned.background),
        "burst": float(learned.burst),
    }
    result.warnings += _background_cautions(result, learned) + _burst_cautions(result, learned)
    visible = belief.detectable[fit.factors.of_kind("link") & ~fit.naming.hidden]
    typical = float(np.median(visible)) if visible.size else 1.0
    result.detectable = typical if typical < 1 else None
    sent, lost, honest = fit.timing.sent, fit.timing.lost, ~fit.timing.withholds
    if honest.any():
        result.probes_needed = probes_needed(belief, sent[honest], lost[honest], _WORTH_SHOWING)
    for region in fit.naming.regions:
        paths = np.unique(fit.factors.paths.transposed.rows(np.array(region.factors)).column)
        needed = probes_to_settle(belief, region.factors, sent[paths], lost[paths])
        result.regions.append(
            Region(tuple(places[factor] for factor in region.factors), region.probability, needed)
        )

    def named(factors: Iterable[int]) -> str:
        return listed(Names(result.labels).link(fit.factors.hops[each]) for each in factors)

    lossy = np.zeros(fit.factors.paths.width)
    lossy[[factor for stretch in fit.naming.stretches for factor in stretch.factors]] = 1
    met = fit.factors.paths.dot(lossy)
    if strays := [each for each in belief.strays if met[fit.factors.paths.transposed.columns_of(each)].all()]:
        result.warnings.append(
            f"The paths over {named(strays)} lose too little to have crossed the lossy links before. "
            "Their routes may be wrong: trace them again."
        )
    if belief.unmixed:
        result.warnings.append(
            f"The sampler's chains disagree about {named(belief.unmixed)}, so their chances are rough."
        )


def _burst_cautions(result: Result, learned: Learned) -> list[str]:
    """On one path, counts cannot tell steady loss from a burst. Only the other paths hint at which it was."""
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


def _background_cautions(result: Result, learned: Learned) -> list[str]:
    """Where no gap parts the background from the hotspots, the line between them is a judgement."""
    found = []
    if learned.tail >= _LONG_TAIL:
        worst = float(Background(learned.background, learned.tail).exceeded_with(1 / (len(result.links) + 1)))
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
