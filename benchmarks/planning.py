"""Planned against unplanned measurement on three maps: python benchmarks/planning.py [servers|follow_up]

Prints the tables, and draws the curves into docs/images/.
"""

import argparse
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mesh_cases import MAPS, hops_of, make_cases, map_file, scenarios

from losstomo_graph.analysis.solve import solve
from losstomo_graph.model.evidence import Counts
from losstomo_graph.model.network import network_of
from losstomo_graph.model.survey import MeasuredPath, Survey
from losstomo_graph.planning.follow_up import plan_follow_up
from losstomo_graph.planning.servers import plan_servers
from losstomo_graph.routing.topology import Topology


@dataclass(frozen=True)
class Sizes:
    maps: tuple = tuple(MAPS)
    servers: tuple = (1, 2, 4, 8, 16)
    receivers: int = 200
    draws: int = 5
    seeds: range = range(5000, 5008)
    planned: tuple = (11, 19, 33, 58, 100)  # mean probes a path so far; the first round is spread evenly
    even: tuple = (11, 33, 100, 174, 300)


TINY = Sizes(
    maps=("Level 3",), servers=(2,), receivers=10, draws=1, seeds=range(1), planned=(11, 19), even=(11,)
)


def told_apart(topology, servers, receivers):
    paths = [path for server in servers for path in topology.paths(server, receivers).values()]
    return int((network_of(paths).hop_counts > 0).sum())


def server_curves(name, sizes):
    near, hubs, edges = scenarios.read_map(map_file(name))
    pairs = {(str(min(a, b)), str(max(a, b))) for a in near for b in near[a] if a != b}
    topology = Topology.from_links(map(str, near), sorted(pairs))
    busiest = [str(hub) for hub in sorted(hubs, key=lambda hub: -len(near[hub]))]
    rng = np.random.default_rng(0)

    def drawn(routers, count):
        return list(map(str, rng.choice(routers, count, replace=False)))

    for count in sizes.servers:
        start = time.process_time()
        plan = plan_servers(topology, servers=count, receivers=sizes.receivers)
        print(f"{name}, {count} servers: {time.process_time() - start:.1f} CPU s", file=sys.stderr)
        samples = [drawn(edges, sizes.receivers) for _ in range(sizes.draws)]
        scores = {
            "planned": [told_apart(topology, plan.servers, plan.receivers)],
            "planned servers only": [told_apart(topology, plan.servers, each) for each in samples],
            "highest degree": [told_apart(topology, busiest[:count], each) for each in samples],
            "random": [told_apart(topology, drawn(hubs, count), each) for each in samples],
        }
        yield from ((label, count, np.mean(values)) for label, values in scores.items())


class Probing:
    """A case's true path losses, and the counts gathered on it so far."""

    def __init__(self, case, seed):
        self.case, self.paths, self.rng = case, hops_of(case), np.random.default_rng(seed)
        self.loss = case.lost / case.sent
        self.sent, self.lost = np.zeros((2, len(self.paths)), int)

    def send(self, probes):
        self.sent += probes
        self.lost += self.rng.binomial(probes, self.loss)
        rows = zip(self.paths, self.sent.tolist(), self.lost.tolist(), strict=True)
        self.result = solve(Survey([MeasuredPath(hops, Counts(sent, lost)) for hops, sent, lost in rows]))
        return {self.case.blamed(hotspot.likeliest) for hotspot in self.result.hotspots}

    def evenly(self, mean):
        return self.send(mean - self.sent)

    def as_planned(self, mean):
        if not self.sent.any():
            return self.evenly(mean)
        plan = plan_follow_up(self.result, mean * len(self.paths) - int(self.sent.sum()))
        probes = {each.hops: each.probes for each in plan.probes}
        return self.send(np.array([probes.get(path, 0) for path in self.paths]))


def follow_up_curves(name, sizes):
    # So many probes that the counts give the true path losses.
    cases = make_cases(name, sizes.seeds, receivers=sizes.receivers, probes=10**12)
    ways = ("planned", Probing.as_planned, sizes.planned), ("even", Probing.evenly, sizes.even)
    for label, advance, means in ways:
        runs = [Probing(case, seed) for seed, case in enumerate(cases)]
        for mean in means:
            yield label, mean, scenarios.score(cases, [advance(run, mean) for run in runs])["f1"]


def report(points_of, sizes, x_label, y_label, style, file):
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    tables = {}
    (panels,) = figure.subplots(1, len(sizes.maps), sharey=True, squeeze=False)
    for axes, name in zip(panels, sizes.maps, strict=True):
        for label, x, y in points_of(name, sizes):
            tables.setdefault((name, label), {})[x] = y
        for (network, label), curve in tables.items():
            if network == name:
                axes.plot(list(curve), list(curve.values()), marker="o", label=label)
        xs = sorted({x for curve in tables.values() for x in curve})
        axes.set(title=name, xlabel=x_label, xscale="log")
        axes.set_xticks(xs, map(str, xs))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel(y_label)
    figure.axes[0].legend()
    figure.savefig(file, dpi=100)

    print(f"\n| {y_label}, by {x_label} |", " | ".join(map(str, xs)), "|\n|---" + "|--:" * len(xs) + "|")
    for (name, label), curve in tables.items():
        print(
            f"| {name}, {label} |", " | ".join(format(curve[x], style) if x in curve else "" for x in xs), "|"
        )


def servers(sizes, images):
    report(server_curves, sizes, "servers", "Links told apart", ",.0f", images / "planned-servers.png")


def follow_up(sizes, images):
    report(follow_up_curves, sizes, "probes a path", "F1", ".3f", images / "planned-follow-up.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["servers", "follow_up"])
    parser.add_argument("--tiny", action="store_true", help="only show that it runs, and keep no picture")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        images = Path(scratch) if asked.tiny else Path(__file__).resolve().parents[1] / "docs/images"
        for part in (servers, follow_up):
            if asked.part in (None, part.__name__):
                part(TINY if asked.tiny else Sizes(), images)
