"""Whatever breaks, the store holds the old state or the new one, whole."""

import os
import random
import select
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from neo4j import GraphDatabase
from proxies import ForgetfulProxy
from small_map import leftovers, losses, snapshot, write

from losstomo_graph import LosstomoError, Workspace
from losstomo_graph.store import queries, revision, trees

KILLS = int(os.environ.get("LOSSTOMO_KILLS", "12"))
ROUTERS = 600
# Small batches give many moments between transactions, and the clock starts once all is imported.
CLIENT = """
import losstomo_graph.api.workspace, losstomo_graph.importers.map_files, losstomo_graph.report.listings
import scipy.special
import sys
from losstomo_graph.cli.main import main
from losstomo_graph.store import builds, queries, revision
queries.BATCH = builds.BATCH = 100
revision.SURELY_SMALL = 0
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
sys.stdout.write("ready\\n")
main()
"""
CHANGES = {
    "import": ["import", "new.csv", "--map", "second"],
    "re-import": ["import", "new.csv", "--map", "m"],
    "small re-import": ["import", "near.csv", "--map", "m"],
    "carve": ["tree", "web", "--map", "m", "--root", "1"],
    "write-back": ["infer", "web", "--observations", "second.csv"],
    "drop": ["drop", "--map", "m"],
}


@pytest.fixture
def reset(losstomo, cypher, work):
    """Stores the old state anew, and returns its snapshot."""
    for name, fan in (("old.csv", 3), ("new.csv", 4)):
        write(name, "source,target\n" + "".join(f"{(key - 1) // fan},{key}\n" for key in range(1, ROUTERS)))
    write("near.csv", Path("old.csv").read_text().replace("99,", "98,").replace("150,452", "0,new"))
    for name, every in (("first.csv", 7), ("second.csv", 11)):
        losses(name, **{str(key): 0.1 * (key % every == 0) for key in range(ROUTERS // 3, ROUTERS)})

    def store():
        cypher("MATCH (n) WHERE NOT n:LosstomoSchema DETACH DELETE n")
        work.import_map("m", "old.csv")
        work.carve("web", map="m", root="0")
        work.infer("web", "first.csv")
        return snapshot(cypher)

    return store


def start_client(arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    client = subprocess.Popen([sys.executable, "-u", "-c", CLIENT, *arguments], text=True, **pipes)
    assert client.stdout.readline() == "ready\n"
    return client


def finish(client):
    error = client.communicate(timeout=300)[1]
    assert client.returncode == 0, error


def settle(cypher):
    """A killed client's last commit may still be under way."""
    while (
        cypher("SHOW TRANSACTIONS YIELD database WHERE database = 'neo4j' RETURN count(*) AS n")[0]["n"] > 1
    ):
        time.sleep(0.02)


@pytest.mark.parametrize("change", CHANGES)
def test_a_killed_client_leaves_the_old_state_or_the_new(change, reset, cypher, losstomo):
    old = reset()
    client, began = start_client(CHANGES[change]), time.monotonic()
    client.stdout.readline()
    duration = time.monotonic() - began
    finish(client)
    now = new = snapshot(cypher)
    assert new != old
    chance, outcomes = random.Random(change), []
    while len(outcomes) < KILLS / len(CHANGES):
        if now != old:
            reset()
        client = start_client(CHANGES[change])
        delay = chance.uniform(0.02, duration)
        if select.select([client.stdout], [], [], delay)[0]:  # it was done first, so aim earlier
            finish(client)
            now, duration = new, delay
            continue
        client.send_signal(signal.SIGINT if len(outcomes) % 2 else signal.SIGKILL)
        error = client.communicate(timeout=60)[1]
        assert client.returncode in (0, 130, -signal.SIGKILL, -signal.SIGINT), error
        assert "Traceback" not in error
        settle(cypher)
        now = snapshot(cypher)
        assert now in (old, new)
        outcomes.append(("old" if now == old else "new") + " with leftovers" * bool(leftovers(cypher)))
        losstomo("maps")
        assert (leftovers(cypher), snapshot(cypher)) == (0, now)
    print(change, {outcome: outcomes.count(outcome) for outcome in sorted(set(outcomes))})


def test_readers_see_the_old_map_until_the_new_one_is_whole(reset, cypher, driver, monkeypatch):
    old, seen = reset(), []
    monkeypatch.setattr(queries, "BATCH", 200)
    monkeypatch.setattr(revision, "SURELY_SMALL", 0)

    def look(task, done, total):
        Workspace(driver, "neo4j")  # another command, which must leave a live import alone
        seen.append(snapshot(cypher))

    Workspace(driver, "neo4j", progress=look).import_map("m", "new.csv")
    new = snapshot(cypher)
    assert seen.count(old) >= 6
    assert seen == [old] * seen.count(old) + [new] * seen.count(new)


def test_two_imports_of_one_map_at_once(reset, cypher, work):
    expected = []
    for file in ("old.csv", "new.csv"):
        work.import_map("m", file)
        expected.append(snapshot(cypher))
    work.drop_map("m")
    for client in [start_client(["import", file, "--map", "m"]) for file in ("old.csv", "new.csv")]:
        finish(client)
    now = snapshot(cypher)
    assert now == next(each for each in expected if each["maps"] == now["maps"])
    assert leftovers(cypher) == 0


def test_two_inferences_on_one_tree_at_once(reset, cypher, driver, work):
    reset()
    with ThreadPoolExecutor(4) as pool:
        files = ["first.csv", "second.csv"] * 2
        runs = list(pool.map(lambda file: Workspace(driver, "neo4j").infer("web", file), files))
    assert sorted(run.record.number for run in runs) == [2, 3, 4, 5]
    last = max(runs, key=lambda run: run.record.number)
    drawn = cypher("MATCH ()-[h:HOTSPOT]->() RETURN h.hops AS hops")
    assert sorted(tuple(row["hops"]) for row in drawn) == sorted(link.hops for link in last.result.hotspots)
    assert work.run("web").record == last.record


@pytest.mark.parametrize("moment", ["Carving the tree", "Storing the tree"])
def test_carving_starts_again_if_the_map_changes_under_it(moment, reset, cypher, driver, work):
    reset()

    def carve_amid(files):
        def meddle(task, done, total):
            if task == moment and files:
                work.import_map("m", files.pop(0))

        return Workspace(driver, "neo4j", progress=meddle).carve("other", map="m", root="0")

    with pytest.raises(LosstomoError, match="changed the map meanwhile"):
        carve_amid(["new.csv", "old.csv", "near.csv"])
    assert [tree.name for tree in work.trees()] == ["web"]
    carved = carve_amid(["new.csv"])
    assert carved.paths == work.carve("again", map="m", root="0").paths
    assert not carved.tree.stale


def test_a_retry_after_a_dropped_connection_writes_nothing_twice(reset, cypher, server, work, monkeypatch):
    monkeypatch.setattr(queries, "BATCH", 250)
    monkeypatch.setattr(revision, "SURELY_SMALL", 0)

    def job(workspace):
        workspace.import_map("m", "near.csv")
        workspace.import_map("m", "new.csv")
        workspace.carve("other", map="m", root="1")
        workspace.infer("web", "second.csv")
        workspace.locate(write("p.csv", "path,loss\n0>x>y,0.1\n0>x>z,0\n"), map="m")
        workspace.import_map("gone", "old.csv")
        workspace.drop_map("gone")
        return snapshot(cypher), leftovers(cypher)

    reset()
    expected = job(work)
    reset()
    proxy = ForgetfulProxy(server.status().bolt_port)
    auth = (server.username, server.password)
    with proxy.listener, GraphDatabase.driver(proxy.uri, auth=auth, initial_retry_delay=0.001) as driver:
        assert job(Workspace(driver, "neo4j")) == expected
    assert proxy.commits > 40


@pytest.mark.restarts_server
@pytest.mark.slow
def test_a_server_killed_in_mid_write_recovers_the_old_state(reset, cypher, server, losstomo, monkeypatch):
    old, running = reset(), server.status()
    monkeypatch.setattr(revision, "SURELY_SMALL", 0)
    move_trees = trees.move_trees

    def move_then_kill(*arguments):
        move_trees(*arguments)
        psutil.Process(running.pid).kill()

    monkeypatch.setattr(trees, "move_trees", move_then_kill)
    auth = (server.username, server.password)
    with (
        GraphDatabase.driver(running.uri, auth=auth, max_transaction_retry_time=0) as driver,
        pytest.raises(LosstomoError, match="connection to Neo4j was lost"),
    ):
        Workspace(driver, "neo4j").import_map("m", "new.csv")
    assert losstomo.json("db", "start")["pid"] != running.pid
    assert snapshot(cypher) == old
    assert leftovers(cypher) > ROUTERS
    cypher("MATCH (b:LosstomoBuild) SET b.heartbeat = 0")  # its owner, this process, is still alive
    losstomo("maps")
    assert (leftovers(cypher), snapshot(cypher)) == (0, old)
