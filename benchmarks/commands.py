"""Whole commands, from file to answer, each as a ratio to its floor within one run.

    python benchmarks/commands.py [CASE...] [--scale 0.1] [--tiny]

Times are CPU seconds. On a shared machine they drift, so each round of the command is set against the floor
just before and after it, and the median of the rounds is shown. Modules load from bytecode, as installed ones
do. "Reading" is the readers' share. Run two scales to see how time and memory grow. To time another install,
run this script with that install's Python. Needs Linux.
"""

import argparse
import gzip
import os
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median

SHARED = Path(os.environ.get("LOSSTOMO_SHARED") or Path(__file__).resolve().parents[2] / "shared")

# A floor prints its own time, except that of importing, where starting Python is the point.
# Its arguments are the seconds for which to repeat its work, and the files.
EACH_FILE = """
import csv, json, sys, time
def work():
    for file in map(open, sys.argv[2:]):
        {}
start, passes = time.process_time(), 0
while time.process_time() < start + float(sys.argv[1]):
    work()
    passes += 1
print((time.process_time() - start) / passes)
"""
SPLIT = EACH_FILE.format("for line in file: line.split()")
LOADS = EACH_FILE.format("for line in file: json.loads(line)")
CSV = EACH_FILE.format("for row in csv.reader(file): pass")
IMPORTS = "import numpy, typer, rich.console, time\nprint(time.process_time())"
# The command itself, which also notes its time in loading and running the readers.
WATCHED = """
import time
from pathlib import Path
from losstomo_graph.cli.main import main
start = time.process_time()
from losstomo_graph.importers import formats
loading, read_files = time.process_time() - start, formats.read_files
def timed(*arguments, **options):
    start = time.process_time()
    readings = read_files(*arguments, **options)
    Path("reading").write_text(str(loading + time.process_time() - start))
    return readings
formats.read_files = timed
main()
"""


def address(kind, number):
    return f"{kind}.{number >> 16}.{number >> 8 & 255}.{number & 255}"


def route(receiver, depth=9):
    """A tree that branches four ways. One router in its third level from the end loses 5%."""
    routers = [address(20 + level, receiver >> 2 * (depth - level)) for level in range(1, depth)]
    return [*routers, address(40, receiver)]


def loss(receiver):
    return 0.05 if receiver >> 4 == 1 else 0


def lost(receiver, sent, draw):
    return sum(draw.random() < loss(receiver) for _ in range(sent)) if loss(receiver) else 0


def traces(receivers, draw):
    for receiver in range(receivers):
        hops = route(receiver)
        yield f"traceroute to {hops[-1]} ({hops[-1]}), 30 hops max, 60 byte packets"
        for ttl, hop in enumerate(hops, 1):
            yield f"{ttl:2}  {hop}" + "".join(f"  {2 * ttl + draw.random():.3f} ms" for _ in range(3))


def summary(target, sent, gone):
    figures = f"{sent}/{sent - gone}/{100 * gone // sent}%, min/avg/max = 18.1/18.5/19.0"
    return f"{target:15} : xmt/rcv/%loss = {figures}"


def traceroutes(scale, draw):
    receivers = int(100_000 * scale)
    return traces(receivers, draw), (
        summary(address(40, each), 200, lost(each, 200, draw)) for each in range(receivers)
    )


def irregular(scale, draw):
    """As `traceroutes`, on a random tree with names, silent routers, background loss and unequal counts."""
    receivers = int(100_000 * scale)
    numbers = draw.sample(range(2**24), 2 * receivers)

    def router(named=0.0, silent=0.0):
        host = address(20, numbers.pop())
        name = f"ae{draw.randrange(20)}.{''.join(draw.choices('abcdef', k=3))}.example.net"
        loss = 0.05 if draw.random() < 3e-4 else draw.expovariate(1e4)
        return host, name if draw.random() < named else host, draw.random() < silent, loss

    routes = [(router(),)]
    while len(routes) < receivers / 4:
        if len(parent := draw.choice(routes)) < 14:
            routes.append((*parent, router(named=0.6, silent=0.04)))
    routes = [(*draw.choice(routes), router()) for _ in range(receivers)]

    def lines():
        for hops in routes:
            yield f"traceroute to {hops[-1][0]} ({hops[-1][0]}), 30 hops max, 60 byte packets"
            for ttl, (host, name, silent, _) in enumerate(hops, 1):
                times = [f"  {4 * ttl * draw.uniform(0.7, 1.5):.3f} ms" for _ in range(3)]
                times[2] = " *" if draw.random() < 0.02 else times[2]
                yield f"{ttl:2}  " + ("* * *" if silent else f"{name} ({host}){''.join(times)}")

    def summaries():
        for hops in routes:
            sent, loss = draw.choice([200, 200, 199, 100]), sum(hop[3] for hop in hops)
            yield summary(hops[-1][0], sent, sum(draw.random() < loss for _ in range(sent)))

    return lines(), summaries()


def fping_day(scale, draw):
    def lines():
        seconds, gone = int(86_400 * scale), [0] * 100
        for second in range(seconds):
            for receiver in range(100):
                time, missing = 18 + draw.random(), draw.random() < loss(receiver)
                gone[receiver] += missing
                stamp = 1_740_000_000 + second + receiver / 100 + (1 if missing else time / 1000)
                fate = "timed out" if missing else f"64 bytes, {time:.1f} ms"
                yield f"[{stamp:.5f}] {address(40, receiver):15} : [{second}], {fate} (18.5 avg, 0% loss)"
        yield from (summary(address(40, receiver), seconds, gone[receiver]) for receiver in range(100))

    return traces(100, draw), lines()


def atlas(scale, draw):
    files = sorted((SHARED / "data/menog/2019").glob("*.gz"))
    lines = [line for file in files for line in gzip.decompress(file.read_bytes()).decode().splitlines()]
    return (lines[: max(int(len(lines) * scale), 1100)],)  # the first thousand are pings, and hold no route


def mtr(scale, draw):
    rows = (
        f"{ttl:3}.|-- {hop} {12 * (ttl > 4):.1f}% 200 1.0 1.0 1.0 1.0 0.1"
        for ttl, hop in enumerate(route(0), 1)
    )
    return (["HOST: web Loss% Snt Last Avg Best Wrst StDev", *rows],)


def table(scale, draw):
    rows = (f"s>{'>'.join(route(each))},200,{lost(each, 200, draw)}" for each in range(int(100_000 * scale)))
    return (["path,sent,lost", *rows],)


def mesh(scale, draw):
    """50 servers on AT&T's map, with 25 lossy links."""
    from mesh_cases import make_cases

    (case,) = make_cases("AT&T", [1], servers=50, receivers=max(int(2000 * scale), 2))
    return (case.csv().splitlines(),)


# The input, more arguments, and the floor.
CASES = {
    "traceroutes": (traceroutes, [], SPLIT),
    "irregular": (irregular, [], SPLIT),
    "atlas": (atlas, [], LOADS),
    "mtr": (mtr, [], IMPORTS),
    "table": (table, ["--json"], CSV),
    "mesh": (mesh, [], CSV),
    "fping-day": (fping_day, [], SPLIT),
    "html": (table, ["--html", "page.html"], CSV),
}


def run(command, folder):
    """CPU seconds, peak megabytes and the output."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        with_bytecode = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=errors, env=with_bytecode)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0), errors.seek(0)
        if process.returncode:
            sys.exit(f"{command[0]} failed: {errors.read()[-2000:].decode()}")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.read(100)


def write_input(generate, scale, folder):
    for number, lines in enumerate(generate(scale, random.Random(1))):
        with (folder / f"{number}.txt").open("w") as file:
            file.writelines(line + "\n" for line in lines)


def measure(name, arguments, folder):
    generate, more, floor_code = CASES[name]
    # In a process of its own, since a child's peak memory starts at its parent's.
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        pool.submit(write_input, generate, arguments.scale, folder).result()
    files = sorted(file.name for file in folder.iterdir())

    def command():
        time, memory, _ = run([sys.executable, "-c", WATCHED, "locate", *files, *more], folder)
        return time, memory, float((folder / "reading").read_text()) / time

    def floor():
        seconds = "0.01" if arguments.tiny else "1"
        return float(run([sys.executable, "-c", floor_code, seconds, *files], folder)[2])

    if not arguments.tiny:
        command(), floor()  # these write the bytecode
    floors, rounds = [floor()], []
    for _ in range(arguments.repeats):
        rounds.append(command())
        floors.append(floor())
    ratios = [time / mean(around) for (time, *_), around in zip(rounds, pairwise(floors), strict=True)]
    time, memory, reading = map(median, zip(*rounds, strict=True))
    figures = f"{median(floors):7.2f} {median(ratios):7.2f} {min(ratios):7.2f} {max(ratios):7.2f}"
    page = f"  page of {(folder / more[1]).stat().st_size / 1e6:.1f} MB" if name == "html" else ""
    print(
        f"{name:12} {time:7.2f} {memory:6.0f} {figures} {reading:8.0%}{page}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    arguments = parser.parse_args()
    if arguments.tiny:
        arguments.scale, arguments.repeats = 0.0005, 1
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    print("Case         CPU (s)     MB   Floor   Ratio   Least    Most  Reading")
    for name in arguments.cases or CASES:
        if name in ("atlas", "mesh") and not SHARED.is_dir():
            print(f"{name:12} needs the public data in {SHARED}")
            continue
        with tempfile.TemporaryDirectory(prefix="losstomo-") as folder:
            measure(name, arguments, Path(folder))


if __name__ == "__main__":
    main()
