"""The hyperparameters that make the counts on a mesh likeliest.

The sum over all patterns is out of reach, so each link is summed out with the others held at one pattern:

    log P(counts | hyperparameters) = fit + sum over links of log((1 + posterior odds) / (1 + prior odds))

`fit` is the pattern's log-likelihood, less what each of its links adds. That is exact where no two doubtful
links share a path. A new value of one of `_OF_COUNTS` costs one scan, so a large mesh learns those from a
sample of its paths. Derived here.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from losstomo_graph.inference.bayes.learning import Ascent
from losstomo_graph.inference.bayes.power import usual_paths
from losstomo_graph.inference.bayes.prior import BOUNDS, MOST_ADDLOSS, Hyperparameters
from losstomo_graph.inference.bayes.route_shares import Hashing
from losstomo_graph.inference.mesh.accounts import Accounts, accounts_from
from losstomo_graph.inference.mesh.compressed import Compressed
from losstomo_graph.inference.mesh.evidence import MeshCounts
from losstomo_graph.inference.mesh.odds import Odds
from losstomo_graph.inference.mesh.scan import Profile, Scan
from losstomo_graph.inference.mesh.search import greedy_pattern
from losstomo_graph.support.arrays import Flags, Floats, Ints
from losstomo_graph.support.grouping import sums
from losstomo_graph.support.sparse import Sparse

_SAMPLE = 4000  # paths; about as many as the tree engine learns from
_CLEAR_LOSS = 0.2  # of the typical loss; few lossy links lose less
_OF_COUNTS = ("background", "tail", "burst", "rationing", "mute")  # a change in one of these needs a new scan
_OF_LINKS = tuple(name for name in BOUNDS if name not in _OF_COUNTS)
_HIGHEST_GUESS = 3e-4  # else a fault on every path would pass for background
_NEAR_BACKGROUND = 100  # times; a long tail reaches this far, and could hold such losses
# A start that gives the tail most of the lossy links.
_RIVAL_BACKGROUND, _RIVAL_TAIL, _RIVAL_SHARE = 1.5, 2, 0.1
_NO_GAIN, _DECISIVE = 1e-9, 100  # log gains are kept between these, so that no ratio is 0/0 or overflows
_RULED_OUT = 60.0  # in log odds; more than other hyperparameters and the rivals of a pattern could win back
_UNTELLING = 1e-3  # the weight of a path that has no loss to explain
_FAR_BEHIND = 30.0  # the same, once the rivals are counted

Patterns = dict[Hashing, Floats]
"""A pattern of loss under each kind of hashing, the likeliest first."""


def first_patterns(
    counts: MeshCounts, kind: Ints, hyper: Hyperparameters | None
) -> tuple[Hyperparameters, Patterns]:
    """A pattern under each kind of hashing, with these hyperparameters or else with learned ones."""
    if hyper is None:
        return learn_with_pattern(counts, kind)
    return hyper, find_patterns(counts, kind, hyper, dict.fromkeys(counts.crossings, np.zeros(len(kind))))


def learn_with_pattern(counts: MeshCounts, kind: Ints) -> tuple[Hyperparameters, Patterns]:
    """Search for a pattern and learn the hyperparameters around it, in turn."""
    patterns: Patterns = dict.fromkeys(counts.crossings, np.zeros(len(kind)))
    # Which links are lossy depends on the hashing, so what they teach is left to `learn_with_accounts`.
    later = _OF_LINKS if len(patterns) > 1 else ()
    if len(counts.replies) > 2 * _SAMPLE:
        sample, met = counts.of_paths(_sample(counts.routing))
        hyper, of_sample = learn_with_pattern(sample, kind[met])
        patterns = {hashing: sums(np.flatnonzero(met), of_sample[hashing], len(met)) for hashing in of_sample}
        # Busy links would take a thin share of the faults that the sample missed, and each take a round.
        least = _CLEAR_LOSS * hyper.typical
        if hyper.tail <= Hyperparameters().tail:
            patterns = find_patterns(counts, kind, hyper, patterns, least)
        else:  # those faults may be all that the long tail stands for, so it is learned again without them
            hyper, clear = (
                replace(hyper, tail=1.0),
                {key: each * (each >= least) for key, each in patterns.items()},
            )
            patterns = find_patterns(counts, kind, hyper, clear, least)
            hyper = _learn(
                sample, kind[met], hyper, {key: each[met] for key, each in patterns.items()}, later
            )[0]
        patterns = find_patterns(counts, kind, hyper, patterns)
        return hyper if later else _learn(counts, kind, hyper, patterns, _OF_COUNTS)[0], patterns
    hyper = _first_guess(counts)
    # The first search runs on guesses, so its pattern serves only to learn what the second search needs.
    held_at_first = ("rationing", "mute") if counts.replies.router.any() else ()
    for held in (held_at_first, ()):
        patterns = find_patterns(counts, kind, hyper, patterns)
        hyper = _learn(counts, kind, hyper, patterns, (*held, *later))[0]
    return hyper, patterns


def learn_with_accounts(
    counts: MeshCounts, kind: Ints, hyper: Hyperparameters, patterns: Patterns, learn: bool
) -> dict[Hashing, tuple[Hyperparameters, Accounts, float]]:
    """For each kind of hashing that may hold: its hyperparameters, its accounts, and its log evidence.

    Kinds that explain many faults equally well share their accounts, since a search would find the same.
    """
    found: dict[Hashing, tuple[Hyperparameters, Accounts, float]]
    found, best = {}, -np.inf
    if learn:
        # Many faults that each hit one flow can explain anything, so learning starts from a sparse account.
        hyper = replace(hyper, share=min(hyper.share, 1 / len(kind)))
    for hashing in patterns:
        if (earlier := next(iter(found), None)) and found[earlier][1].best.has_many_faults:
            own, accounts, log_evidence = found[earlier]
            one, other = (counts.evidence(own, each)[0] for each in (earlier, hashing))
            if accounts.best.is_as_likely(one, other, Odds(own, kind)):
                found[hashing] = own, accounts, log_evidence - earlier.log_prior + hashing.log_prior
                continue
        evidence, own, held = counts.evidence(hyper, hashing)[0], hyper, tuple(BOUNDS)
        accounts = accounts_from(
            evidence, Odds(hyper, kind), patterns.values(), best - _FAR_BEHIND, brief=True
        )
        if (best := max(best, accounts.best.log_mass)) > accounts.best.log_mass + _FAR_BEHIND:
            continue
        if learn:
            own = _learn(counts, kind, hyper, {hashing: accounts.best.addloss}, _OF_COUNTS)[0]
            accounts = accounts_from(
                evidence, Odds(own, kind), [each.addloss for each in (accounts.best, *accounts.others)]
            )
        score = _learn(counts, kind, own, {hashing: accounts.best.addloss}, held)[1]
        found[hashing] = own, accounts, score + accounts.log_multiple + hashing.log_prior
    return found


def find_patterns(
    counts: MeshCounts, kind: Ints, hyper: Hyperparameters, starts: Patterns, least: float = 0.0
) -> Patterns:
    """A pattern from each of these starts. A kind of hashing that the counts rule out is dropped."""
    found = {
        hashing: greedy_pattern(counts.evidence(hyper, hashing)[0], Odds(hyper, kind), start, least)
        for hashing, start in starts.items()
    }
    ranked = sorted(found, key=lambda hashing: -found[hashing][1])
    return {each: found[each][0] for each in ranked if found[each][1] > found[ranked[0]][1] - _RULED_OUT}


def _sample(routing: Sparse) -> Ints:
    """Paths chosen without a look at their counts. Those that share their least busy link go together."""
    rank = np.argsort(np.argsort(np.diff(routing.transposed.offsets), kind="stable"))
    least_busy = np.minimum.reduceat(rank[routing.column], routing.offsets[:-1])
    turn = np.random.default_rng(0).permutation(routing.width)[least_busy]
    return np.sort(np.argsort(turn, kind="stable")[:_SAMPLE])


def _first_guess(counts: MeshCounts) -> Hyperparameters:
    """A start with the background that the usual paths show, or the search would blame links for it."""
    sent, lost = counts.replies.sent, counts.replies.lost
    usual = usual_paths(sent, lost)
    seen = float(lost[usual].sum() / (sent * counts.hops)[usual].sum())
    return Hyperparameters(background=min(max(seen, Hyperparameters().background), _HIGHEST_GUESS))


def _learn(
    counts: MeshCounts, kind: Ints, start: Hyperparameters, patterns: Patterns, held: Collection[str] = ()
) -> tuple[Hyperparameters, float]:
    """Climb the marginal likelihood around the first pattern, and give the log posterior at the top.

    The `held` hyperparameters stay as they are.
    """
    hashing, addloss = next(iter(patterns.items()))
    first = counts.evidence(start, hashing)[0]
    scan, routing, telling = Scan(first, addloss), counts.routing, np.ones(len(counts.replies))
    if not first.crossings.known:
        # A link may be met by many paths that lost nothing, and gains only by the few that did.
        routing = Compressed.of(routing.with_values(np.ones(len(routing.row))))
        telling = _UNTELLING + (first.losses > 0) * (scan.pattern.likeliest(first) == 0)

    @lru_cache(maxsize=4)
    def read(clean: Hyperparameters) -> tuple[float, Profile]:
        evidence, peaks = counts.evidence(clean, hashing)
        return peaks, scan.profile(evidence, Odds(clean, kind))

    def log_evidence(hyper: Hyperparameters) -> float:
        peaks, profile = read(replace(start, **{name: getattr(hyper, name) for name in _OF_COUNTS}))
        odds = Odds(hyper, kind)
        gains = np.logaddexp(0, profile.log_odds(odds)) - np.log1p(odds.raised.sum(axis=1))[kind]
        return peaks + profile.fit + _without_repeats(routing, telling, gains, addloss == 0)

    names = [name for name in counts.replies.learnable() if name not in held]
    if addloss.any():
        # From far off, the climb can end where many links lose too little to be seen.
        raised = addloss[addloss > 0]
        live = raised[raised < MOST_ADDLOSS]
        seen = {
            "share": len(raised) / len(addloss),
            "typical": max(np.median(live) if len(live) else 0, start.typical),
            "dead": np.mean(raised >= MOST_ADDLOSS) if len(live) < len(raised) else start.dead,
        }
        matched = replace(
            start, **{name: float(np.clip(seen[name], *BOUNDS[name])) for name in seen if name not in held}
        )
        start = max(start, matched, key=lambda each: log_evidence(each) + each.log_hyperprior())
    search = Ascent(log_evidence, start, names)
    best = search.climb()
    if not held and best.typical < _NEAR_BACKGROUND * best.background and best.share * len(addloss) > 1:
        # Faint lossy links and a long tail of background are rival accounts, each with its own peak.
        background, share = _RIVAL_BACKGROUND * best.background, _RIVAL_SHARE * best.share
        tailed = Hyperparameters(**{name: getattr(best, name) for name in _OF_COUNTS}, share=share)
        tailed = replace(tailed, background=background, tail=_RIVAL_TAIL)
        rival = Ascent(log_evidence, tailed, names)
        rival.climb()
        search = max(search, rival, key=Ascent.log_mass)
    # The likeliest burst is often 1, the least there is, which would make every interval too narrow.
    centred = "burst" in names and "rationing" not in held
    return search.centred("burst") if centred else search.best, search.score(search.best)


def _without_repeats(routing: Sparse, telling: Floats, gains: Floats, clean: Flags) -> float:
    """Sum the links' log gains.

    Clean links that gain on the same paths explain the same losses, so their chances add and do not multiply.
    `telling` weighs the paths on which they gain.
    """
    rivals = clean & (gains > _NO_GAIN)
    excess = np.where(rivals, np.expm1(np.minimum(gains, _DECISIVE)), 0)
    carried = routing.transposed
    shared = carried.dot(telling * routing.dot(excess))[rivals] / carried.dot(telling)[rivals]
    return float(gains[~rivals].sum() + (excess[rivals] * np.log1p(shared) / shared).sum())
