"""The posterior method on other mixtures, and on data that break its model: python benchmarks/robustness.py

Unless a row says otherwise: 500 receivers, 10 links that lose 1 to 10%, and 1,000 probes a path.
"""

import argparse
import re
from dataclasses import replace

import numpy as np
from loss_cases import MAPS, Outcomes, gilbert_elliott, make_case, misrouted, probed, scenarios, shared_spells

USUAL = scenarios.Scenario(500, 10, 1000)


def unequal(case, rng):
    return probed(case, rng, sent=(10 ** rng.uniform(1, 4, len(case.counts.sent))).astype(int))


def any_size(case, rng):
    return probed(
        case, rng, truth=(case.truth > 0) * np.minimum(10 ** rng.uniform(-3, 0.5, len(case.truth)), 1)
    )


def at_the_edge(case, rng, **options):
    truth = np.zeros_like(case.truth)
    losses = case.truth[case.truth > 0]
    truth[rng.choice(case.counts.leaves, len(losses), replace=False)] = losses
    return probed(case, rng, truth=truth, **options)


def varied(change=None, **options):
    return lambda case, rng: (change or probed)(case, rng, **options)


MIXTURES = {
    "10 probes, loss of 10 to 50%": ({"probes": 10, "loss": (0.1, 0.5)}, None),
    "3 probes, loss of 30 to 100%": ({"probes": 3, "loss": (0.3, 1)}, None),
    "50 probes": ({"probes": 50}, None),
    "10 to 10,000 probes": ({}, unequal),
    "10 million probes": ({"probes": 10**7}, None),
    "A fifth of the links lossy": ({"lossy": 138}, None),
    "Loss from 0.1% to dead": ({}, any_size),
    "Only last links lossy": ({}, at_the_edge),
    "The same, with no background": ({}, varied(at_the_edge, background=0)),
    "One such link, among 30 receivers": ({"receivers": 30, "lossy": 1}, varied(at_the_edge, background=0)),
    "8 receivers, 2 lossy links": ({"receivers": 8, "lossy": 2}, None),
    "Quiet, 32 receivers": ({"receivers": 32, "lossy": 0, "background": 3e-4}, None),
    "Quiet, bursts of 4": ({"receivers": 2000, "lossy": 0, "background": 3e-4, "burst": 4}, None),
    "Quiet, bursts of 30": ({"lossy": 0, "background": 3e-4, "burst": 30}, None),
    "Quiet, 10 million probes": ({"receivers": 2000, "lossy": 0, "background": 3e-4, "probes": 10**7}, None),
    "Gilbert-Elliott: spells of 20 that lose 30%": ({}, varied(draw=gilbert_elliott(20, 0.3))),
    "Gilbert-Elliott: spells of 5 that lose 75%": ({}, varied(draw=gilbert_elliott(5, 0.75))),
    "Quiet, Gilbert-Elliott (20, 30%)": (
        {"lossy": 0},
        varied(draw=gilbert_elliott(20, 0.3), background=3e-4),
    ),
    "Bursts of 4 that hit a link's paths at once": ({}, varied(shared_spells, stay=4)),
    "2% of routes wrong": ({}, varied(misrouted, share=0.02)),
    "2% of routes wrong, shared links lossy": ({"core_only": True}, varied(misrouted, share=0.02)),
    "Quiet, lognormal background": ({"lossy": 0}, varied(background=3e-4, skew=1.5)),
    "Quiet, lognormal background, a million probes": (
        {"lossy": 0},
        varied(sent=10**6, background=3e-4, skew=1.5),
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=7000)
    parser.add_argument("--runs", type=int, default=20, help="these alternate between the maps")
    parser.add_argument("--only", default="", help="the rows whose name matches this pattern")
    options = parser.parse_args()
    print(Outcomes.HEADER)
    for name, (differences, change) in MIXTURES.items():
        if not re.search(options.only, name):
            continue
        cases = []
        for seed in range(options.seed, options.seed + options.runs):
            case = make_case(replace(USUAL, **differences), seed, list(MAPS)[seed % len(MAPS)])
            cases.append(change(case, np.random.default_rng([seed, 1])) if change else case)
        print(Outcomes.of(cases).row(name), flush=True)


if __name__ == "__main__":
    main()
