"""Links that packets avoid though the map routes over them, as after a rise in cost or a cut.

The model lets each path go astray on its own, but one such link moves many at once. Those that it moves off
a lossy link then show as astray, and those that it moves onto one as a fault that is not there. So each link
that the stray paths share is weighed against the map as it is, with prior odds of one in the number of links.
"""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from losstomo_graph.analysis.fitting import SHOWN, Fit, evidence_under, fit_samples
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.inference.bayes.naming import FEWEST_LOST
from losstomo_graph.inference.bayes.replies import State
from losstomo_graph.model.options import Options
from losstomo_graph.model.survey import Hops, Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.grouping import grouped, sums

_MOST_AVOIDED = 3
_IF_LOSSY = 0.01  # of a stray path: the first answer may have taken the wrong ones for astray
_MOST_TRIED, _WORK = 6, 1_000_000  # links in each turn, and that times the steps of all routes


def fit_allowing_for_stale(
    samples: Samples, survey: Survey, options: Options, routers: Forwarding | None
) -> Fit:
    """The fit on the map, or on the map less the links that the counts show to be avoided."""
    fit, avoided = fit_samples(samples, survey, options, routers), list[Hops]()
    while routers and len(avoided) < _MOST_AVOIDED and (link := _avoided(fit, survey, options, routers)):
        routers, avoided = routers.without(*link), [*avoided, link]
        fit = fit_samples(samples, survey, options, routers)
    return replace(fit, avoided=tuple(avoided))


def _avoided(fit: Fit, survey: Survey, options: Options, routers: Forwarding) -> Hops:
    """The link without which the routes fit far better, if there is one."""
    astray, steps = fit.probably(State.ASTRAY) & fit.routed.mapped, fit.network.steps
    if not (astray.any() and steps.legs):
        return ()
    first, cable = grouped(steps.codes(symmetric=True))
    odd = np.maximum(astray, _IF_LOSSY * (fit.replies.lost >= FEWEST_LOST))
    strays, flows = (sums(cable, steps.legs.share * each) for each in (odd[steps.path], 1))
    likeness = strays**2 / np.maximum(flows, 1)
    best_first = first[np.argsort(-likeness, kind="stable")[: np.count_nonzero(likeness)]]
    links = ((steps.routers[steps.tail[at]], steps.routers[steps.head[at]]) for at in best_first.tolist())
    tried = list(
        islice((each for each in links if routers.detour(*each)), min(_MOST_TRIED, _WORK // len(cable)))
    )
    if not tried:
        return ()
    as_it_is, *without = (
        evidence_under(each, fit.samples, fit.timing, survey, options, fit.belief.learned)
        for each in (routers, *(routers.without(*link) for link in tried))
    )
    return tried[int(np.argmax(without))] if max(without) - as_it_is > math.log(len(first)) + SHOWN else ()
