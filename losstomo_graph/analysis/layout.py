"""What a survey's samples may meet: their legs, the logical links and other factors, and the role of each."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from losstomo_graph.analysis.legs import Routed, routed
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.inference.bayes.prior import Role, with_length
from losstomo_graph.model.factor_kinds import Probed
from losstomo_graph.model.factors import Factors, factors_of
from losstomo_graph.model.network import Network, network_of_steps
from losstomo_graph.model.options import Options
from losstomo_graph.model.steps import steps_of
from losstomo_graph.model.survey import Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Flags, Ints

Cable = frozenset[str]
"""A physical link in both directions, by its routers."""


@dataclass(frozen=True)
class Layout:
    routed: Routed
    network: Network
    factors: Factors
    role: Ints

    def links_of(self, factor: int) -> set[Cable]:
        """The physical links to search for a factor. Those of a router are all that were measured."""
        pieces = self.factors.pieces(factor)
        routers = (self._at_router[piece[0]] for piece in pieces if len(piece) == 1)
        return {self._cable(step) for piece in pieces for step in pairwise(piece)}.union(*routers)

    def _cable(self, step: Iterable[str]) -> Cable:
        return frozenset(self.routed.router.get(key, key) for key in step)

    @cached_property
    def _at_router(self) -> dict[str, set[Cable]]:
        steps, found = self.network.steps, defaultdict(set)
        first = steps.physical[0]
        for tail, head in zip(steps.tail[first].tolist(), steps.head[first].tolist(), strict=True):
            for key in (step := (steps.routers[tail], steps.routers[head])):
                found[key].add(self._cable(step))
        return found


def layout_of(samples: Samples, survey: Survey, options: Options, routers: Forwarding | None) -> Layout:
    legs = routed(steps_of(samples.hops, samples.router), samples, survey, routers)
    network, traced = (
        network_of_steps(legs.steps, options.symmetric, samples.router),
        survey.routes == "traced",
    )
    on_map = bool(legs.mapped.any())
    factors = factors_of(
        Probed(
            network,
            samples.hops,
            samples.router,
            samples.classes,
            traced,
            on_map,
            legs.unknown_way_back,
            samples.ways_back,
        )
    )
    role = _roles(network, factors, samples.router)
    # The paper's model has logical links alone, and a table's steps need not be hops.
    return Layout(
        legs, network, factors, with_length(role, factors.hop_counts) if traced or not factors.known else role
    )


def _roles(network: Network, factors: Factors, router: Flags) -> Ints:
    """Each factor's `Role`. A last link ends all its paths, or starts them if they share one target."""
    own, size = network.end_links, len(factors.kind)
    last = np.bincount(own[~router], minlength=size) == np.bincount(network.crossed, minlength=size)
    if not factors.known:  # a receiver has links of its own on each of its routes
        last |= np.diff(factors.paths.transposed.offsets) == 1
    own_link = (last & factors.of_kind("link")) | factors.of_kind("return")
    return np.select(
        [own_link, factors.of_kind("link", "both", "silent")], [Role.LAST, Role.SHARED], Role.WHOLE
    )
