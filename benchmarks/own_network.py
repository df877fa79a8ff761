"""Importing an operator's own network: an OSPF database against an edge list, and one AS out of an ITDK.

    python benchmarks/own_network.py [--routers 5000] [--itdk 3000000] [--home DIR] [--tiny]

Each import is the whole command, into an empty map. Times are wall seconds, and the median of five rounds.
"""

import argparse
import random
import sys
import tempfile
import time
from ipaddress import IPv4Address
from pathlib import Path
from statistics import median

from map_mesh import cost

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from ospf_dumps import ospf_dump, router_id

IN_THE_AS = 100  # one router in so many


def write_maps(folder, routers):
    """A ring with as many chords, so that a router has four neighbours on average."""
    chance = random.Random(1)
    pairs = {frozenset((each, each % routers + 1)) for each in range(1, routers + 1)}
    pairs |= {frozenset(chance.sample(range(1, routers + 1), 2)) for _ in range(routers)}
    links = [(*sorted(pair), chance.randint(1, 100)) for pair in pairs]
    (folder / "ospf.txt").write_text(ospf_dump(links))
    rows = (f"{router_id(a)},{router_id(b)},{weight}\n" for a, b, weight in links)
    (folder / "edges.csv").write_text("source,target,weight\n" + "".join(rows))


def write_itdk(folder, routers):
    folder.mkdir()
    lines = {
        "nodes": lambda n: f"node N{n}:  {IPv4Address(2**24 + n)}\n",
        "links": lambda n: f"link L{n}:  N{n} N{(n + IN_THE_AS) % routers}\n",
        "nodes.as": lambda n: f"node.AS N{n} {64500 + n % IN_THE_AS} refinement\n",
    }
    for suffix, line in lines.items():
        with (folder / f"kit.{suffix}").open("w") as file:
            file.writelines(map(line, range(routers)))


def imported(home, *arguments):
    """The seconds and the client's peak megabytes."""
    start = time.perf_counter()
    memory = cost(home, "import", *arguments, "--map", "own")[1]
    seconds = time.perf_counter() - start
    cost(home, "drop", "--map", "own")
    return seconds, memory


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--routers", type=int, default=5000)
    parser.add_argument("--itdk", type=int, default=3_000_000)
    parser.add_argument("--home", type=Path, help="a LOSSTOMO_HOME to use, and leave running")
    parser.add_argument("--tiny", action="store_true")
    args = parser.parse_args()
    routers, itdk, rounds = (10, 1000, 1) if args.tiny else (args.routers, args.itdk, 5)
    with tempfile.TemporaryDirectory() as scratch:
        folder, home = Path(scratch), args.home or Path(scratch, "home")
        try:
            write_itdk(folder / "itdk", itdk)
            seconds, memory = imported(home, folder / "itdk", "--asn", "64500")
            print(f"One AS of {itdk:,} routers: {seconds:.1f} s, {memory:,.0f} MB", flush=True)
            write_maps(folder, routers)
            times = [
                [imported(home, folder / name)[0] for name in ("ospf.txt", "edges.csv")]
                for _ in range(rounds)
            ]
            dump, ratio = median(each for each, _ in times), median(each / edges for each, edges in times)
            print(f"OSPF, {routers:,} routers: {dump:.1f} s, {ratio:.1f} times the edge list")
        finally:
            if args.home is None:
                cost(home, "db", "stop")


if __name__ == "__main__":
    main()
