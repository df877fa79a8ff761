"""The default method's model of a survey: its samples, their factors, and what is believed of each."""

from dataclasses import dataclass

import numpy as np

from losstomo_graph.analysis.samples import Samples
from losstomo_graph.analysis.timing import Timing, timing_of
from losstomo_graph.inference.bayes.belief import Belief
from losstomo_graph.inference.bayes.naming import Naming, Routing, name
from losstomo_graph.inference.bayes.prior import Role, bare, with_length
from losstomo_graph.inference.posterior import Problem, posterior
from losstomo_graph.model.factors import Factors, Probed, factors_of
from losstomo_graph.model.network import Network, network_of
from losstomo_graph.model.options import Options
from losstomo_graph.model.survey import Survey
from losstomo_graph.support.arrays import Flags, Ints

MIN_PROBABILITY = 0.5
_FAINT = 1e-3  # so little loss at a router is the same as background loss on each of its links


@dataclass(frozen=True)
class Fit:
    samples: Samples
    network: Network
    factors: Factors
    routing: Routing
    timing: Timing
    belief: Belief
    naming: Naming


def fit_samples(samples: Samples, survey: Survey, options: Options) -> Fit:
    traced = survey.routes == "traced"
    network = network_of(samples.hops, options.symmetric, samples.replier)
    factors = factors_of(
        Probed(network, samples.hops, samples.replier, samples.large, traced, survey.round_trip)
    )
    fit = _fit(samples, network, factors, traced, options)
    unreal = _unreal_routers(fit)
    return _fit(samples, network, factors.only(~unreal), traced, options) if unreal.any() else fit


def _unreal_routers(fit: Fit) -> Flags:
    """Those that are blamed for mere background loss, or though a path through them loses less."""
    belief, paths = fit.belief, fit.factors.paths
    blamed = fit.factors.of_kind("router") & (belief.probability > MIN_PROBABILITY)
    if not blamed.any():
        return blamed
    astray = paths.dot(np.isin(np.arange(paths.width), belief.strays).astype(np.float64))
    unreal = (belief.high < _FAINT) | (paths.transposed.dot(astray) > 0)
    return np.asarray(blamed & unreal)


def _fit(samples: Samples, network: Network, factors: Factors, traced: bool, options: Options) -> Fit:
    least = options.min_probability or MIN_PROBABILITY
    replier = samples.replier
    role = _roles(network, factors, replier)
    if traced:  # the paper's model has logical links alone, and a table's steps need not be hops
        role = with_length(role, factors.hop_counts)
    timing = timing_of(samples, factors.paths, role, least)
    withholds = timing.withholds
    problem = Problem(factors.paths, timing.sent, timing.lost, withholds, factors.hop_counts, role)
    belief = posterior(problem, options.min_loss, least)
    if timing.rationing:  # such a host is known to withhold, so its count says nothing of its own link
        others = factors.paths.transposed.dot((replier | ~withholds).astype(np.float64))
        own = (bare(role) == Role.LAST) & (others == 0)
        belief.probability[own] = belief.prior[own]

    layer = np.where(factors.of_kind("link"), 0, np.where(factors.of_kind("large"), 1, -1))
    targets = np.bincount(factors.paths.column[~replier[factors.paths.row]], minlength=len(layer))
    routing = Routing(factors.paths, factors.length, layer, targets)
    naming = name(routing, timing.lost, samples.lost < samples.sent, replier, belief, least)
    return Fit(samples, network, factors, routing, timing, belief, naming)


def _roles(network: Network, factors: Factors, replier: Flags) -> Ints:
    """A last link ends every path that it carries, or starts it where many sources have one target."""
    ends = network.offsets[:-1] if network.steps.converging else network.offsets[1:] - 1
    own = network.crossed[ends] if network.leaves is None else network.leaves
    size = len(factors.kind)
    last = np.bincount(own[~replier], minlength=size) == np.bincount(network.crossed, minlength=size)
    own_link = (last & factors.of_kind("link")) | factors.of_kind("return")
    return np.select([own_link, factors.of_kind("link", "silent")], [Role.LAST, Role.SHARED], Role.WHOLE)
