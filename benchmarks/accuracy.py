"""Score the default method and its peers, and check its probabilities: python benchmarks/accuracy.py

Each peer is tuned for each scenario, on other seeds, with the truth in hand. The default method gets no
options. The calibration is of the hotspots as users see them, for tables of counts and for mtr's reports.
"""

import argparse
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from loss_cases import MAPS, Outcomes, Told, field, make_case, map_file, scenarios, tiny
from peers import PEERS, Problem, f1, tune

import losstomo_graph as lt

TUNING_SEED = 9000
BANDS = (0.5, 0.7, 0.9, 0.99, 1.0)
MTR_SCENARIOS = ("one-mtr", "one-mtr-calm", "few-mtr", "fleet-mtr", "fleet-mtr-calm")


def peer_scores(cases, tuning):
    practice, problems = (list(map(Problem.of, each)) for each in (tuning, cases))
    for name in PEERS:
        peer = tune(name, practice, [set(case.truth) for case in tuning])
        yield f1(map(peer, problems), [set(case.truth) for case in cases])


def told_of_mtr(scenario, seed, network):
    case = field.make_case(scenario, seed, map_file(network))
    with tempfile.TemporaryDirectory() as folder:
        field.write_mtr(case, Path(folder))
        faults = lt.locate(folder).faults
    return [
        Told(each.probability, bool(field.blamed(case, each.hops) & case.faults.keys())) for each in faults
    ]


def band(hotspots, low, high):
    inside = [each for each in hotspots if low < each.probability <= high]
    if not inside:
        return " | | "
    stated, right = np.mean([(each.probability, each.holds) for each in inside], axis=0)
    return f"{len(inside):,} | {stated:.1%} | {right:.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=5000)
    parser.add_argument("--map", choices=MAPS, default="AT&T")
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    options = parser.parse_args()

    print("| Scenario | Runs | Default method |", *(f"{name} |" for name in PEERS), "False a run | Covered |")
    print("|---" + "|--:" * (4 + len(PEERS)) + "|")
    of_tables = []
    for name, scenario in scenarios.SCENARIOS.items():
        if options.tiny and name != "mesh":
            continue
        scenario = replace(tiny(scenario), runs=1) if options.tiny else scenario
        cases = [make_case(scenario, options.seed + run, options.map) for run in range(scenario.runs)]
        ours = Outcomes.of(cases)
        of_tables += ours.hotspots
        cells = [""] * (1 + len(PEERS)) + [f"{ours.false_per_run:.2f}", ""]
        if scenario.lossy:
            tuning = [
                make_case(scenario, TUNING_SEED + run, options.map) for run in range(1 + scenario.runs // 4)
            ]
            cells[:-2] = [f"{score:.2f}" for score in (ours.f1, *peer_scores(cases, tuning))]
            cells[-1] = f"{np.mean([each.covers for each in ours.hotspots if each.holds]):.0%}"
        print(f"| {name} | {len(cases)} |", *(f"{cell} |" for cell in cells), flush=True)

    reports = [field.SCENARIOS[name] for name in MTR_SCENARIOS]
    runs = (
        [(reports[0], 0)]
        if options.tiny
        else [(each, run) for each in reports for run in range(2 * each.runs)]
    )
    of_mtr = [
        each for scenario, run in runs for each in told_of_mtr(scenario, options.seed + run, options.map)
    ]
    print(
        "\n| Probability | Hotspots from tables | Mean | Right | From mtr | Mean | Right |\n|---"
        + "|--:" * 6
        + "|"
    )
    for low, high in pairwise(BANDS):
        print(f"| {low:.0%} to {high:.0%} | {band(of_tables, low, high)} | {band(of_mtr, low, high)} |")


if __name__ == "__main__":
    main()
