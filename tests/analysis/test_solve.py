import json
import math
import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import nnls

from losstomo_graph import InputError, Options, solve, solve_graph
from losstomo_graph.model.changes import changes
from losstomo_graph.model.options import METHODS, PREFERENCES
from losstomo_graph.store.packing import pack_result, unpack_result

PATHS = [("web", "r1", "r2", "alice"), ("web", "r1", "r2", "bob"), ("web", "r1", "carol")]
MESH = [(server, "m", receiver) for server in "ab" for receiver in "xyz"]


def found(result):
    return {link.hops: link.loss for link in result.hotspots}


def by_hops(result):
    return {link.hops: link for link in result.links}


def test_the_documented_example():
    answer = solve(PATHS, Options(method="upsparse+"), sent=1000, lost=[52, 47, 0]).to_json()
    (hotspot,) = answer["hotspots"]
    assert (answer["method"], answer["sparsity"], answer["unique"], answer["warnings"]) == (
        "upsparse+",
        1,
        True,
        [],
    )
    assert hotspot["loss"] == pytest.approx(0.04, abs=0.001)
    assert {
        "hops": ["r1", "r2"],
        "down": False,
        "receivers": 2,
        "ambiguous": False,
    }.items() <= hotspot.items()
    branch = {"router": "r1", "g_in": 1, "g_out": 2, "lemma1": False, "ambiguous": False}
    assert branch.items() <= answer["branches"][0].items()


@pytest.mark.parametrize(
    ("observed", "method"),
    [
        ({"sent": 1000, "lost": [52, 47, 0]}, "posterior"),
        ({"loss": [0.05, 0.05, 0]}, "upsparse"),
        ({"low": [0.04, 0.03, 0], "high": [0.06, 0.05, 0.01]}, "upsparse+"),
    ],
)
def test_the_kind_of_observation_chooses_the_method(observed, method):
    result = solve(PATHS, **observed)
    assert (result.method, list(found(result))) == (method, [("r1", "r2")])


@pytest.mark.parametrize(
    "options", [*(Options(method=name) for name in METHODS), *(Options(prefer=name) for name in PREFERENCES)]
)
def test_every_method_finds_a_plain_hotspot_and_an_outage(options):
    named = list(found(solve(PATHS, options, sent=1000, lost=[50, 50, 0])))
    assert named[0] == ("r1", "r2")
    assert len(named) == 1 or options.prefer == "l1"  # the least l1 need not be sparse
    result = solve(PATHS, options, sent=1000, lost=[1000, 1000, 0])
    assert [(link.hops, link.down, link.loss) for link in result.hotspots] == [(("r1", "r2"), True, 1)]
    hidden = by_hops(result)["r2", "alice"]
    assert (hidden.status, hidden.loss) == ("unknown", None)
    json.dumps(result.to_json(), allow_nan=False)
    assert unpack_result(pack_result(result)) == result


def test_an_ambiguous_answer_names_the_other_explanation():
    result = solve(PATHS, loss=[0.1, 0.28, 0])
    assert found(result) == pytest.approx({("r2", "bob"): 0.2, ("r1", "r2"): 0.1})
    assert (result.unique, result.solutions) == (False, 2)
    assert [(each.router, each.lemma1, each.ambiguous) for each in result.branches] == [
        ("r1", True, False),
        ("r2", True, True),
    ]
    assert (
        "r1 > r2 is clean, while r2 > alice loses 10.0% and r2 > bob loses 28.0%"
        in result.branches[1].alternative
    )
    (other,) = result.to_json()["alternatives"]
    assert {tuple(link["hops"]): link["loss"] for link in other} == pytest.approx(
        {("r1", "r2"): 0, ("r2", "alice"): 0.1, ("r2", "bob"): 0.28}
    )


def test_uniqueness_agrees_with_exhaustive_search():
    ambiguous = 0
    for seed in range(120):
        chance = random.Random(seed)
        tree = nx.random_labeled_tree(9, seed=seed)
        paths = [nx.shortest_path(tree, 0, leaf) for leaf in range(1, 9) if tree.degree(leaf) == 1]
        y = np.array([chance.choice([0, 1, 2, 2, 3]) / 10 for _ in paths])
        result = solve(paths, loss=-np.expm1(-y))
        matrix = np.array(
            [[link in path.links for link in range(len(result.links))] for path in result.paths]
        )
        fits = [
            support
            for support in combinations(range(len(result.links)), result.sparsity)
            if not support or nnls(matrix[:, support].astype(float), y)[1] < 1e-9
        ]
        assert (result.solutions, result.unique) == (len(fits), len(fits) == 1)
        assert any(branch.ambiguous for branch in result.branches) == (len(fits) > 1)
        ambiguous += len(fits) > 1
    assert ambiguous > 20


def test_an_interval_answer_that_other_links_would_fit_is_not_unique():
    result = solve(PATHS, low=[0.04, 0, 0], high=[0.06, 0.06, 0.001])
    assert (result.sparsity, result.unique, result.hotspots[0].movable) == (1, False, True)


def test_what_the_data_alone_proves():
    links = by_hops(solve(PATHS, loss=[0.1, 0.28, 0]))
    assert [links[hops].proof for hops in (("web", "r1"), ("r1", "r2"), ("r2", "bob"))] == [
        "proved clean",
        "undecided",
        "proved lossy",
    ]
    assert (links["r2", "bob"].least, links["r2", "bob"].most) == pytest.approx((0.2, 0.28))


def test_a_receiver_with_no_observation_is_pruned_and_named():
    result = solve(PATHS, sent=[1000, 0, 1000], lost=[50, 0, 0])
    assert list(found(result)) == [("r1", "r2", "alice")]
    assert "no observation: bob" in result.warnings[0]


@pytest.mark.parametrize("method", ["posterior", "upsparse+"])
def test_three_probes_cannot_tell(method):
    result = solve(PATHS, Options(method=method), sent=3, lost=0)
    assert not result.conclusive
    assert result.verdict.startswith("Cannot tell")
    assert {link.loss for link in result.links} == {None}
    assert method != "posterior" or f"{result.probes_needed:,} probes" in result.verdict


@pytest.mark.parametrize("method", ["posterior", "upsparse"])
def test_loss_under_the_limit_is_neither_a_hotspot_nor_clean(method):
    result = solve(PATHS, Options(method=method, min_loss=0.2), sent=10_000, lost=[500, 500, 0])
    link = by_hops(result)["r1", "r2"]
    assert (result.hotspots, link.status) == ([], "minor")
    assert link.loss == pytest.approx(0.05, abs=0.01)


def test_a_route_that_cannot_be_right_is_named():
    paths = [("s", "r", f"h{number}") for number in range(40)] + [("s", f"c{number}") for number in range(40)]
    result = solve(paths, sent=2000, lost=[0] + [200] * 39 + [0] * 40)
    assert list(found(result)) == [("s", "r")]
    assert "paths to h0 lose too little" in result.warnings[0]


def test_crossing_trees_give_one_answer():
    result = solve(MESH, sent=2000, lost=[100, 0, 0, 104, 0, 0])
    ((hops, receivers, paths),) = [(link.hops, link.receivers, link.paths) for link in result.hotspots]
    assert (hops, receivers, paths) == (("m", "x"), 1, 2)
    assert [(each.g_in, each.g_out, each.threshold) for each in result.branches] == [(2, 3, 3)]
    assert result.hotspots[0].least > 0.02


def test_trees_solved_alone_show_where_they_disagree():
    result = solve(MESH, loss=[0.05, 0, 0, 0, 0, 0])
    assert [(link.hops, link.server) for link in result.hotspots] == [(("m", "x"), "a")]
    assert [each.text for each in result.disagreements] == [
        "The tree of a puts 5.00% on m > x, which the tree of b finds clean."
    ]
    assert unpack_result(pack_result(result)) == result


def test_routes_that_split_and_meet_again():
    paths = [tuple("sacdx"), tuple("sbcdy"), tuple("saz"), tuple("sbw")]
    assert list(found(solve(paths, sent=2000, lost=[100, 100, 0, 0]))) == [("c", "d")]
    assert "2 trees were each solved alone" in solve(paths, loss=[0.05, 0.05, 0, 0]).warnings[0]


def test_symmetric_ties_the_two_directions():
    paths = [tuple("apqx"), tuple("bqpy"), tuple("apy"), tuple("bqx")]
    observed = {"sent": 2000, "lost": [100, 100, 0, 0]}
    assert set(found(solve(paths, **observed))) == {("p", "q"), ("q", "p")}
    assert list(found(solve(paths, Options(symmetric=True), **observed))) == [("p", "q")]


def test_a_prior_moves_l1_l1_and_a_stray_one_is_named():
    prior = {("r2", "alice"): 0.05, ("r2", "bob"): 0.05, ("no", "such"): 0.1}
    result = solve(PATHS, Options(prior=prior), loss=[0.05, 0.05, 0])
    assert set(found(result)) == {("r2", "alice"), ("r2", "bob")}
    assert "no > such" in result.warnings[0]


def test_a_deep_tree_needs_no_recursion():
    spine = [f"s{depth}" for depth in range(1500)]
    paths = [(*spine[: depth + 1], f"leaf{depth}") for depth in range(1, 1500)]
    result = solve(paths, loss=[0.1 * (depth >= 1200) for depth in range(1, 1500)])
    assert found(result) == pytest.approx({("s1199", "s1200"): 0.1})


def test_changes_between_results():
    star = [("s", name) for name in "abcdef"]
    before = solve(star, sent=5000, lost=[0, 200, 200, 600, 200, 200])
    after = solve(star, sent=[5000] * 5 + [0], lost=[200, 0, 600, 200, 210, 0])
    kinds = {change.hotspot.hops[-1]: change.kind for change in changes(before, after)}
    assert kinds == {"a": "new", "b": "gone", "c": "worse", "d": "better", "e": "same", "f": "unsettled"}


@pytest.mark.parametrize(
    ("paths", "observed", "message"),
    [
        (PATHS, {"loss": [0, math.nan, 0]}, r"Path 1 \(web > r1 > r2 > bob\) has a loss outside"),
        (PATHS, {"low": [0, 0, 0.2], "high": 0.1}, "Path 2 .* low above high"),
        (PATHS, {"sent": 5, "lost": [0, 6, 0]}, "Path 1 .* lost above sent"),
        (PATHS, {"sent": 5.5, "lost": 0}, "no count"),
        (PATHS, {"sent": 5}, "incomplete"),
        (PATHS, {"loss": [0, 0]}, "does not fit"),
        (PATHS, {"sent": 0, "lost": 0}, "No path has an observation"),
        ([tuple("abca")], {"loss": 0}, "has a loop"),
    ],
)
def test_bad_arrays_are_refused_with_their_place(paths, observed, message):
    with pytest.raises(InputError, match=message):
        solve(paths, **observed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "posterior"}, "needs probe counts"),
        ({"method": "upsparse"}, "needs one loss"),
        ({"method": "scfs", "prefer": "l1"}, "--prefer has no effect"),
        ({"method": "magic"}, "Choose from"),
        ({"confidence": 95}, "fraction"),
        ({"min_probability": math.nan}, "fraction"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(PATHS, Options(**options), low=0, high=0.1)


def test_a_graph_is_routed_by_weight_and_direction():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 1), (1, 2, 1), (0, 2, 5)])
    assert list(found(solve_graph(graph, 0, losses={2: 0.1}))) == [("0", "2")]
    assert list(found(solve_graph(graph, 0, counts={2: (1000, 100)}, weight="weight"))) == [("0", "1", "2")]
    with pytest.raises(InputError, match="No path leads to 0"):
        solve_graph(nx.DiGraph([(0, 1)]), 1, losses={0: 0.1})
