"""What a posterior result could not settle, and how many probes would."""

from collections import defaultdict

import numpy as np

from losstomo_graph.inference.belief import Belief
from losstomo_graph.inference.posterior.power import probes_needed, probes_to_settle
from losstomo_graph.result import Region, Result

_WORTH_SHOWING = 0.01


def add_sensitivity(result: Result, belief: Belief) -> None:
    learned = belief.learned
    result.learned = {
        "lossy_share": float(learned.lossy_share),
        "background": float(learned.background),
        "burst": float(learned.burst),
    }
    sent, lost = np.array([(path.sent, path.lost) for path in result.paths], np.intp).T
    visible = belief.detectable[~belief.hidden]
    typical = float(np.median(visible)) if visible.size else 1.0
    result.detectable = typical if typical < 1 else None
    result.probes_needed = probes_needed(belief, sent, lost, _WORTH_SHOWING)

    doubted = {link for doubt in belief.doubts for link in doubt.links}
    crossing = defaultdict(list)
    for index, path in enumerate(result.paths):
        for link in doubted.intersection(path.links):
            crossing[link].append(index)
    for doubt in belief.doubts:
        paths = sorted({index for link in doubt.links for index in crossing[link]})
        needed = probes_to_settle(belief, doubt, sent[paths], lost[paths])
        result.regions.append(Region(tuple(map(int, doubt.links)), float(doubt.probability), needed))
