"""What the default method says of each factor."""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from itertools import repeat
from typing import Any

import numpy as np

from losstomo_graph.analysis.faults import Fault
from losstomo_graph.analysis.findings import BLIND, least_over_paths, optional, proven_bounds
from losstomo_graph.analysis.fitting import Fit
from losstomo_graph.analysis.path_ends import PathEnds
from losstomo_graph.inference.bayes.likelihood import dispersion
from losstomo_graph.inference.bayes.naming import telling_sums
from losstomo_graph.inference.bayes.replies import State
from losstomo_graph.model.findings import LinkFinding
from losstomo_graph.model.options import Options
from losstomo_graph.support.arrays import Floats
from losstomo_graph.support.sparse import Sparse

_SUSPECT = 0.2  # a link this likely to be lossy is not called clean


def factor_findings(fit: Fit, faults: Sequence[Fault], met: Sparse, options: Options) -> list[LinkFinding]:
    """A finding for each factor, less its numbers of paths. The likeliest of each fault carries its loss.

    `met` is samples by factors: the share of the probes that met each.
    """
    belief, naming, samples = fit.belief, fit.naming, fit.samples
    least, most = _bounds(fit, options.confidence)
    # A link that surely loses less than the limit is no hotspot, but it is not clean either.
    loss = np.minimum(belief.minor, np.nextafter(options.min_loss, 0))
    low, high, probability = belief.low.copy(), belief.high.copy(), belief.probability.copy()
    status = np.where(np.minimum(belief.detectable, most) > BLIND, "unknown", "clean").astype("U7")
    status[probability >= _SUSPECT] = "suspect"
    for suspects in (*naming.regions, *(fault.stretch for fault in faults)):
        status[list(suspects.factors)] = "suspect"
    status[loss > 0] = "minor"
    status[naming.hidden] = "unknown"
    for fault in faults:
        at = fault.stretch.likeliest
        low[at], loss[at], high[at] = fault.interval
        probability[list(fault.chances)] = list(fault.chances.values())
        if naming.down[at]:
            status[at], loss[at] = "down", 1.0
        else:
            status[at] = "minor" if loss[at] < options.min_loss else "lossy"

    # A trace's last answer shows that the way to it is up, but is no count of loss.
    left_out = naming.unanswered | (samples.router & (samples.sent == 1))
    sent, lost = (
        np.rint(telling_sums(met, samples.router, left_out, each.astype(np.float64)))
        for each in (samples.sent, samples.lost)
    )
    sized = np.isin(status, ["lossy", "suspect", "down"])
    parents = np.full(len(status), np.nan)
    if (parent := fit.network.parent) is not None:
        parents[: len(parent)] = np.where(parent < 0, np.nan, parent)
    columns: dict[str, Iterable[Any]] = {
        "hops": fit.factors.hops,
        "status": status.tolist(),
        "loss": optional(np.where(np.isin(status, ["suspect", "unknown"]), np.nan, loss)),
        "receivers": repeat(0),
        "paths": repeat(0),
        "sent": optional(np.where(sent > 0, sent, np.nan), np.int64),
        "lost": optional(np.where(sent > 0, lost, np.nan), np.int64),
        "low": optional(np.where(sized, low, np.nan)),
        "high": optional(np.where(sized, high, np.nan)),
        "probability": optional(np.where(naming.hidden, np.nan, probability)),
        "detectable": optional(np.where(belief.detectable < 1, belief.detectable, np.nan)),
        "least": least.tolist(),
        "most": most.tolist(),
        "parent": optional(parents, np.int64),
        "two_way": (
            np.pad(fit.network.two_way, (0, len(status) - len(fit.network.links)))
            | fit.factors.of_kind("both")
        ).tolist(),
    }
    links = list(
        map(LinkFinding, *(columns.get(each.name, repeat(each.default)) for each in fields(LinkFinding)))
    )
    for index, pieces in fit.factors.also.items():
        links[index].also = pieces
    return links


def _bounds(fit: Fit, confidence: float) -> tuple[Floats, Floats]:
    """The least and the most that each factor can lose, with no assumption of sparsity.

    A count that may be withheld, or is of one class of probes, caps the loss of its links but proves none.
    """
    ends = PathEnds.of_counts(fit.samples.sent, fit.samples.lost)
    low, high = ends.joint_intervals(confidence, dispersion(fit.belief.learned.burst))
    unproved = fit.samples.router | ~fit.probably(State.HONEST) | fit.replies.silent
    low[np.any([unproved, *fit.samples.classes.values()], axis=0)] = 0
    high[fit.other_time] = 1
    least, most = proven_bounds(fit.network, low, high)
    further = least_over_paths(fit.factors.surely, high)[len(most) :]
    return np.pad(least, (0, len(further))), np.append(most, further)
