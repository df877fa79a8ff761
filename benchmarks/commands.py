"""Whole commands, from file to answer, each as a ratio to its floor within one run.

    python benchmarks/commands.py [CASE...] [--scale 0.1] [--baseline OTHER/bin/losstomo]

Times are CPU seconds, the least of --repeats, so that a busy machine matters little. "Reading" is the
readers' part of the ratio. Tables have no floor but an earlier version, which --baseline names.
Run two scales to see how time and memory grow. Needs Linux.
"""

import argparse
import gzip
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

SHARED = Path(os.environ.get("LOSSTOMO_SHARED") or Path(__file__).resolve().parents[2] / "shared")

# Each prints its own time, except that of importing, where starting Python is the point.
EACH_LINE = """
import json, sys, time
def work():
    for name in sys.argv[1:]:
        for line in open(name):
            {}
start = time.process_time()
work()
print(time.process_time() - start)
"""
SPLIT, LOADS = EACH_LINE.format("line.split()"), EACH_LINE.format("json.loads(line)")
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


def summary(receiver, sent, gone):
    figures = f"{sent}/{sent - gone}/{100 * gone // sent}%, min/avg/max = 18.1/18.5/19.0"
    return f"{address(40, receiver):15} : xmt/rcv/%loss = {figures}"


def traceroutes(scale, draw):
    receivers = int(100_000 * scale)
    return traces(receivers, draw), (summary(each, 200, lost(each, 200, draw)) for each in range(receivers))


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
        yield from (summary(receiver, seconds, gone[receiver]) for receiver in range(100))

    return traces(100, draw), lines()


def atlas(scale, draw):
    files = sorted((SHARED / "data/menog/2019").glob("*.gz"))
    lines = [line for file in files for line in gzip.decompress(file.read_bytes()).decode().splitlines()]
    return (lines[: int(len(lines) * scale)],)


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

    (case,) = make_cases("AT&T", [1], servers=50, receivers=int(2000 * scale))
    return (case.csv().splitlines(),)


# The input, more arguments, and the floor.
CASES = {
    "traceroutes": (traceroutes, [], SPLIT),
    "atlas": (atlas, [], LOADS),
    "mtr": (mtr, [], IMPORTS),
    "table": (table, ["--json"], None),
    "mesh": (mesh, [], None),
    "fping-day": (fping_day, [], SPLIT),
    "html": (table, ["--html", "page.html"], None),
}


def run(command, folder):
    """CPU seconds, peak megabytes and the output."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0), errors.seek(0)
        if process.returncode:
            sys.exit(f"{command[0]} failed: {errors.read()[-2000:].decode()}")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.read(100)


def measure(name, arguments, folder):
    generate, more, floor_code = CASES[name]
    # In a process of its own, since a child's peak memory starts at its parent's.
    if not (writer := os.fork()):
        for number, lines in enumerate(generate(arguments.scale, random.Random(1))):
            with (folder / f"{number}.txt").open("w") as file:
                file.writelines(line + "\n" for line in lines)
        os._exit(0)
    os.waitpid(writer, 0)
    files, repeats = sorted(file.name for file in folder.iterdir()), range(arguments.repeats)

    def command(*program):
        return run([*program, "locate", *files, *more], folder)[:2]

    def watched():
        return *command(sys.executable, "-c", WATCHED), float((folder / "reading").read_text())

    def timed(code):
        return min(float(run([sys.executable, "-c", code, *files], folder)[2]) for _ in repeats)

    time, memory, reading = min(watched() for _ in repeats)
    page = f"  page of {(folder / more[1]).stat().st_size / 1e6:.1f} MB" if name == "html" else ""
    floor = timed(floor_code) if floor_code else None
    if not floor and arguments.baseline:
        floor = min(command(arguments.baseline)[0] for _ in repeats)
    ratios = (
        f"{floor:7.2f} {time / floor:7.2f} {reading / floor:8.2f}" if floor else f"{'-':>7} {'-':>7} {'-':>8}"
    )
    print(f"{name:12} {time:7.2f} {memory:6.0f} {ratios} {1 - reading / time:12.0%}{page}", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--baseline", type=lambda path: Path(path).absolute())
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    print("Case         CPU (s)     MB   Floor   Ratio  Reading  Not reading")
    for name in arguments.cases or CASES:
        if name in ("atlas", "mesh") and not SHARED.is_dir():
            print(f"{name:12} needs the public data in {SHARED}")
            continue
        with tempfile.TemporaryDirectory(prefix="losstomo-") as folder:
            measure(name, arguments, Path(folder))


if __name__ == "__main__":
    main()
