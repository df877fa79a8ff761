"""The model of docs/theory.md, set up for one survey and solved."""

from dataclasses import dataclass

import numpy as np

from losstomo_graph.analysis.hop_runs import matched_in_time
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.analysis.timing import Timing, timing_of
from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.naming import Naming, Routing, name
from losstomo_graph.inference.bayes.prior import Role, with_length
from losstomo_graph.inference.bayes.replies import Replies, State
from losstomo_graph.inference.order import rationing_evidence
from losstomo_graph.inference.posterior import Problem, posterior
from losstomo_graph.model.factors import Factors, Probed, factors_of
from losstomo_graph.model.network import Network, network_of
from losstomo_graph.model.options import Options
from losstomo_graph.model.survey import Survey
from losstomo_graph.support.arrays import Flags, Ints
from losstomo_graph.support.grouping import distinct, numbered
from losstomo_graph.support.sparse import Sparse

_MIN_PROBABILITY = 0.5


@dataclass(frozen=True, kw_only=True)
class Fit:
    samples: Samples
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


def fit_samples(samples: Samples, survey: Survey, options: Options) -> Fit:
    traced, min_probability = survey.routes == "traced", options.min_probability or _MIN_PROBABILITY
    network = network_of(samples.hops, options.symmetric, samples.router)
    factors = factors_of(
        Probed(network, samples.hops, samples.router, samples.classes, traced, survey.round_trip)
    )
    role = _roles(network, factors, samples.router)
    if traced:  # the paper's model has logical links alone, and a table's steps need not be hops
        role = with_length(role, factors.hop_counts)

    timing = timing_of(samples, factors.paths, role, min_probability)
    replies, other_time = matched_in_time(
        samples, _replies(samples, factors.paths, timing, survey), timing.burst > 0
    )
    # That such a factor is dead is no other claim than that its host is mute.
    role[_to_one_silent(factors.paths, samples, replies)] = Role.NEVER
    belief = posterior(
        Problem(factors.paths, replies, factors.hop_counts, role), options.min_loss, min_probability
    )

    layer = np.select([factors.of_kind("link"), factors.of_kind("class")], [0, 1], -1)
    hosts = np.bincount(factors.paths.column[~samples.router[factors.paths.row]], minlength=len(layer))
    routing = Routing(factors.paths, factors.length, layer, hosts)
    return Fit(
        samples=samples,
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


def _replies(samples: Samples, paths: Sparse, timing: Timing, survey: Survey) -> Replies:
    """Each sample's steady count, with what is known beforehand of its responder and its route."""
    router, answered = samples.router, samples.lost < samples.sent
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
        may_stray=_may_stray(samples, paths),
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
    ends = network.offsets[:-1] if network.steps.converging else network.offsets[1:] - 1
    own = network.crossed[ends] if network.leaves is None else network.leaves
    size = len(factors.kind)
    last = np.bincount(own[~router], minlength=size) == np.bincount(network.crossed, minlength=size)
    own_link = (last & factors.of_kind("link")) | factors.of_kind("return")
    return np.select([own_link, factors.of_kind("link", "silent")], [Role.LAST, Role.SHARED], Role.WHOLE)
