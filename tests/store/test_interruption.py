"""Ctrl-C never waits for the server, and what it abandons is never committed."""

import signal
import subprocess
import sys
import threading

import pytest
from neo4j import GraphDatabase
from proxies import StallingProxy
from small_map import losses, snapshot

from losstomo_graph import Workspace

CLIENT = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
from losstomo_graph.cli import main
{}
main.main()
"""


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("neo4j-python/", ["maps"]),
        ("RETURN 42", ["query", "RETURN 42"]),
        ("CREATE (a)-[:TREE_LINK", ["tree", "web", "--map", "m", "--root", "r1"]),
        ("SET l.status", ["infer", "web", "--observations", "seen.csv"]),
    ],
)
def test_ctrl_c_ends_a_command_whose_answer_never_comes(text, arguments, web, cypher, server, monkeypatch):
    losses(alice=0.1)
    old, proxy = snapshot(cypher), StallingProxy(server.status().bolt_port, text)
    monkeypatch.setenv("NEO4J_URI", proxy.uri)
    monkeypatch.setenv("NEO4J_PASSWORD", server.password)
    client = subprocess.Popen([sys.executable, "-c", CLIENT.format(""), *arguments], stderr=subprocess.PIPE)
    try:
        assert proxy.stalled.wait(60)
        client.send_signal(signal.SIGINT)
        error = client.communicate(timeout=60)[1]
    finally:
        client.kill()
        proxy.released.set()
        proxy.listener.close()
    assert (client.returncode, error.strip()) == (130, b"")
    assert snapshot(cypher) == old


def test_an_interrupted_call_commits_nothing_and_leaves_the_callers_driver_usable(web, cypher, server):
    old = snapshot(cypher)
    proxy = StallingProxy(server.status().bolt_port, "SET t:LosstomoRetired")  # a drop's last statement

    def interrupt():
        proxy.stalled.wait()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with proxy.listener, GraphDatabase.driver(proxy.uri, auth=(server.username, server.password)) as driver:
        work = Workspace(driver, "neo4j")
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            work.drop_tree("web")
        signal.signal(signal.SIGINT, usual)
        proxy.released.set()
        assert work.prune("web", 1) == 0  # takes the lock, so it waits for the abandoned transaction
    assert snapshot(cypher) == old


def test_ctrl_c_inside_a_finalizer_is_not_lost():
    command = """
import time
class Finalized:
    def __del__(self):
        raise KeyboardInterrupt
app = main.app_for()
main.app_for = lambda _: app
@app.command()
def wait():
    Finalized()
    for _ in range(3000):
        time.sleep(0.01)
"""
    ended = subprocess.run([sys.executable, "-c", CLIENT.format(command), "wait"], capture_output=True)
    assert (ended.returncode, ended.stderr.strip()) == (130, b"")


def test_ctrl_c_while_the_driver_packs_a_value_does_not_abort():
    program = """
import os, signal
from neo4j._codec.packstream.v1 import Packer
from losstomo_graph.cli import main
from losstomo_graph.store.interruption import interruptible

class Endless(list):
    def __iter__(self):
        os.kill(os.getpid(), signal.SIGINT)
        while True:
            pass

def command(*_, **__):
    interruptible(lambda _: Packer(Packer.new_packable_buffer()).pack(Endless([1])))

signal.signal(signal.SIGINT, signal.default_int_handler)
main.app_for = lambda _: command
main.main()
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (130, b"")


def test_a_workspace_left_open_lets_the_program_end(server):
    program = "import losstomo_graph\nopened = losstomo_graph.connect()\nopened.__enter__().maps()"
    subprocess.run([sys.executable, "-c", program], check=True, timeout=60)
