"""What the memory check lets in fits, for as long as it is stored."""

import pytest
from server_settings import more_settings
from small_map import write

import losstomo_graph as lt
from losstomo_graph.server.process import PrivateServer

LEAVES = 8192


@pytest.fixture
def capped(losstomo, tmp_path, monkeypatch):
    """A server that allows a transaction 105 MiB."""
    monkeypatch.setenv("LOSSTOMO_HOME", str(tmp_path / "home"))
    try:
        with more_settings("db.memory.transaction.max=105m"), lt.connect() as work:
            yield work
    finally:
        PrivateServer().stop()


@pytest.mark.slow
def test_every_change_that_is_let_in_fits_a_small_cap(capped):
    links = "".join(f"{key // 2},{key}\n" for key in range(2, 2 * LEAVES))
    capped.import_map("m", write("map.csv", f"source,target\n{links}"))
    # The first tree only just fits one transaction, and the others go through the journal.
    for sample in (5000, LEAVES):
        paths = capped.carve("web", map="m", root="1", sample=sample).paths
        counts = "".join(f"{hops[-1]},{0.05 * (place % 100 == 0)}\n" for place, hops in enumerate(paths))
        run = capped.infer("web", write("losses.csv", f"receiver,loss\n{counts}"))
        assert run.result.sparsity == len(paths[::100])
        drawn = "MATCH ()-[l:TREE_LINK]->() RETURN count(l.loss) AS known, sum(sign(l.loss)) AS lossy"
        assert capped.query(drawn) == [{"known": 2 * sample - 2, "lossy": run.result.sparsity}]
    capped.drop_tree("web")
    assert capped.trees() == []
    assert capped.query("MATCH ()-[l:!LINK]->() RETURN count(l) AS left") == [{"left": 0}]

    # With more room, a map of this size would be stored in one transaction.
    chain = "".join(f"{key},{key + 1}\n" for key in range(29_000))
    assert capped.import_map("chain", write("chain.csv", f"source,target\n{chain}")).map.links == 29_000
