"""Check what the default method says of its own power: python benchmarks/detection_power.py

Each figure is tried out: the loss that it names is put on a clean link, or the probes that it asks for are
sent, and the method runs again.
"""

import argparse

import numpy as np
from loss_cases import make_case, probed, scenarios, solve, tiny

NETWORKS = {
    "32 receivers, 3 lossy links, 1,000 probes": scenarios.Scenario(32, 3, 1000),
    "1,200 receivers, 10 lossy links, 200 probes": scenarios.Scenario(1200, 10, 200),
    "1,200 receivers, quiet, 1,000 probes": scenarios.Scenario(1200, 0, 1000),
}
ASKED_LOSS = 0.01


def named_with(case, rng, paths, loss, **options):
    """Whether the link of these paths is some hotspot's likeliest, once it loses this much."""
    case = probed(case, rng, truth=case.truth | {paths: loss}, **options)
    return any(case.blamed(each.likeliest) == paths for each in solve(case).faults)


def trial(case, rng):
    result = solve(case)
    least = {case.blamed(link.hops): link.detectable or 1 for link in result.links if len(link.hops) > 1}
    clean = [paths for paths in least if isinstance(paths, frozenset) and paths not in case.truth]
    last, shared = ([paths for paths in clean if (len(paths) == 1) == alone] for alone in (True, False))
    lossless = [paths for paths in last if not any(paths <= lossy for lossy in case.truth)]
    leaf, inner, clear = (some[rng.integers(len(some))] for some in (last, shared, lossless or last))
    return [
        named_with(case, rng, leaf, least[leaf]),
        named_with(case, rng, inner, least[inner]),
        named_with(case, rng, leaf, least[leaf] / 2),
        named_with(case, rng, clear, ASKED_LOSS, sent=result.probes_needed),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    networks, runs = NETWORKS, options.runs
    if options.tiny:
        networks, runs = {"12 receivers": tiny(next(iter(NETWORKS.values())))}, 1
    print("| Network | Last link | Shared link | Last link, half the loss | 1% with the probes asked for |")
    print("|---|--:|--:|--:|--:|")
    for name, scenario in networks.items():
        named = np.mean([trial(make_case(scenario, 8000 + run), rng) for run in range(runs)], axis=0)
        print(f"| {name} |", *(f"{share:.0%} |" for share in named), flush=True)


if __name__ == "__main__":
    main()
