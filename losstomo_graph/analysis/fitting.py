"""The model of docs/theory.md, set up for one survey and solved."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from losstomo_graph.analysis.hop_runs import matched_in_time
from losstomo_graph.analysis.legs import Routed, routed
from losstomo_graph.analysis.reroutes import cut_at_outages, dark_links
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.analysis.timing import Timing, timing_of
from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.naming import Naming, Routing, name
from losstomo_graph.inference.bayes.prior import Role, with_length
from losstomo_graph.inference.bayes.replies import Replies, State
from losstomo_graph.inference.bayes.route_shares import Hashing, RouteShares
from losstomo_graph.inference.order import rationing_evidence
from losstomo_graph.inference.posterior import Problem, posterior
from losstomo_graph.model.factors import Factors, Probed, factors_of
from losstomo_graph.model.network import Network, network_of_steps
from losstomo_graph.model.options import Options
from losstomo_graph.model.shares import shares_if_shown, shares_of
from losstomo_graph.model.steps import steps_of
from losstomo_graph.model.survey import Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import distinct, grouped, numbered
from losstomo_graph.support.sparse import Sparse

_MIN_PROBABILITY = 0.5
_AS_DRAWN = 0.99  # how sure the counts must be that the routes are as drawn, for the others to be left out


@dataclass(frozen=True, kw_only=True)
class Fit:
    samples: Samples
    routed: Routed
    network: Network
    factors: Factors
    routing: Routing
    timing: Timing
    replies: Replies  # outside the spells
    other_time: Flags  # the routers' counts that missed the loss on their paths, and were set aside
    belief: Belief
    naming: Naming
    min_probability: float

    def probably(self, state: State) -> Flags:
        """The samples that are more probably in this state than not."""
        return np.asarray(self.belief.states[state] > 0.5)


@dataclass(frozen=True)
class _Layout:
    """What the samples may meet, and the spells that were found on that."""

    routed: Routed
    network: Network
    factors: Factors
    role: Ints
    timing: Timing

    @classmethod
    def of(cls, samples: Samples, survey: Survey, options: Options, routers: Forwarding | None) -> "_Layout":
        legs = routed(steps_of(samples.hops, samples.router), samples, survey, routers)
        network, traced = (
            network_of_steps(legs.steps, options.symmetric, samples.router),
            survey.routes == "traced",
        )
        factors = factors_of(
            Probed(
                network,
                samples.hops,
                samples.router,
                samples.classes,
                traced,
                bool(legs.mapped.any()),
                legs.unknown_way_back,
            )
        )
        role = _roles(network, factors, samples.router)
        if (
            traced or not factors.known
        ):  # the paper's model has logical links alone, and a table's steps need not be hops
            role = with_length(role, factors.hop_counts)
        return cls(
            legs, network, factors, role, timing_of(samples, factors.shares, role, _min_probability(options))
        )


def _min_probability(options: Options) -> float:
    return options.min_probability or _MIN_PROBABILITY


def fit_samples(samples: Samples, survey: Survey, options: Options, routers: Forwarding | None = None) -> Fit:
    """`routers` gives the routes of the map that the survey lies on."""
    layout, min_probability = _Layout.of(samples, survey, options, routers), _min_probability(options)
    if routers and (dark := dark_links(layout.timing.spells, layout.factors, routers)):
        samples = cut_at_outages(samples, dark)
        layout = _Layout.of(samples, survey, options, routers)
    network, factors, role, timing = layout.network, layout.factors, layout.role, layout.timing
    replies, other_time = matched_in_time(samples, _replies(samples, layout, survey), timing.burst > 0)
    # That such a factor is dead is no other claim than that its host is mute.
    role[_to_one_silent(factors.paths, samples, replies)] = Role.NEVER
    belief = posterior(_problem(factors, replies, role), options.min_loss, min_probability)
    if belief.hashing.get(Hashing.AS_DRAWN, 0) >= _AS_DRAWN and layout.routed.may_be_known:
        fit = fit_samples(replace(samples, unseen=[()] * len(samples)), survey, options)
        return replace(fit, belief=replace(fit.belief, hashing=belief.hashing))

    layer = np.select([factors.of_kind("link"), factors.of_kind("class")], [0, 1], -1)
    hosts = np.bincount(factors.paths.column[~samples.router[factors.paths.row]], minlength=len(layer))
    routing = Routing(factors.paths, factors.length, layer, hosts)
    if not factors.known:
        routing = replace(routing, sure=factors.shares.value == 1, links_of=_links_of(factors, network))
    return Fit(
        samples=samples,
        routed=layout.routed,
        network=network,
        factors=factors,
        routing=routing,
        timing=timing,
        replies=replies,
        other_time=other_time,
        belief=belief,
        naming=name(routing, replies, samples.lost < samples.sent, belief, min_probability),
        min_probability=min_probability,
    )


def _problem(factors: Factors, replies: Replies, role: Ints) -> Problem:
    if factors.known:
        return Problem(factors.paths, replies, factors.hop_counts, role)
    first, row = grouped(factors.kinds.astype(np.intp))
    kinds, paths = factors.kinds[first], factors.paths.with_values(row.astype(np.float64))
    return Problem(
        paths, replies, factors.hop_counts, role, RouteShares(shares_of(kinds), shares_if_shown(kinds))
    )


def _links_of(factors: Factors, network: Network) -> Callable[[int], set[frozenset[str]]]:
    """For a factor, the physical links to search for it. Those of a router are all that were measured."""
    steps, at_router = network.steps, defaultdict(set)
    first = steps.physical[0]
    for tail, head in zip(steps.tail[first].tolist(), steps.head[first].tolist(), strict=True):
        for key in (link := frozenset((steps.routers[tail], steps.routers[head]))):
            at_router[key].add(link)

    def links_of(factor: int) -> set[frozenset[str]]:
        pieces = factors.pieces(factor)
        routers = (at_router[piece[0]] for piece in pieces if len(piece) == 1)
        return {frozenset(step) for piece in pieces for step in pairwise(piece)}.union(*routers)

    return links_of


def _replies(samples: Samples, layout: _Layout, survey: Survey) -> Replies:
    """Each sample's steady count, with what is known beforehand of its responder and its route."""
    timing, router, answered = layout.timing, samples.router, samples.lost < samples.sent
    silent, part = np.zeros(len(samples), bool), np.zeros(len(samples))
    if not answered[~router].all():
        # A host that ignores one protocol may answer another.
        protocols = [members for kind, members in samples.classes.items() if kind.protocol]
        _, responder = distinct(numbered(hops[-1] for hops in samples.hops)[1], *protocols)
        silent = ~router & (np.bincount(responder, answered)[responder] == 0)
        if silent.any():
            part = ~router / np.bincount(responder)[responder]
    return Replies(
        sent=timing.sent,
        lost=timing.lost,
        # The hops of a route are probed at the same time, so a burst hits them all alike.
        burst=np.where(router, np.maximum(timing.burst, 1), timing.burst),
        router=router,
        round_trip=np.full(len(samples), survey.round_trip),
        regularity=rationing_evidence(timing.regularity),
        silent=silent,
        part=part,
        may_stray=_may_stray(samples, layout.factors.paths) | (router & layout.routed.mapped),
        mapped=layout.routed.mapped,
    )


def _may_stray(samples: Samples, paths: Sparse) -> Flags:
    """The hosts' samples that have a router to go around, less those that routers' counts could contradict.

    Neighbouring routers often withhold alike, which the model takes for independent witnesses of a loss.
    They must not outvote a host whose replies came back.
    """
    may = ~samples.router & (np.fromiter(map(len, samples.hops), np.intp, len(samples)) > 2)
    if (witnesses := samples.router & (samples.lost > 0)).any():
        may &= paths.dot(paths.transposed.dot(witnesses.astype(np.float64))) == 0
    return np.asarray(may)


def _to_one_silent(paths: Sparse, samples: Samples, replies: Replies) -> Flags:
    """The factors that only the probes to one silent host meet."""
    if not replies.silent.any():
        return np.zeros(paths.width, bool)
    host = np.where(replies.silent, numbered(hops[-1] for hops in samples.hops)[1], -1)
    host = host[paths.transposed.column]
    least, most = (each.reduceat(host, paths.transposed.offsets[:-1]) for each in (np.minimum, np.maximum))
    return np.asarray((least == most) & (least >= 0))


def _roles(network: Network, factors: Factors, router: Flags) -> Ints:
    """Each factor's `Role`. A last link ends all its paths, or starts them if they share one target."""
    own, size = network.end_links, len(factors.kind)
    last = np.bincount(own[~router], minlength=size) == np.bincount(network.crossed, minlength=size)
    if not factors.known:  # a receiver has links of its own on each of its routes
        last |= np.diff(factors.paths.transposed.offsets) == 1
    own_link = (last & factors.of_kind("link")) | factors.of_kind("return")
    return np.select([own_link, factors.of_kind("link", "silent")], [Role.LAST, Role.SHARED], Role.WHOLE)
