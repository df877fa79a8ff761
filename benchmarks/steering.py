"""`probe` and `watch` on a simulated network: python benchmarks/steering.py [alarms|early|replay]

alarms  healthy networks: how often a link is named, when the data say when to stop and when a count does
early   a shared link that loses 5%: when the live view first names it, over the time of 200 pings each
replay  1,000 rounds of a watch on a healthy network: its events, and its memory
"""

import argparse
import gc
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import psutil

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from simulated_network import Fault, Network, regions

FIXED = 200
BACKGROUNDS = {
    "0.05% on each link": {"background": 0.0005},
    "0.05% on each link, in bursts of 3": {"background": 0.0005, "burst": 3},
}


def three_ways(paths, background, seed):
    """The losses that are named: steered, with a fixed count, and with as many probes spread evenly."""

    def named(count):
        network = Network(paths, seed=seed, **background)
        _, answers = network.probe(count=count)
        return [each.loss for each in answers[-1][1].faults], network.probes.total() // len(network.paths)

    steered, probes = named(None)
    return steered, named(FIXED)[0], named(probes)[0], probes


def alarms(paths, backgrounds, runs):
    print(
        f"Healthy networks of {len(paths)} targets: runs that name a link, and those that give it 1% or more"
    )
    for name, background in backgrounds.items():
        with ProcessPoolExecutor() as pool:
            *ways, probes = zip(*pool.map(partial(three_ways, paths, background), range(runs)), strict=True)
        print(f"{name}; steered runs send a median of {median(probes):.0f} probes a target")
        for way, found in zip(("steered", f"--count {FIXED}", "as many, evenly"), ways, strict=True):
            large = sum(max(losses, default=0) >= 0.01 for losses in found)
            print(f"  {way:16} {sum(map(bool, found))}/{runs}  {large}/{runs}", flush=True)


def early(paths, runs):
    for link in (("core", "edge1"), ("edge1", "access11")):
        shares = []
        for seed in range(runs):
            network = Network(paths, [Fault(link, 0.05)], seed=seed)
            fixed = Network(paths)
            fixed.probe(count=FIXED)
            _, answers = network.probe(duration=fixed.time)
            seen = (time for time, result in answers if any(link in each.steps for each in result.faults))
            shares.append(next(seen, float("inf")) / fixed.time)
        behind = sum(link[1] in path for path in paths.values())
        within = sum(share <= 1 / 3 for share in shares)
        figures = f"median {median(shares):.2f}, within a third {within}/{runs}"
        print(f"{behind} of {len(paths)} targets: {figures}", flush=True)


def replay(paths, backgrounds, rounds):
    for name, background in backgrounds.items():
        network, events, memory = Network(paths, rations={"h000": 1.01}, **background), [], []
        for number, some in enumerate(network.watch(rounds), 1):
            events += some
            if number in (rounds // 10, rounds):
                gc.collect()
                memory.append(psutil.Process().memory_info().rss)
        ratio = memory[1] / memory[0]
        print(
            f"{name:36} {len(events)} events in {rounds:,} rounds; memory, last over a tenth in: {ratio:.3f}"
        )
        print(*(f"  {event.line}\n" for event in events), sep="", end="", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", nargs="?", choices=["alarms", "early", "replay"])
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--rounds", type=int, default=1000)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    asked = parser.parse_args()
    few, many, backgrounds = regions(2, 3, 2), regions(), BACKGROUNDS
    if asked.tiny:
        few, many, backgrounds = regions(1, 1, 2), regions(2, 2, 1), {"No loss": {}}
        asked.runs, asked.rounds = 1, 10
    if asked.part in (None, "alarms"):
        alarms(few, backgrounds, asked.runs)
    if asked.part in (None, "early"):
        early(many, asked.runs)
    if asked.part in (None, "replay"):
        replay(many, backgrounds, asked.rounds)
