"""How well added delay is placed, on simulated routes with long links and routers that are slow to answer.

    python benchmarks/delay.py [--seed N] [--tiny]

A link takes 0.2 to 5 ms, or one time in eight 30 to 120. A quarter of the routers answer 10 to 150 ms late on
average, and one in ten never answers. None of that is a fault. A queue adds 30 to 200 ms on average: half of
them swing between empty and full, and the others stay within a quarter of their mean. Nothing is lost.
`found`, `width` and `false` are as for loss, and `error` is the median error of a right place's delay.
"""

import argparse
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

from losstomo_graph import locate

PROBES = 100
# The tool, the targets, the queues and the runs.
SCENARIOS = {
    "one-mtr": ("mtr", 1, 1, 100),
    "one-mtr-calm": ("mtr", 1, 0, 100),
    "fleet-mtr": ("mtr", 40, 4, 20),
    "fleet-mtr-calm": ("mtr", 40, 0, 20),
    "pings": ("table", 40, 4, 20),
    "pings-calm": ("table", 40, 0, 20),
}


def routes(rng, targets):
    """Paths of 8 to 14 hops from router 0. Each leaves an earlier one at a random place."""
    paths, routers = [], 1
    for _ in range(targets):
        shared = paths[rng.integers(len(paths))][: rng.integers(2, 8)] if paths else [0]
        own = int(rng.integers(9, 16)) - len(shared)
        paths.append([*shared, *range(routers, routers + own)])
        routers += own
    return paths, routers


def address(router):
    return f"198.18.{router // 250}.{router % 250 + 1}"


def simulated(rng, tool, targets, queues):
    """The tool's output, and each queue's mean delay by the router that its link leads to."""
    paths, routers = routes(rng, targets)
    distance = np.where(
        rng.random(routers) < 1 / 8, *(rng.uniform(*ms, routers) for ms in ((30, 120), (0.2, 5)))
    )
    late = (rng.random(routers) < 0.25) * rng.uniform(10, 150, routers)
    silent = rng.random(routers) < 0.1
    late[[path[-1] for path in paths]] = silent[[path[-1] for path in paths]] = 0
    chosen = rng.choice(np.arange(1, routers), queues, replace=False).tolist()
    swings = {router: (rng.uniform(30, 200), rng.choice([1, 0.25])) for router in chosen}

    def round_trips(path):
        times = distance[path[1:]].sum() + rng.exponential(0.3 + late[path[-1]], PROBES)
        for mean, swing in (swings[router] for router in path if router in swings):
            times += mean * rng.uniform(1 - swing, 1 + swing, PROBES)
        return times.mean(), times.min(), times.max(), times.std()

    lines = ["path,sent,lost,avg_rtt,min_rtt,max_rtt"] if tool == "table" else []
    for path in paths:
        if tool == "table":
            times = ",".join(map(str, round_trips(path)[:3]))
            lines.append(f"{'>'.join(map(address, path))},{PROBES},0,{times}")
            continue
        lines.append(f"HOST: {address(0)}  Loss%   Snt   Last   Avg  Best  Wrst StDev")
        for hop, router in enumerate(path[1:], 1):
            figures = (0, 0, 0, 0) if silent[router] else round_trips(path[: hop + 1])
            start = "???  100.0" if silent[router] else f"{address(router)}  0.0%"
            lines.append(
                f"{hop:3}.|-- {start} {PROBES} " + " ".join(f"{ms:.1f}" for ms in (figures[0], *figures))
            )
    return "\n".join([*lines, ""]), paths, {router: mean for router, (mean, _) in swings.items()}


def links_of(hops, paths):
    """The routers that a stretch's links lead to. Silent hops are placed by the routers around them."""
    found = set()
    for path in paths:
        for start in range(len(path) - len(hops) + 1):
            own = path[start : start + len(hops)]
            if all(key == address(router) or " " in key for key, router in zip(hops, own, strict=True)):
                found.update(head for _, head in pairwise(own) if len(hops) > 1)
                found.update(own if len(hops) == 1 else ())
    return found


def score(seed, tool, targets, queues, runs):
    found, false, widths, errors = 0, 0, [], []
    for run in range(runs):
        text, paths, truth = simulated(np.random.default_rng([seed, run]), tool, targets, queues)
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "measured")).write_text(text)
            places = locate(file).queues
        held = set()
        for place in places:
            links = set().union(*(links_of(hops, paths) for hops in place.stretches))
            held |= (right := links & truth.keys())
            false += not right
            if right:
                widths.append(len(links))
                errors.append(abs(place.added_delay_ms / sum(truth[each] for each in right) - 1))
        found += len(held)
    if not widths:
        return f"| {'0.00' if queues else ''} | | {false / runs:.2f} | |"
    share, error = found / queues / runs, np.median(errors)
    return f"| {share:.2f} | {np.mean(widths):.1f} | {false / runs:.2f} | {error:.0%} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tiny", action="store_true")
    args = parser.parse_args()
    print("| Scenario | Found | Width | False a run | Error |")
    for name, (tool, targets, queues, runs) in SCENARIOS.items():
        print(f"| {name}", score(args.seed, tool, targets, queues, 1 if args.tiny else runs), flush=True)


if __name__ == "__main__":
    main()
