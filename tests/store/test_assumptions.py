"""Limits and errors of Neo4j that the store has to allow for."""

import pytest
from neo4j import Session
from small_map import EDGES, leftovers, snapshot, write

from losstomo_graph import LosstomoError, Workspace
from losstomo_graph.store import revision
from losstomo_graph.store.database import Database

WIDEST = "\U0001f600"


def test_the_longest_key_and_name_fit_an_index_and_a_longer_key_is_refused(losstomo, cypher):
    name = WIDEST * 200
    losstomo("import", write("map.csv", f"source,target\na,{WIDEST * 1000}\n"), "--map", name)
    assert losstomo.json("tree", name, "--map", name, "--root", "a")["paths"] == [["a", WIDEST * 1000]]
    before, long = snapshot(cypher), "x" * 9000
    for arguments in (
        ["import", write("long.csv", f"source,target\na,{long}\n")],
        ["locate", write("paths.csv", f"path,loss\na>{long},0.1\n"), "--tree", "t"],
    ):
        assert "a key of 9,000 characters" in losstomo.refuses(*arguments, "--map", name)
    assert "has no router" in losstomo.refuses("tree", "t", "--map", name, "--root", long)
    assert "There is no tree" in losstomo.refuses("history", long)
    assert snapshot(cypher) == before


def test_links_are_not_lost_when_ids_go_void_between_batches(losstomo, driver, cypher, monkeypatch):
    monkeypatch.setattr(revision, "SURELY_SMALL", 0)

    def void_an_id(task, done, total):
        if task == "Storing links":
            cypher("MATCH (r:LosstomoRouter {key: 'r1'}) DELETE r")

    with pytest.raises(LosstomoError, match="stored nothing"):
        Workspace(driver, "neo4j", progress=void_an_id).import_map("m", write("map.csv", EDGES))
    assert (snapshot(cypher)["routers"], leftovers(cypher)) == ([], 0)


def test_someone_elses_constraint_is_named(web, cypher):
    before = snapshot(cypher)
    cypher("CREATE CONSTRAINT theirs FOR (r:Router) REQUIRE r.key IS UNIQUE")
    try:
        assert "A constraint of this database" in web.refuses("import", "map.csv", "--map", "two", status=1)
    finally:
        cypher("DROP CONSTRAINT theirs")
    assert snapshot(cypher) == before


def test_work_that_an_administrator_ends_is_not_blamed_on_the_disk(web, driver, cypher):
    def work(tx):
        cypher("""SHOW TRANSACTIONS YIELD transactionId AS id, currentQuery AS query
            WHERE query IS NULL OR query = ''
            TERMINATE TRANSACTIONS id YIELD message RETURN message""")
        tx.run("map/delete", map="m")

    with pytest.raises(LosstomoError, match="Neo4j stopped the work"):
        Database(driver, "neo4j").publish(work)
    assert len(web.json("maps")) == 1


@pytest.mark.parametrize("command", ["maps", "trees", "audit web", "routers --map m", "history web"])
def test_a_command_that_reads_first_asks_the_leader_for_a_bookmark(web, server, monkeypatch, command):
    monkeypatch.setenv("NEO4J_URI", server.status().uri.replace("bolt:", "neo4j:"))
    monkeypatch.setenv("NEO4J_PASSWORD", server.password)
    run, seen = Session._run_transaction, []

    def noting(session, mode, *rest, **named):
        seen.append((mode, bool(session._bookmark_manager.get_bookmarks())))
        return run(session, mode, *rest, **named)

    monkeypatch.setattr(Session, "_run_transaction", noting)
    web(*command.split())
    assert seen[0][0] == "WRITE" and ("READ", True) in seen and ("READ", False) not in seen
