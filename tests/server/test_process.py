import json
import os
import socket
import stat
import subprocess
import sys

import psutil
import pytest
from command_line import EXECUTABLE
from neo4j import GraphDatabase
from small_map import EDGES, leftovers, snapshot, write

from losstomo_graph import LosstomoError, Workspace
from losstomo_graph.server.process import PrivateServer


def test_the_server_is_private(server):
    process = psutil.Process(server.status().pid)
    listening = {each.laddr.ip for each in process.net_connections() if each.status == psutil.CONN_LISTEN}
    assert listening
    assert listening <= {"127.0.0.1", "::ffff:127.0.0.1"}
    assert stat.S_IMODE(server.password_file.stat().st_mode) == 0o600
    seen = [*process.cmdline(), *process.environ().values()]
    seen += [file.read_text(errors="replace") for file in server.home.rglob("*.log")]
    assert not any(server.password in text for text in seen)


def test_a_stranger_with_the_stored_id_is_left_alone(tmp_path):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as stranger:
        (tmp_path / "server.pid").write_text(str(stranger.pid))
        assert (PrivateServer(tmp_path).status(), PrivateServer(tmp_path).stop()) == (None, False)
        assert stranger.poll() is None
        stranger.communicate(b"\n")


def test_a_server_is_found_without_its_pid_file(server):
    running = server.status()
    (server.home / "server.pid").write_text("")
    assert server.start() == running
    (server.home / "server.pid").write_text(str(running.pid))


def test_a_port_in_use_is_named(losstomo, tmp_path, monkeypatch):
    monkeypatch.setenv("LOSSTOMO_HOME", str(tmp_path / "home"))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in losstomo.refuses("db", "start", "--bolt-port", port, status=1)
    assert losstomo.json("db", "status")["running"] is False


@pytest.fixture(scope="module")
def started_twice(tmp_path_factory):
    """A new home, the options to run a command in it, and what two first starts at once printed."""
    home = tmp_path_factory.mktemp("first") / "a home"
    options = {"env": os.environ | {"LOSSTOMO_HOME": str(home)}, "stdout": subprocess.PIPE}
    try:
        starts = [subprocess.Popen([EXECUTABLE, "db", "start", "--json"], **options) for _ in range(2)]
        yield home, options, [json.loads(start.communicate(timeout=300)[0]) for start in starts]
    finally:
        assert PrivateServer(home).stop()
    assert PrivateServer(home).status() is None


@pytest.mark.slow
def test_two_first_starts_at_once_give_one_server(started_twice):
    _, options, (first, second) = started_twice
    assert first == second
    assert json.loads(subprocess.run([EXECUTABLE, "maps", "--json"], **options).stdout) == []


@pytest.mark.slow
def test_a_change_too_large_to_replay_is_recovered_with_a_larger_heap(started_twice, monkeypatch):
    server, tasks = PrivateServer(started_twice[0]), set()

    def value(running, text):
        with GraphDatabase.driver(running.uri, auth=(server.username, server.password)) as driver:
            return driver.execute_query(text).records[0][0]

    running = server.start()
    value(running, "UNWIND range(1, 250000) AS n CREATE (:Kept {n: n}) RETURN count(*)")
    psutil.Process(running.pid).kill()
    server.stop()  # waits for its end
    monkeypatch.setenv("LOSSTOMO_HEAP", "150m")
    running = server.start(lambda task, *_: tasks.add(task))
    assert any("larger heap" in task for task in tasks)
    assert "-Xmx150m" in psutil.Process(running.pid).cmdline()
    assert value(running, "MATCH (k:Kept) RETURN sum(k.n)") == sum(range(250_001))


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if (
        sys.platform != "linux"
        or subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "none", disk]).returncode
    ):
        pytest.skip("needs the right to mount a small tmpfs")
    yield disk
    PrivateServer(disk / "home").stop()
    subprocess.run(["umount", disk], check=True)


@pytest.mark.slow
def test_a_full_disk_loses_nothing(small_disk, tmp_path, caplog):
    server = PrivateServer(small_disk / "home")
    large = write(
        tmp_path / "large.csv", "source,target\n" + "".join(f"{n // 2},{n}\n" for n in range(1, 30_000))
    )

    def connect():
        uri = server.start().uri
        return GraphDatabase.driver(
            uri, auth=(server.username, server.password), max_transaction_retry_time=0
        )

    def cypher(text):
        return [dict(record) for record in driver.execute_query(text).records]

    with connect() as driver:
        work = Workspace(driver)
        work.import_map("m", write(tmp_path / "map.csv", EDGES))
        work.carve("web", map="m", root="web")
        old = snapshot(cypher)
        (small_disk / "filler").write_bytes(bytes(psutil.disk_usage(str(small_disk)).free - 3 * 2**20))
        with pytest.raises(LosstomoError, match="free disk space"):
            work.import_map("m", large)
    (small_disk / "filler").unlink()
    server.stop()
    with connect() as driver:
        assert snapshot(cypher) == old
        assert "last whole state" in caplog.text
        cypher("MATCH (b:LosstomoBuild) SET b.heartbeat = 0")  # its owner, this process, is still alive
        Workspace(driver)
        assert leftovers(cypher) == 0


@pytest.mark.parametrize("shared", [False, True], ids=["its own folder", "among other files"])
def test_a_home_that_was_already_there_is_closed_to_others(tmp_path, shared):
    (tmp_path / "neo4j").mkdir()
    for path in (tmp_path, tmp_path / "neo4j", write(tmp_path / "server.log", "")):
        path.chmod(0o755)
    if shared:
        write(tmp_path / "notes.txt", "")
    with PrivateServer(tmp_path).locked():
        still_open = {path for path in (tmp_path, *tmp_path.iterdir()) if path.stat().st_mode & 0o077}
    assert still_open == ({tmp_path, tmp_path / "notes.txt"} if shared else set())
