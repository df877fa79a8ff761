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
from losstomo_graph.model.findings import LinkFinding
from losstomo_graph.model.options import Options
from losstomo_graph.support.arrays import Floats

_SUSPECT = 0.2  # a link this likely to be lossy is not called clean


def factor_findings(fit: Fit, faults: Sequence[Fault], options: Options) -> list[LinkFinding]:
    """The likeliest factor of each fault carries its loss. The numbers of paths are left to the caller."""
    belief, naming = fit.belief, fit.naming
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
        low[at], loss[at], high[at] = fault.low, 1.0 if naming.down[at] else fault.loss, fault.high
        status[at] = "down" if naming.down[at] else "lossy"
        if fault.chances:
            probability[list(fault.chances)] = list(fault.chances.values())
            status[at] = "minor" if fault.loss < options.min_loss else status[at]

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
        "sent": optional(telling_sums(fit.factors.paths, fit.samples.replier, fit.samples.sent), np.int64),
        "lost": optional(telling_sums(fit.factors.paths, fit.samples.replier, fit.samples.lost), np.int64),
        "low": optional(np.where(sized, low, np.nan)),
        "high": optional(np.where(sized, high, np.nan)),
        "probability": optional(np.where(naming.hidden, np.nan, probability)),
        "detectable": optional(np.where(belief.detectable < 1, belief.detectable, np.nan)),
        "least": least.tolist(),
        "most": most.tolist(),
        "parent": optional(parents, np.int64),
    }
    links = list(
        map(LinkFinding, *(columns.get(each.name, repeat(each.default)) for each in fields(LinkFinding)))
    )
    for index, pieces in fit.factors.also.items():
        links[index].also = pieces
    return links


def _bounds(fit: Fit, confidence: float) -> tuple[Floats, Floats]:
    """A count that may be withheld, or is of large probes, caps the loss of its links but proves none."""
    ends = PathEnds.of_counts(fit.samples.sent, fit.samples.lost)
    low, high = ends.joint_intervals(confidence, dispersion(fit.belief.learned.burst))
    low[fit.timing.withholds | fit.samples.large] = 0
    high[fit.timing.other_time] = 1
    least, most = proven_bounds(fit.network, low, high)
    further = least_over_paths(fit.factors.paths, high)[len(most) :]
    return np.pad(least, (0, len(further))), np.append(most, further)
