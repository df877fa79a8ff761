"""Each benchmark runs at a tiny size and prints its figures, so that none rots."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from public_data import public

FOLDER = Path(__file__).parents[1] / "benchmarks"
SCRIPTS = sorted(file.stem for file in FOLDER.glob("*.py") if '__name__ == "__main__"' in file.read_text())
NEED_NEO4J = ["every_leaf", "map_mesh", "own_network", "scale"]
# Patterns for what each must print. A # stands for a number.
FIGURES = {
    "accuracy": [r"\| mesh( \| #){7} \| #% \|"],
    "commands": [
        f"{case} +# +# +# +# +# +# +#%"
        for case in ("traceroutes", "irregular", "atlas", "mtr", "table", "mesh", "fping-day", "html")
    ],
    "delay": [r"fleet-mtr( \| #){3} \| #% \|", r"pings-calm \| +\| \| # \|"],
    "detection_power": [r"receivers( \| #%){4}"],
    "every_leaf": ["infer +# s", r"'links': (\d+), 'with_findings': \1}", "drop +# s"],
    "fuzz": ["detect: accepts [1-9]"],
    "map_mesh": [r"sprint \| 30 \| # \| # s \| # s \| # \| # MB"],
    "optimality": [rf"\| {oracle} \| # \| 0 \|" for oracle in ("exhaustive search", "LP", "MILP")],
    "own_network": ["routers: # s, # MB", "# times the edge list"],
    "planning": [r"random \| # \|", r"planned \| # \| # \|"],
    "posterior_speed": [r"random \| # s \| # s \| # \| # \| # MB"],
    "robustness": [r"to dead \| # \| # \| # of # \| #% \|"],
    "scale": ["--help: #", *(f"{step} +# s +# times bare" for step in ("import", "write-back", "search"))],
    "solvers": [r"two spines( \| #){7}", r"HiGHS over UpSparse.* \| #, # \|"],
    "steering": ["steered +#/1", "median #, within a third", "# events in 10 rounds"],
}


def run_tiny(script, folder, *arguments):
    command = [sys.executable, FOLDER / f"{script}.py", "--tiny", *arguments]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    for pattern in FIGURES[script]:
        assert re.search(pattern.replace("#", r"\d[\d,.]*"), run.stdout), (pattern, run.stdout)


def test_every_benchmark_is_listed():
    assert sorted(FIGURES) == SCRIPTS


@pytest.mark.parametrize("script", [script for script in SCRIPTS if script not in NEED_NEO4J])
def test_a_benchmark_prints_its_figures(script, tmp_path):
    public("rocketfuel")
    run_tiny(script, tmp_path)


@pytest.mark.parametrize("script", NEED_NEO4J)
def test_a_benchmark_of_the_store_prints_its_figures(script, tmp_path, server, cypher):
    run_tiny(script, tmp_path, "--home", server.home)
    assert cypher("MATCH (n) WHERE NOT n:LosstomoSchema RETURN labels(n)") == []
