import json
from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import nnls

from losstomo_graph.errors import InputError
from losstomo_graph.model.network import network_of
from losstomo_graph.planning.audit import audit
from losstomo_graph.planning.uniqueness import routing_matrix
from losstomo_graph.routing.topology import Topology


def split(text):
    return [tuple(path) for path in text.split()]


def only_sparsest(routing, lossy, rng):
    """By trying to fit the path losses with every other set of as many links."""
    seen = routing[:, lossy] @ rng.uniform(1, 2, len(lossy))
    others = (other for other in combinations(range(routing.shape[1]), len(lossy)) if other != lossy)
    return all(nnls(routing[:, other], seen)[1] > 1e-9 for other in others)


def test_ternary_tree_gives_the_known_counts():
    found = audit([("s", "t", a, a + b) for a in "abc" for b in "xyz"])
    assert found.exact
    counts = [round(row.chance * comb(13, row.k)) for row in found.uniqueness[:9]]
    assert counts == [13, 78, 270, 567, 702, 459, 108, 0, 0]
    assert found.lemma1_k == 3
    assert {branch.router for branch in found.lemma1_branches} == set("tabc")


@pytest.mark.parametrize(
    ("paths", "exact"),
    [("sab sac sacd se", True), ("sxa sxb txa txb tyb tyc syc", False), ("sabd sace tabe tcd tce", False)],
)
def test_chance_of_a_unique_answer_agrees_with_exhaustive_search(paths, exact):
    found, rng = audit(split(paths)), np.random.default_rng(0)
    routing = routing_matrix(network_of(split(paths))).toarray()
    assert found.exact == exact
    assert [row.k for row in found.uniqueness[:4]] == [1, 2, 3, 4]
    for row in found.uniqueness[:4]:
        sets = combinations(range(routing.shape[1]), row.k)
        truth = np.mean([only_sparsest(routing, lossy, rng) for lossy in sets])
        assert row.chance == pytest.approx(truth, abs=1e-12 if exact else 3.5 * row.error)


def test_every_link_is_unseen_grouped_or_identifiable():
    topology = Topology.from_links("sabcdef", split("sa ab bc bd se de df"))
    found = audit(split("sabc sabd se se"), topology)
    assert found.paths == 3
    assert found.unseen == split("de df")
    assert [group.stretches for group in found.grouped] == [(tuple("sab"),)]
    determined = {"".join(group.stretches[0]): group.determined for group in found.alone}
    assert determined == {"bc": False, "bd": False, "se": True}
    assert json.loads(json.dumps(found.to_json())) == found.to_json()


@pytest.mark.parametrize("symmetric", [False, True])
def test_determined_links_are_those_outside_the_null_space(symmetric):
    paths = split("sxa sxb axb txa txb uv uvw vwz sq")
    network, found = network_of(paths, symmetric), audit(paths, symmetric=symmetric)
    free = np.abs(null_space(routing_matrix(network).toarray())).sum(axis=1) > 1e-9
    expected = dict(zip(network.links, ~free, strict=True))
    assert all(group.determined == expected[group.stretches[0]] for group in found.alone)
    assert {group.determined for group in found.alone} == {False, True}


def test_unseen_links_are_unknown_without_a_map():
    found = audit(split("sa")).to_json()
    assert (found["unseen"], found["lemma1"]["k"]) == (None, None)


def test_no_path_is_an_error():
    with pytest.raises(InputError, match="no path"):
        audit([("s",)])
