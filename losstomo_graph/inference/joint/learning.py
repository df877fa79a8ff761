"""The settings that make the counts likeliest."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from losstomo_graph.inference.arrays import Flags, Floats
from losstomo_graph.inference.joint.evidence import Counts
from losstomo_graph.inference.joint.scan import Profile, Scan
from losstomo_graph.inference.joint.slab import Slab
from losstomo_graph.inference.joint.sparse import Sparse
from losstomo_graph.inference.posterior.prior import BOUNDS, Settings

# The coarsest and the finest step of the search, as factors.
_STEPS = {
    "burst": (1.7, 1.1),
    "background": (3.0, 1.25),
    "share": (3.0, 1.15),
    "typical": (2.0, 1.15),
    "spread": (1.5, 1.2),
    "dead": (4.0, 2.0),
}


def first_guess(counts: Counts) -> Settings:
    """The background starts no lower than the cleanest paths show, or precise counts would blame every link."""
    cleanest = float(np.quantile(counts.lost / counts.sent / counts.hops, 0.1))
    return Settings(background=min(max(cleanest, Settings().background), 3e-4))


def learn(counts: Counts, settings: Settings, addloss: Floats) -> Settings:
    """Climb the marginal likelihood, taken by summing out each link with the others held at this pattern.

    That is exact where no two doubtful links share a path.
    """
    scan = Scan(counts.evidence(settings.background, settings.burst)[0], addloss)

    @lru_cache(maxsize=3)
    def read(background: float, burst: float) -> tuple[float, Profile]:
        evidence, peaks = counts.evidence(background, burst)
        return peaks + scan.fit(evidence), scan.profile(evidence, Slab(Settings(background=background)))

    def merit(trial: Settings) -> float:
        fit, profile = read(trial.background, trial.burst)
        either = np.logaddexp(0, profile.log_odds(Slab(trial))) + np.log1p(-trial.share)
        return fit + _without_repeats(counts.routing, either, addloss == 0) + trial.log_hyperprior()

    best = merit(settings)
    for fineness in (0.0, 0.5, 1.0):
        for name, (coarse, fine) in _STEPS.items():
            factor = coarse ** (1 - fineness) * fine**fineness
            for step in (factor, 1 / factor):
                before = settings
                while True:
                    trial = replace(
                        settings, **{name: float(np.clip(getattr(settings, name) * step, *BOUNDS[name]))}
                    )
                    if trial == settings or (score := merit(trial)) <= best + 1e-3:
                        break
                    settings, best = trial, score
                if settings != before:
                    break
    return settings


def _without_repeats(routing: Sparse, gains: Floats, clean: Flags) -> float:
    """Sum the links' log gains. Clean links that gain on the same paths explain the same losses, so
    their chances add and do not multiply.
    """
    rivals = clean & (gains > 1e-9)
    excess = np.where(rivals, np.expm1(np.minimum(gains, 100)), 0)
    carried = routing.transposed
    shared = carried.dot(routing.dot(excess))[rivals] / np.diff(carried.offsets)[rivals]
    return float(gains[~rivals].sum() + (excess[rivals] * np.log1p(shared) / shared).sum())
