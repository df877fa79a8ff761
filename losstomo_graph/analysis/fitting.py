"""The model of docs/theory.md, set up for one survey and solved."""

from dataclasses import dataclass, replace

import numpy as np

from losstomo_graph.analysis.hop_runs import matched_in_time
from losstomo_graph.analysis.layout import Layout, layout_of
from losstomo_graph.analysis.legs import Routed
from losstomo_graph.analysis.periods import usual_samples
from losstomo_graph.analysis.reroutes import cut_at_outages, dark_links, links_left
from losstomo_graph.analysis.samples import Samples
from losstomo_graph.analysis.timing import Timing, timing_of
from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.naming import Naming, name
from losstomo_graph.inference.bayes.prior import RATIONING_LAST_ROWS, Hyperparameters, Role
from losstomo_graph.inference.bayes.replies import Replies, State
from losstomo_graph.inference.bayes.route_shares import Hashing, RouteShares
from losstomo_graph.inference.bayes.routing import Routing
from losstomo_graph.inference.order import rationing_evidence
from losstomo_graph.inference.posterior import Problem, log_evidence, posterior
from losstomo_graph.model.factors import Factors
from losstomo_graph.model.network import Network
from losstomo_graph.model.options import Options
from losstomo_graph.model.shares import shares_if_shown, shares_of
from losstomo_graph.model.survey import Hops, Survey
from losstomo_graph.routing.forwarding import Forwarding
from losstomo_graph.support.arrays import Flags, Floats
from losstomo_graph.support.grouping import distinct, grouped, numbered
from losstomo_graph.support.sparse import Sparse

SHOWN = 3.0
"""In log odds: what the counts must say for an account of the routes, for it to be taken as known."""

_MIN_PROBABILITY = 0.5
_IN_STEP, _OUT_OF_STEP = 0.02, 2.0  # how far the numbers sent may differ; a burst where they do
_AS_DRAWN = 0.99  # how sure the counts must be that the routes are as drawn, for the others to be left out


@dataclass(frozen=True, kw_only=True)
class Fit:
    samples: Samples
    routed: Routed
    network: Network
    factors: Factors
    routing: Routing
    timing: Timing
    problem: Problem  # whose counts are those outside the spells and the bad periods
    other_time: Flags  # the routers' counts that missed the loss on their paths, and were set aside
    belief: Belief
    naming: Naming
    min_loss: float
    min_probability: float
    avoided: tuple[Hops, ...] = ()  # the links of the map that the counts show packets not to take

    @property
    def replies(self) -> Replies:
        return self.problem.replies

    def probably(self, state: State) -> Flags:
        """The samples that are more probably in this state than not."""
        return np.asarray(self.belief.states[state] > 0.5)


def fit_samples(samples: Samples, survey: Survey, options: Options, routers: Forwarding | None = None) -> Fit:
    """`routers` gives the routes of the map that the survey lies on."""
    min_probability = options.min_probability or _MIN_PROBABILITY

    def laid_out(samples: Samples) -> tuple[Layout, Timing]:
        layout = layout_of(samples, survey, options, routers)
        return layout, timing_of(samples, layout.factors.shares, layout.role, min_probability)

    layout, timing = laid_out(samples)
    if routers is None and timing.spells:
        left = links_left([path.hops for path in survey.paths])
        if dark := dark_links(timing.spells, layout.factors, left.__contains__):
            samples = replace(cut_at_outages(samples, dark), after_dark={})  # the traces show the detours
            layout, timing = laid_out(samples)
    elif routers and (
        dark := dark_links(timing.spells, layout.factors, lambda link: bool(routers.detour(*link)))
    ):
        samples = cut_at_outages(samples, dark)
        timing = laid_out(samples)[1]
        # Routers go round a link for all flows or for none, and the counts may show which.
        accounts = (replace(samples, rerouted=chance) for chance in (0, 1))
        stayed, moved = (evidence_under(routers, each, timing, survey, options) for each in accounts)
        if abs(moved - stayed) > SHOWN:
            samples = replace(samples, rerouted=float(moved > stayed))
        layout, timing = laid_out(samples)
    network, factors = layout.network, layout.factors
    problem, other_time = _problem(samples, layout, timing, survey)
    belief, replies = posterior(problem, options.min_loss, min_probability), problem.replies
    if belief.hashing.get(Hashing.AS_DRAWN, 0) >= _AS_DRAWN and layout.routed.may_be_known:
        fit = fit_samples(replace(samples, unseen=[()] * len(samples)), survey, options)
        return replace(fit, belief=replace(fit.belief, hashing=belief.hashing))

    layer = np.select([factors.of_kind("link"), factors.of_kind("class") & (factors.length > 0)], [0, 1], -1)
    hosts = np.bincount(factors.paths.column[~samples.router[factors.paths.row]], minlength=len(layer))
    routing = Routing(factors.paths, factors.length, layer, hosts)
    if not factors.known:
        routing = replace(routing, sure=factors.shares.value == 1, links_of=layout.links_of)
    return Fit(
        samples=samples,
        routed=layout.routed,
        network=network,
        factors=factors,
        routing=routing,
        timing=timing,
        problem=problem,
        other_time=other_time,
        belief=belief,
        naming=name(routing, replies, samples.lost < samples.sent, belief, min_probability),
        min_loss=options.min_loss,
        min_probability=min_probability,
    )


def evidence_under(
    routers: Forwarding,
    samples: Samples,
    timing: Timing,
    survey: Survey,
    options: Options,
    hyper: Hyperparameters | None = None,
) -> float:
    """The log evidence of the steady counts if the routes are those of these routers."""
    layout = layout_of(samples, survey, options, routers)
    return log_evidence(_problem(samples, layout, timing, survey)[0], hyper)


def _problem(samples: Samples, layout: Layout, timing: Timing, survey: Survey) -> tuple[Problem, Flags]:
    """What the engines solve, and the samples whose counts were set aside."""
    factors = layout.factors
    replies, other_time = matched_in_time(
        usual_samples(samples, timing.periods), _replies(samples, layout, timing, survey), timing.burst > 0
    )
    # That such a factor is dead is no other claim than that its host is mute.
    role = np.where(_to_one_silent(factors.paths, samples, replies), Role.NEVER, layout.role)
    if factors.known:
        return Problem(factors.paths, replies, factors.hop_counts, role), other_time
    first, row = grouped(factors.kinds)
    shares = RouteShares(
        shares_of(factors.kinds[first]), shares_if_shown(factors.kinds[first]), layout.routed.tied
    )
    return Problem(
        factors.paths.with_values(row.astype(np.float64)), replies, factors.hop_counts, role, shares
    ), other_time


def _replies(samples: Samples, layout: Layout, timing: Timing, survey: Survey) -> Replies:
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
    cut_short = [bool(runs) and runs[0].may_be_router and runs[-1].may_be_router for runs in samples.runs]
    return Replies(
        sent=timing.sent,
        lost=timing.lost,
        burst=np.where(router, np.maximum(timing.burst, _bursts_of_routers(samples)), timing.burst),
        router=router,
        round_trip=np.full(len(samples), survey.round_trip),
        regularity=rationing_evidence(timing.regularity) * np.where(cut_short, RATIONING_LAST_ROWS, 1),
        silent=silent,
        part=part,
        may_stray=_may_stray(samples, layout.factors.paths) | (router & layout.routed.mapped),
        mapped=layout.routed.mapped,
    )


def _bursts_of_routers(samples: Samples) -> Floats:
    """The least mean burst of each router's count.

    Most tools probe all hops in step, so a burst hits them alike and does not set their counts apart. WinMTR
    probes each at its own pace, which shows in the numbers sent.
    """
    found = np.ones(len(samples))
    for index in np.flatnonzero(samples.router).tolist():
        for run in samples.runs[index][:1]:
            if run.at_target and run.counts and not run.counts.probes:
                apart = abs(run.counts.sent - run.at_target.sent) > max(_IN_STEP * run.counts.sent, 1)
                found[index] = _OUT_OF_STEP if apart else 1
    return found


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
