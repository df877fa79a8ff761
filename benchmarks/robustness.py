"""The default method on other mixtures, and on data that break its model: python benchmarks/robustness.py

Unless a row says otherwise: 500 receivers, 10 links that lose 1 to 10%, and 1,000 probes a path. A mesh has
8 servers, 200 receivers, 25 lossy links and 300 probes a path.
"""

import argparse
import re
from dataclasses import replace

import numpy as np
from loss_cases import Outcomes, gilbert_elliott, make_case, misrouted, probed, scenarios, shared_spells, tiny

USUAL = scenarios.Scenario(500, 10, 1000)
MESH = {"servers": 8, "receivers": 200, "lossy": 25, "probes": 300}
QUIET = {"lossy": 0, "background": 3e-4, "probes": 1000}


def unequal(case, rng):
    return probed(case, rng, sent=(10 ** rng.uniform(1, 4, len(case.paths))).astype(int))


def any_size(case, rng):
    return probed(case, rng, truth={paths: min(10 ** rng.uniform(-3, 0.5), 1) for paths in case.truth})


def at_the_edge(case, rng, **options):
    last = [
        frozenset([path]) for path in rng.choice(len(case.paths), len(case.truth), replace=False).tolist()
    ]
    return probed(case, rng, truth=dict(zip(last, case.truth.values(), strict=True)), **options)


def varied(change=None, **options):
    return lambda case, rng: (change or probed)(case, rng, **options)


MIXTURES = {
    "10 probes, loss of 10 to 50%": ({"probes": 10, "loss": (0.1, 0.5)}, None),
    "10 to 10,000 probes": ({}, unequal),
    "10 million probes": ({"probes": 10**7}, None),
    "A fifth of the links lossy": ({"lossy": 138}, None),
    "Loss from 0.1% to dead": ({}, any_size),
    "Only last links lossy, and no background": ({}, varied(at_the_edge, background=0)),
    "Quiet, bursts of 30": (QUIET | {"burst": 30}, None),
    "Quiet, 10 million probes": (QUIET | {"probes": 10**7}, None),
    "Quiet, lognormal background": (QUIET, varied(background=3e-4, skew=1.5)),
    "Spells of 20 probes that lose 30%": ({}, varied(draw=gilbert_elliott(20, 0.3))),
    "Bursts of 4 that hit a link's paths at once": ({}, varied(shared_spells, stay=4)),
    "2% of routes wrong, shared links lossy": ({"core_only": True}, varied(misrouted, share=0.02)),
    "Mesh, 2 servers": (MESH | {"servers": 2}, None),
    "Mesh, loss of 0.2 to 2%": (MESH | {"loss": (0.002, 0.02)}, None),
    "Mesh, loss of 10 to 90%": (MESH | {"loss": (0.1, 0.9)}, None),
    "Mesh, 30 probes": (MESH | {"probes": 30}, None),
    "Mesh, a million probes": (MESH | {"probes": 10**6}, None),
    "Mesh, bursts of 4": (MESH | {"burst": 4, "probes": 1000}, None),
    "Mesh, 1% of routes wrong": (MESH, varied(misrouted, share=0.01)),
    "Mesh, quiet": (MESH | QUIET, None),
    "Mesh, quiet, lognormal background": (MESH | QUIET, varied(background=3e-4, skew=1.5)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=7000)
    parser.add_argument(
        "--runs", type=int, default=10, help="these alternate between AT&T's map and Sprint's"
    )
    parser.add_argument("--only", default="", help="the rows whose name matches this pattern")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    options = parser.parse_args()
    print(Outcomes.HEADER)
    for name, (differences, change) in MIXTURES.items():
        if not re.search(options.only, name) or (options.tiny and not change):
            continue
        scenario, cases = replace(USUAL, **differences), []
        for seed in range(options.seed, options.seed + (1 if options.tiny else options.runs)):
            case = make_case(tiny(scenario) if options.tiny else scenario, seed, ("AT&T", "Sprint")[seed % 2])
            cases.append(change(case, np.random.default_rng([seed, 1])) if change else case)
        print(Outcomes.of(cases).row(name), flush=True)


if __name__ == "__main__":
    main()
