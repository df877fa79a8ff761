"""What the memory check lets in fits, for as long as it is stored."""

import pytest
from small_map import write

import losstomo_graph as lt
from losstomo_graph.server import configuration
from losstomo_graph.server.process import PrivateServer

LEAVES = 8192


@pytest.fixture
def capped(losstomo, tmp_path, monkeypatch):
    """A server that allows a transaction 105 MiB."""
    write_settings = configuration.write_settings

    def write_with_cap(home, *arguments):
        write_settings(home, *arguments)
        with (home / "conf" / "neo4j.conf").open("a") as file:
            file.write("db.memory.transaction.max=105m\n")

    monkeypatch.setattr(configuration, "write_settings", write_with_cap)
    monkeypatch.setenv("LOSSTOMO_HOME", str(tmp_path / "home"))
    try:
        with lt.connect() as work:
            yield work
    finally:
        PrivateServer().stop()


def test_every_change_that_is_let_in_fits_a_small_cap(capped):
    links = "".join(f"{key // 2},{key}\n" for key in range(2, 2 * LEAVES))
    capped.import_map("m", write("map.csv", f"source,target\n{links}"))
    with pytest.raises(lt.LosstomoError, match="A tree of 10,398 links needs about"):
        capped.carve("web", map="m", root="1", sample=5200)
    paths = capped.carve("web", map="m", root="1", sample=5000).paths
    counts = "".join(f"{hops[-1]},1000,{50 * (place % 100 == 0)}\n" for place, hops in enumerate(paths))
    assert capped.infer("web", write("counts.csv", f"receiver,sent,lost\n{counts}")).result.sparsity == 50
    assert capped.carve("web", map="m", root="1", sample=5000).tree.latest
    with pytest.raises(lt.LosstomoError, match="drop the old tree first"):
        capped.carve("web", map="m", root="1", sample=5000, seed=1)
    capped.drop_tree("web")
    assert capped.trees() == []

    # With more room, a map of this size would be stored in one transaction.
    chain = "".join(f"{key},{key + 1}\n" for key in range(29_000))
    assert capped.import_map("chain", write("chain.csv", f"source,target\n{chain}")).map.links == 29_000
