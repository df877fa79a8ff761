"""The store's speed and memory on a real Neo4j, against the barest Cypher that does the same.

usage: benchmarks/scale.py [att] [100000] [1000000]
Each step runs in a process of its own, so that its peak memory is its own. Needs Linux.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict
from multiprocessing import get_context
from pathlib import Path

from generated_maps import write_map

from losstomo_graph import LosstomoError, Workspace
from losstomo_graph.analysis.solve import solve
from losstomo_graph.importers.maps import read_map
from losstomo_graph.jobs import carving, inferring, stored
from losstomo_graph.progress import silent
from losstomo_graph.server.process import PrivateServer
from losstomo_graph.simulation import simulate
from losstomo_graph.store import catalogue
from losstomo_graph.store.connection import chosen_address, open_driver
from losstomo_graph.store.database import Database
from losstomo_graph.store.queries import batches
from losstomo_graph.store.rows import TreeFindings, TreeShape
from losstomo_graph.survey import Survey

SHARED = Path(os.environ.get("LOSSTOMO_SHARED") or Path(__file__).resolve().parents[2] / "shared")
ATT, ATT_ROOT = SHARED / "data/rocketfuel/7018.cch", "13090"

BARE_ROUTERS = "UNWIND $rows AS row CREATE (r:Bare) SET r = row"
BARE_LINKS = """UNWIND $rows AS row
MATCH (a:Bare {map: $map, key: row[0]}) MATCH (b:Bare {map: $map, key: row[1]}) CREATE (a)-[:BARE]->(b)"""
BARE_FINDINGS = """UNWIND $rows AS row
MATCH (b:LosstomoRouter {build: $build, key: row[0]}) WITH b, row
MATCH (b)<-[l:TREE_LINK]-() SET l += row[1]"""
BARE_BRANCHES = """UNWIND $rows AS row
MATCH (r:LosstomoRouter {build: $build, key: row.router}) WITH r, row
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
        driver.execute_query("CREATE CONSTRAINT IF NOT EXISTS FOR (r:Bare) REQUIRE (r.map, r.key) IS UNIQUE")
        return sum(
            timed(driver.execute_query, query, rows=batch, map=name, database_="neo4j")
            for query, items in ((BARE_ROUTERS, rows), (BARE_LINKS, links))
            for batch in batches(items)
        )


def carve(name, root, sample):
    with connected() as (_, work, _):
        return timed(work.carve, name, map=name, root=root, sample=sample)


def write_back(name):
    """Seconds to solve, to write back over an earlier result, and for a bare UNWIND of such properties."""
    with connected() as (driver, _, db):
        loaded = db.read(lambda tx: stored.load_trees(tx, [name]))
        paths, seconds, results = loaded.paths, [], []
        for seed in (1, 2):
            survey = Survey(simulate(paths, len(paths) // 100, 1000, seed).paths, labels=loaded.labels)
            seconds.append(timed(lambda survey=survey: results.append(solve(survey))))
            seconds.append(timed(inferring.write_back, db, loaded, results[-1], inferring.Keeping()))
        shape = TreeShape(paths)
        findings = TreeFindings(shape, results[0], None)
        rows = [
            (hops[-1], row) for (_, hops), row in zip(shape.stretches, findings.tree_links(), strict=True)
        ]
        work = ((BARE_FINDINGS, rows), (BARE_BRANCHES, findings.branches()))

        def bare(tx):
            for query, items in work:
                for batch in batches(items):
                    tx.run(query, rows=batch, build=loaded.map.build).consume()

        with driver.session(database="neo4j") as session:
            return *seconds[2:], timed(session.execute_write, bare)


def searches(name):
    """Seconds to find the path to every leaf: ours, and by one shortestPath each. Best of five."""
    with connected() as (driver, _, db):
        on = db.read(lambda tx: catalogue.get_map(tx, name))

        def ours():
            return db.read(lambda tx: carving.shortest_paths(tx, on, carving.Carving(ATT_ROOT)))[0]

        given = {"build": on.build, "root": ATT_ROOT, "leaves": [hops[-1] for hops in ours()]}
        rounds = [(timed(ours), timed(driver.execute_query, SHORTEST_PATHS, given)) for _ in range(5)]
        return tuple(map(min, zip(*rounds, strict=True)))


def drop(name):
    with connected() as (_, work, _):
        return timed(work.drop_map, name)


def _with_peak(step, *arguments):
    return step(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def measure(name, file, root, sample):
    peaks = []

    def apart(step, *arguments, counted=True):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            value, peak = pool.submit(_with_peak, step, name, *arguments).result()
        peaks.append(peak * counted)
        return value

    row = {"import": apart(our_import, file), "bare import": apart(bare_import, file, counted=False)}
    row["carve"] = apart(carve, root, sample)
    row["solve"], row["write-back"], row["bare write-back"] = apart(write_back)
    if file == ATT:
        row["search"], row["bare search"] = apart(searches)
    try:
        row["re-import"] = apart(our_import, file)
    except LosstomoError as error:
        print(f"\n{name}: the re-import was refused. {error.problem}")
    row["drop"] = apart(drop)
    return row, max(peaks)


def help_ratio(folder):
    empty = folder / "empty.py"
    empty.write_text("import typer\napp = typer.Typer()\napp.command()(lambda: None)\napp()\n")
    commands = ([Path(sys.executable).with_name("losstomo"), "--help"], [sys.executable, empty, "--help"])
    rounds = [
        [timed(subprocess.run, each, capture_output=True, check=True) for each in commands] for _ in range(15)
    ]
    ours, bare = map(min, zip(*rounds, strict=True))
    return ours / bare


def main(sizes):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        os.environ.pop("NEO4J_URI", None)
        os.environ["LOSSTOMO_HOME"] = str(folder / "home")
        print(f"--help: {help_ratio(folder):.2f} times an empty typer app", flush=True)
        server = PrivateServer()
        pid = server.start().pid
        try:
            write_map(folder / "warm.cch", 40_000)
            measure("warm", folder / "warm.cch", "0", 4000)  # lets the JVM compile both sides
            earlier = {}
            for size in sizes:
                if size == "att":
                    row, client = measure(size, ATT, ATT_ROOT, None)
                else:
                    write_map(folder / "map.cch", int(size))
                    row, client = measure(size, folder / "map.cch", "0", int(size) // 10)
                peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 2**20
                print(f"\n{size}: client {client:.2f} GiB, server {peak:.2f} GiB at their peaks")
                for step, seconds in row.items():
                    bare = (
                        f"  {seconds / row[f'bare {step}']:.2f} times bare" if f"bare {step}" in row else ""
                    )
                    growth = f"  {seconds / earlier[step]:.1f} times the last size" if step in earlier else ""
                    print(f"  {step:16}{seconds:8.2f} s{bare}{growth}", flush=True)
                earlier = {} if size == "att" else row
        finally:
            server.stop()


if __name__ == "__main__":
    main(sys.argv[1:] or ["att", "100000", "1000000"])
