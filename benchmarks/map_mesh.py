"""A full mesh of pings on a map: the cost of summing over routes, as a ratio to being given them.

    python benchmarks/map_mesh.py [--hosts 140 443] [--home DIR] [--tiny]

Each size runs `locate` twice on the same counts: on Sprint's map with the pings alone, and with no map on a
table of the routes that the probes took. Hosts hang off the routers with the fewest links, and four links
lose 2 to 10%. A fat tree follows, whose pairs have many routes. Times are the client's CPU seconds.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np

from losstomo_graph.importers.map_files import read_map
from losstomo_graph.routing.topology import Topology

SHARED = Path(os.environ.get("LOSSTOMO_SHARED") or Path(__file__).resolve().parents[2] / "shared")
PROBES, FAULTS = 300, 4


def sprint(hosts):
    links = [
        (each.a, each.b, each.weight)
        for each in read_map([SHARED / "data/rocketfuel/intra/1239/weights.intra"]).links
    ]
    topology = Topology.from_links({key for link in links for key in link[:2]}, [link[:2] for link in links])
    edge = np.argsort(topology.degrees, kind="stable")[: len(topology.keys) // 2]
    return links + [(f"h{host}", topology.keys[edge[host % len(edge)]], 1) for host in range(hosts)]


def fat_tree(hosts, width=8):
    """Each pair of pods has `width` squared routes."""
    pods = range(-(-hosts // width))
    links = [
        (f"t{pod}.{rack}", f"a{pod}.{up}", 1) for pod in pods for rack in range(width) for up in range(width)
    ]
    links += [
        (f"a{pod}.{up}", f"s{up}.{top}", 1) for pod in pods for up in range(width) for top in range(width)
    ]
    return links + [(f"h{host}", f"t{host // width}.{host % width}", 1) for host in range(hosts)]


def routes_taken(links, hosts, rng):
    """One route out and one back for each pair, and the number of links that each pair may cross."""
    topology = Topology.from_links(
        {key for link in links for key in link[:2]}, [link[:2] for link in links], [link[2] for link in links]
    )
    routers, pairs = topology.forwarding(True), list(permutations(map("h{}".format, range(hosts)), 2))
    spread = routers.spread(*routers.numbers([key for pair in pairs for key in pair]).reshape(-1, 2).T)
    size, legs = len(routers.keys), []
    for _ in range(2):
        order = np.lexsort((rng.random(len(spread.leg)), spread.tail, spread.leg))
        onward = dict(
            zip((spread.leg * size + spread.tail)[order].tolist(), spread.head[order].tolist(), strict=True)
        )
        legs.append({})
        for leg, pair in enumerate(pairs):
            route = [routers.index[pair[0]]]
            while (hop := onward.get(leg * size + route[-1])) is not None:
                route.append(hop)
            legs[-1][pair] = [routers.keys[each] for each in route]
    return {pair: (legs[0][pair], legs[1][pair[::-1]]) for pair in pairs}, 2 * len(spread.leg) / len(pairs)


def write_case(folder, links, hosts):
    rng = np.random.default_rng(0)
    routes, candidates = routes_taken(links, hosts, rng)
    used = sorted({step for out, _ in routes.values() for step in pairwise(out[1:-1])})
    faults = {used[each]: rng.uniform(0.02, 0.1) for each in rng.choice(len(used), FAULTS, replace=False)}
    pings, given = ["server,receiver,sent,lost,round_trip"], ["path,sent,lost,round_trip"]
    for (source, target), (out, back) in routes.items():
        passed = np.prod([1 - faults.get(step, 5e-5) for leg in (out, back) for step in pairwise(leg)])
        counts = f"{PROBES},{rng.binomial(PROBES, 1 - passed)},true"
        pings.append(f"{source},{target},{counts}")
        given.append(f'"{">".join(out)}",{counts}')
    rows = ["source,target,weight", *(f'"{a}","{b}",{cost}' for a, b, cost in links)]
    for name, lines in (("map", rows), ("pings", pings), ("given", given)):
        (folder / f"{name}.csv").write_text("\n".join(lines))
    return len(routes), candidates


def cost(home, *arguments):
    """A command's CPU seconds and peak megabytes."""
    command = [Path(sys.executable).with_name("losstomo"), *arguments]
    child = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"LOSSTOMO_HOME": str(home)},
    )
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode == 0, arguments
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hosts", type=int, nargs="+", default=[140, 443])
    parser.add_argument("--home", type=Path, help="a LOSSTOMO_HOME to use, and leave running")
    parser.add_argument("--keep", type=Path, help="leave the last case's files here")
    parser.add_argument("--tiny", action="store_true")
    args = parser.parse_args()
    cases = [(sprint, 6)] if args.tiny else [*((sprint, each) for each in args.hosts), (fat_tree, 64)]
    print("| Map | Pairs | Links a pair | Routes given | On the map | Ratio | Memory | Bytes a link |")
    with tempfile.TemporaryDirectory() as scratch:
        folder, home = args.keep or Path(scratch), args.home or Path(scratch, "home")
        try:
            for make, hosts in cases:
                pairs, candidates = write_case(folder, make(hosts), hosts)
                cost(home, "import", folder / "map.csv", "--map", "mesh")
                given, (seconds, memory) = (
                    cost(home, "locate", folder / "given.csv")[0],
                    cost(home, "locate", folder / "pings.csv", "--map", "mesh"),
                )
                cost(home, "drop", "--map", "mesh")
                print(
                    f"| {make.__name__} | {pairs:,} | {candidates:.0f} | {given:.1f} s | {seconds:.1f} s "
                    f"| {seconds / given:.1f} | {memory:,.0f} MB "
                    f"| {memory * 2**20 / pairs / candidates:,.0f} |",
                    flush=True,
                )
        finally:
            if args.home is None:
                cost(home, "db", "stop")


if __name__ == "__main__":
    main()
