import csv
import io
import json
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from small_map import losses, write

from losstomo_graph import solve
from losstomo_graph.importers.path_records import Observation
from losstomo_graph.importers.reading import Reading
from losstomo_graph.report.html import html_report
from losstomo_graph.wording import printable

HOSTILE = [
    "</script><img src=x onerror=alert(1)>",
    "=1+1",
    'a"b\\',
    "a\nb\x1b[2J",
    "`}) DELETE n //",
    "&lt;[b]{{1}}",
]


@pytest.fixture
def export(losstomo, work):
    """Exports a result in which each hostile router loses 10%, and `hidden` lies behind a down link."""
    seen = [Observation(name, path=("s", name), loss=0.1) for name in HOSTILE]
    seen += [Observation(name, path=("s", "cut", name), loss=1.0) for name in ("hidden", "also")]
    work.locate(Reading("table", "", observations=seen), map='m"\\', tree="t")
    return lambda format: losstomo("export", "t", "--format", format).out


def test_csv(export):
    rows = {row["to"]: row["loss"] for row in csv.DictReader(io.StringIO(export("csv")))}
    assert (rows["hidden"], float(rows["'=1+1"]), len(rows)) == ("", pytest.approx(0.1), 9)


def test_graphml(export):
    edges = {end: data for _, end, data in nx.parse_graphml(export("graphml")).edges(data=True)}
    assert "loss" not in edges["hidden"]
    assert [edges[printable(name)]["loss"] for name in HOSTILE] == pytest.approx([0.1] * 6)


def test_dot(export):
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    drawn = json.loads(
        subprocess.run(["dot", "-Tjson"], input=export("dot").encode(), capture_output=True).stdout
    )
    shown = {step["text"] for node in drawn["objects"] for step in node["_ldraw_"] if "text" in step}
    assert shown == {"s", "cut", "hidden", "also", *map(printable, HOSTILE)}


def test_prometheus(export):
    families = {
        family.name: family.samples for family in text_string_to_metric_families(export("prometheus"))
    }
    links = {sample.labels["link"]: sample.value for sample in families["losstomo_link_loss_ratio"]}
    assert links == pytest.approx({"s>cut": 1} | {printable(f"s>{name}"): 0.1 for name in HOSTILE})
    assert [(each.labels["map"], each.value) for each in families["losstomo_hotspots"]] == [('m"\\', 7)]


@pytest.mark.parametrize(
    ("row", "status", "start"),
    [
        ("5000,0", 0, "LOSS OK - No link"),
        ("5000,100", 1, "LOSS WARNING - 1 link"),
        ("5000,5000", 2, "LOSS CRITICAL - 1 link is down"),
        ("3,0", 3, "LOSS UNKNOWN - "),
        (",", 3, "LOSS UNKNOWN - No data for 1 receiver"),
        ("5,6", 3, "LOSS UNKNOWN - p.csv:2:"),
    ],
)
def test_check_gives_one_line_and_the_plugin_status(losstomo, row, status, start):
    table = write("p.csv", f"path,sent,lost\ns>r>a|x,{row}\ns>r>b,5000,0\ns>r>c,5000,0\n")
    (line,) = losstomo("check", table, status=status).out.splitlines()
    assert line.startswith(start)
    assert line.count("|") == line.count("| worst_loss=")


@pytest.mark.parametrize(
    "arguments", [[], ["--nope"], ["-w"], ["f", "-w", "x"], ["f", "-w", "9%", "-c", "1%"]]
)
def test_check_calls_bad_usage_unknown(losstomo, arguments):
    assert losstomo("check", *arguments, status=3).out.startswith("LOSS UNKNOWN")


def test_check_judges_stored_results_while_they_are_fresh(web, work):
    web("check", "--map", "m", status=3)
    work.infer("web", losses(alice=0.02, bob=0, carol=0, erin=0), time=0)
    assert "worst_loss=2.0000%;1;5;0;100" in web("check", "--map", "m", status=1).out
    assert "No recent result" in web("check", "--tree", "web", "--max-age", "1h", status=3).out


def test_the_page_works_offline_at_10000_receivers_and_runs_no_name(page, tmp_path):
    paths = [("s", f"r{number // 100}", f"h{number}") for number in range(10_000)] + [
        ("s", name) for name in HOSTILE
    ]
    lost = [60 * (number < 100) for number in range(10_000)] + [100, 200, 300, 400, 500, 0]
    result = solve(paths, sent=[1000] * 10_005 + [0], lost=lost)
    (tmp_path / "r.html").write_text(html_report([("", result)]), encoding="utf-8")
    trouble, requests = [], []
    for event in ("pageerror", "dialog", "console"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "r.html").as_uri())
    assert page.inner_text("h1").startswith("6 links lose packets")
    assert page.locator("img").count() == 0
    assert (page.locator(".marks i").count(), page.locator(".marks i.unknown").count()) == (10_006, 1)
    assert page.locator("svg .lossy").count() == 6
    drawn = page.locator("svg g").count()
    assert drawn < 20
    page.locator("svg [role=button]").first.press("Enter")
    assert page.locator("svg g").count() > drawn
    assert HOSTILE[0] in page.inner_text(".hotspots")
    page.click(".hotspots th:has-text('Paths')")
    assert page.inner_text(".hotspots td") == "s > r0"
    assert (trouble, len(requests)) == ([], 1)


def test_every_solving_command_writes_the_page(web):
    seen = losses(alice=0.1, bob=0, carol=0, erin=0)
    table = write("p.csv", "path,loss\nr3>alice,0.1\n")
    for arguments in (
        ["infer", "web", "--observations", seen],
        ["hotspots", "--map", "m"],
        ["locate", table],
    ):
        web(*arguments, "--html", f"{arguments[0]}.html")
        assert "<h1>1 link loses packets: r3 &gt; alice" in Path(f"{arguments[0]}.html").read_text(
            encoding="utf-8"
        )
