import csv
import json
import sys
from functools import partial

import numpy as np
import pytest
from public_data import public

from losstomo_graph.importers.map_files import read_map
from losstomo_graph.inference.sparsity.forest import Forest
from losstomo_graph.reproduce.counting import ternary_counts
from losstomo_graph.reproduce.cutting import cut_trees
from losstomo_graph.reproduce.noise import scores
from losstomo_graph.support.arrays import to_addloss


@pytest.fixture
def run(losstomo):
    return partial(losstomo, "reproduce", "--repetitions", 3)


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def test_the_counts_on_the_13_link_tree():
    rows = ternary_counts(13)
    assert all(row.solved for row in rows)
    assert [row.sets for row in rows] == [13, 78, 286, 715, 1287, 1716, 1716, 1287, 715]
    assert [row.unique for row in rows] == [13, 78, 270, 567, 702, 459, 108, 0, 0]
    assert [row.upsparse for row in rows] == [13, 78, 282, 675, 1107, 1242, 918, 405, 81]
    assert [row.scfs for row in rows] == [13, 57, 135, 171, 108, 27, 0, 0, 0]


def test_95_percent_of_four_link_sets_are_unique_on_the_25_link_tree():
    row = ternary_counts(25)[3]
    assert (row.k, row.unique, row.sets, row.solved) == (4, 11_970, 12_650, True)


def test_precision_exposes_a_method_that_names_every_link():
    methods = {
        "truth": lambda trial: to_addloss(trial.path_loss),
        "all": lambda trial: np.ones(4),
        "none": lambda trial: np.zeros(4),
    }
    truth, every, none = scores([Forest.from_parents([-1] * 4)], methods, 100, 1, 10, 0)
    assert (truth.e0, truth.precision, truth.e2) == pytest.approx((1, 1, 0))
    assert (every.e0, every.precision) == (1, 0.25)
    assert (none.e0, none.precision, none.e2) == (0, None, 1)


def test_trees_cut_from_att_are_logical_trees_of_the_papers_size():
    trees = cut_trees(read_map([public("rocketfuel/7018.cch")]), 5, 48, np.random.default_rng(0))
    assert len(trees) == 5
    for tree in trees:
        assert tree.size in (48, 49)
        assert len(tree.children(-1)) == 1
        assert np.bincount(tree.parent[1:]).min() >= 2


def test_a_full_run_writes_a_table_and_a_plot_for_each_experiment(run, tmp_path):
    result = run("--out", tmp_path, "--rocketfuel", public("rocketfuel/7018.cch"), "--json")
    summary = json.loads(result.out)
    assert (result.err, summary["warnings"]) == ("", [])
    assert list(summary["experiments"]) == ["uniqueness", "probes", "intervals", "map"]
    for name, rows in summary["experiments"].items():
        written = list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
        assert written == [{key: str(value) for key, value in row.items()} for row in rows]
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_without_the_map_or_matplotlib_it_says_what_is_missing(run, tmp_path, no_matplotlib):
    result = run("--out", tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        "intervals.csv",
        "probes.csv",
        "uniqueness.csv",
    ]
    assert "11,970" in result.out
    assert "--rocketfuel" in result.err
    assert ".[plot]" in result.err


def test_the_seed_decides_the_results(run, tmp_path, no_matplotlib):
    first, again, other = (
        json.loads(run("--out", tmp_path, "--seed", seed, "--json").out)["experiments"] for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_small_map_and_an_unwritable_folder_are_named(run, tmp_path):
    small = tmp_path / "small.cch"
    small.write_text("1 @A (1) -> <2> =a r0\n2 @B (1) -> <1> =b r0\n")
    assert "too few" in run("--out", tmp_path, "--rocketfuel", small, status=2).err
    assert "cannot be written" in run("--out", small, status=2).err
