"""The store's speed and memory on a real Neo4j, against the barest Cypher that does the same.

Each step runs in a process of its own, so that its peak memory is its own. Needs Linux.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict
from multiprocessing import set_start_method
from pathlib import Path
from statistics import median

from generated_maps import write_map
from private_server import HOME_HELP, private_server

from losstomo_graph import LosstomoError, Workspace
from losstomo_graph.analysis.simulation import simulate
from losstomo_graph.analysis.solve import solve
from losstomo_graph.importers.map_files import read_map
from losstomo_graph.jobs import carving, inferring, stored
from losstomo_graph.model.survey import Survey
from losstomo_graph.store import catalogue
from losstomo_graph.store.connection import chosen_address, open_driver
from losstomo_graph.store.database import Database
from losstomo_graph.store.queries import batches
from losstomo_graph.store.rows import TreeFindings, TreeShape
from losstomo_graph.support.progress import silent

SHARED = Path(os.environ.get("LOSSTOMO_SHARED") or Path(__file__).resolve().parents[2] / "shared")
ATT, ATT_ROOT = SHARED / "data/rocketfuel/7018.cch", "13090"
TINY = "200"  # routers

BARE_INDEX = "CREATE CONSTRAINT bare IF NOT EXISTS FOR (r:Bare) REQUIRE (r.map, r.key) IS UNIQUE"
BARE_ROUTERS = "UNWIND $rows AS row CREATE (r:Bare) SET r = row"
BARE_LINKS = """UNWIND $rows AS row
MATCH (a:Bare {map: $map, key: row[0]}) MATCH (b:Bare {map: $map, key: row[1]}) CREATE (a)-[:BARE]->(b)"""
# Without the hints, stale statistics can make these scan, and flatter us.
BARE_FINDINGS = """UNWIND $rows AS row
MATCH (b:LosstomoRouter {build: $build, key: row[0]}) USING INDEX SEEK b:LosstomoRouter(build, key)
WITH b, row
MATCH (b)<-[l:TREE_LINK]-() SET l += row[1]"""
BARE_BRANCHES = """UNWIND $rows AS row
MATCH (r:LosstomoRouter {build: $build, key: row.router}) USING INDEX SEEK r:LosstomoRouter(build, key)
WITH r, row
MATCH (r)<-[b:BRANCH]-() SET b += row"""
SHORTEST_PATHS = """MATCH (root:LosstomoRouter {build: $build, key: $root})
UNWIND $leaves AS key MATCH (leaf:LosstomoRouter {build: $build, key: key})
MATCH path = shortestPath((root)-[:LINK*]-(leaf)) RETURN [r IN nodes(path) | r.key] AS hops"""


@contextmanager
def connected():
    with open_driver(chosen_address(silent)) as driver:
        yield driver, Workspace(driver, "neo4j"), Database(driver, "neo4j")


def timed(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def our_import(name, file):
    with connected() as (_, work, _):
        return timed(work.import_map, name, file)


def bare_import(name, file):
    reading = read_map([file])
    rows = [
        {k: v for k, v in asdict(each).items() if v not in (None, ())} | {"map": name}
        for each in reading.routers
    ]
    links = [(link.a, link.b) for link in reading.links]
    with connected() as (driver, _, _):
        driver.execute_query(BARE_INDEX)
        seconds = sum(
            timed(driver.execute_query, query, rows=batch, map=name, database_="neo4j")
            for query, items in ((BARE_ROUTERS, rows), (BARE_LINKS, links))
            for batch in batches(items)
        )
        with driver.session(database="neo4j") as session:
            session.run("MATCH (r:Bare) CALL (r) { DETACH DELETE r } IN TRANSACTIONS OF 5000 ROWS").consume()
        return seconds


def carve(name, root, sample):
    with connected() as (_, work, _):
        return timed(work.carve, name, map=name, root=root, sample=sample)


def write_back(name):
    """Seconds to solve, to write back over another result, and for a bare UNWIND to do so.

    The two take turns, so that a slow spell of the machine meets both. Each time is a median.
    """
    with connected() as (driver, _, db):
        loaded = db.read(lambda tx: stored.load_trees(tx, [name]))
        paths, results = loaded.paths, []
        for seed in (1, 2):
            survey = Survey(simulate(paths, len(paths) // 100, 1000, seed).paths, labels=loaded.labels)
            solving = timed(lambda survey=survey: results.append(solve(survey)))
        bare_rows = [rows_of(paths, result) for result in results]

        def ours(turn):
            inferring.write_back(db, loaded, results[turn], inferring.Filing())

        def bare(turn):
            def write(tx):
                for query, items in zip((BARE_FINDINGS, BARE_BRANCHES), bare_rows[turn], strict=True):
                    for batch in batches(items):
                        tx.run(query, rows=batch, build=loaded.map.build).consume()

            with driver.session(database="neo4j") as session:
                session.execute_write(write)

        def over_the_other(write):
            write(0)
            return timed(write, 1)

        pairs = [(over_the_other(ours), over_the_other(bare)) for _ in range(3)]
        return solving, *map(median, zip(*pairs, strict=True))


def rows_of(paths, result):
    shape = TreeShape(paths)
    findings = TreeFindings(shape, result, None)
    columns = findings.tree_links
    links = [
        (hops[-1], dict(zip(columns, values, strict=True)))
        for hops, *values in zip(shape.stretches, *columns.values(), strict=True)
    ]
    return links, [{"alternative": None} | row for row in findings.branches()]


def searches(name, root):
    """Seconds to find the path to every leaf: ours, and by one shortestPath each. Best of five."""
    with connected() as (driver, _, db):
        on = db.read(lambda tx: catalogue.get_map(tx, name))

        def ours():
            return db.read(lambda tx: carving.shortest_paths(tx, on, carving.Carving(root)))[0]

        given = {"build": on.build, "root": root, "leaves": [hops[-1] for hops in ours()]}
        rounds = [(timed(ours), timed(driver.execute_query, SHORTEST_PATHS, given)) for _ in range(5)]
        return tuple(map(min, zip(*rounds, strict=True)))


def drop(name):
    with connected() as (_, work, _):
        return timed(work.drop_map, name)


def _with_peak(step, *arguments):
    return step(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def one_round(name, files, root, sample):
    """Yields each step's name, its seconds, and its process's peak memory."""

    def apart(steps, function, *arguments):
        with ProcessPoolExecutor(1) as pool:
            seconds, peak = pool.submit(_with_peak, function, name, *arguments).result()
        seconds = seconds if isinstance(seconds, tuple) else [seconds]
        return [(step, each, peak) for step, each in zip(steps.split(", "), seconds, strict=True)]

    yield from apart("import", our_import, files[0])
    yield from apart("carve", carve, root, sample)
    yield from apart("solve, write-back, bare write-back", write_back)
    if name in ("att", TINY):
        yield from apart("search, bare search", searches, root)
    yield from apart("re-import", our_import, files[1])
    try:
        yield from apart("replace", our_import, files[2])
    except LosstomoError as error:
        print(f"{name}: replacing it by another map was refused. {error.problem}")
    yield from apart("drop", drop)
    yield from apart("bare import", bare_import, files[0])


def measure(size, folder, rounds):
    """The median seconds of each step, and the client's peak memory."""
    if size == "att":
        case = [ATT, ATT, ATT.with_name("1239.cch")], ATT_ROOT, None
    else:
        files = [folder / name for name in ("map.cch", "changed.cch", "other.cch")]
        for file, options in zip(files, ({}, {"moved": 0.01}, {"seed": 1}), strict=True):
            write_map(file, int(size), **options)
        case = files, "0", int(size) // 10
    seconds, client = defaultdict(list), 0
    for _ in range(rounds):
        for step, each, peak in one_round(size, *case):
            print(f"{size} {step}: {each:.2f} s, {peak:.2f} GiB", file=sys.stderr, flush=True)
            seconds[step].append(each)
            client = client if step == "bare import" else max(client, peak)
    return {step: median(each) for step, each in seconds.items()}, client


def help_ratio(folder, repeats):
    empty = folder / "empty.py"
    empty.write_text("import typer\napp = typer.Typer()\napp.command()(lambda: None)\napp()\n")
    commands = ([Path(sys.executable).with_name("losstomo"), "--help"], [sys.executable, empty, "--help"])
    rounds = [
        [timed(subprocess.run, each, capture_output=True, check=True) for each in commands]
        for _ in range(repeats)
    ]
    ours, bare = map(min, zip(*rounds, strict=True))
    return ours / bare


def report(sizes, folder, pid):
    earlier = {}
    for size in sizes:
        rounds = 5 if size == "att" else 3 if int(TINY) < int(size) < 10**6 else 1
        row, client = measure(size, folder, rounds)
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 2**20
        print(f"\n{size}: client {client:.2f} GiB, server {peak:.2f} GiB at their peaks")
        for step, seconds in row.items():
            bare = f"  {seconds / row[f'bare {step}']:.2f} times bare" if f"bare {step}" in row else ""
            growth = f"  {seconds / earlier[step]:.1f} times the last size" if step in earlier else ""
            print(f"  {step:16}{seconds:8.2f} s{bare}{growth}", flush=True)
        earlier = {} if size == "att" else row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=["att", "100000", "1000000"], help="att, or routers")
    parser.add_argument("--home", help=HOME_HELP)
    parser.add_argument("--tiny", action="store_true", help="only show that it runs")
    asked = parser.parse_args()
    set_start_method("fork" if asked.tiny else "spawn")  # a fork is quick, but starts with our memory
    with private_server(asked.home) as (folder, server):
        ratio = help_ratio(folder, 1 if asked.tiny else 15)
        print(f"--help: {ratio:.2f} times an empty typer app", flush=True)
        if not asked.tiny:
            for size in ("40000", "att"):  # lets the JVM compile both sides
                measure(size, folder, 1)
        report([TINY] if asked.tiny else asked.sizes, folder, server.pid)
        with connected() as (driver, _, _):
            driver.execute_query("DROP CONSTRAINT bare")


if __name__ == "__main__":
    main()
