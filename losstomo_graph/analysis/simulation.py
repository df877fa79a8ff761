"""Planted loss, and the observations that it would give."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from losstomo_graph.errors import InputError
from losstomo_graph.model.evidence import Counts, Rate
from losstomo_graph.model.findings import Hotspot, Json
from losstomo_graph.model.network import network_of
from losstomo_graph.model.result import Result
from losstomo_graph.model.survey import Hops, MeasuredPath, physical_links
from losstomo_graph.support.arrays import to_addloss, to_loss

PAPER_LOSSES = (0.01, 0.10)


@dataclass(frozen=True)
class Simulation:
    truth: dict[Hops, float]  # each lossy logical link's loss, worst first
    paths: list[MeasuredPath]


@dataclass(frozen=True)
class Score:
    """A result against the truth of a simulation."""

    truth: Mapping[Hops, float]
    found: dict[Hops, Hotspot]  # by the planted link that each holds
    false: list[Hotspot]

    @classmethod
    def of(cls, result: Result, truth: Mapping[Hops, float]) -> "Score":
        # Links that a missing observation merged are found as one.
        planted = {step: hops for hops in truth for step in physical_links(hops)}
        held = [
            (
                each,
                {
                    planted[step]
                    for link in each.links
                    for step in result.links[link].steps
                    if step in planted
                },
            )
            for each in result.hotspots
        ]
        found = {hops: each for each, links in reversed(held) for hops in links}
        return cls(truth, found, [each for each, links in held if not links])

    def to_json(self) -> Json:
        counts = {
            "found": len(self.found),
            "missed": len(self.truth) - len(self.found),
            "false": len(self.false),
        }
        return {"truth": [{"hops": hops, "loss": loss} for hops, loss in self.truth.items()], "score": counts}


def simulate(
    paths: Sequence[Hops],
    lossy: int,
    probes: int | Mapping[Hops, int] | None,
    seed: int = 0,
    losses: tuple[float, float] = PAPER_LOSSES,
) -> Simulation:
    """Plant loss on some links, and probe the paths.

    `probes` is a count for every path, counts for some paths, or None for exact losses.
    The planted links depend on the paths, `lossy` and the seed alone, so a second round of probes
    meets the same loss, with fresh chance.
    """
    links = network_of(paths).links
    if not 0 <= lossy <= len(links):
        raise InputError(
            f"--lossy is {lossy:,}, but there are {len(links):,} links.", "Ask for no more than that."
        )
    if not 0 < losses[0] <= losses[1] <= 1:
        raise InputError("--loss-range is no range of losses.", "Give two fractions, such as 0.01 0.1.")
    planting = np.random.default_rng(seed)
    chosen = [links[index] for index in planting.choice(len(links), lossy, replace=False)]
    truth = dict(zip(chosen, planting.uniform(*losses, lossy).tolist(), strict=True))
    truth = dict(sorted(truth.items(), key=lambda planted: -planted[1]))

    addloss = {physical_links(hops)[-1]: float(to_addloss(loss)) for hops, loss in truth.items()}
    probed = list(probes) if isinstance(probes, Mapping) else paths
    converging = len({hops[-1] for hops in paths}) == 1
    path_loss = to_loss(
        [
            sum(
                addloss.get(step, 0)
                for step in (*physical_links(hops), hops[:1] if converging else hops[-1:])
            )
            for hops in probed
        ]
    )
    if probes is None:
        exact = zip(probed, path_loss.tolist(), strict=True)
        return Simulation(truth, [MeasuredPath(hops, Rate(loss)) for hops, loss in exact])
    sent = list(probes.values()) if isinstance(probes, Mapping) else [probes] * len(paths)
    lost = np.random.default_rng([seed, zlib.crc32(repr(sent).encode())]).binomial(sent, path_loss)
    return Simulation(truth, list(map(MeasuredPath, probed, map(Counts, sent, lost.tolist()))))
