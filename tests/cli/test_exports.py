import csv
import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import pytest
from hostile_names import HOSTILE
from prometheus_client.parser import text_string_to_metric_families
from small_map import losses, write

from losstomo_graph.model.evidence import Observation, Rate
from losstomo_graph.model.reading import Reading
from losstomo_graph.support.wording import printable


@pytest.fixture
def export(losstomo, work):
    """Exports a result in which each hostile router loses 10%, and `hidden` lies behind a down link."""
    seen = [Observation(name, path=("s", name), evidence=Rate(0.1)) for name in HOSTILE]
    seen += [Observation(name, path=("s", "cut", name), evidence=Rate(1.0)) for name in ("hidden", "also")]
    work.locate(Reading("table", "", observations=seen), map='m"\\', tree="t")
    return lambda format: losstomo("export", "t", "--format", format).out


def test_csv(export):
    rows = {row["to"]: row["loss"] for row in csv.DictReader(io.StringIO(export("csv")))}
    assert (rows["hidden"], float(rows["'=1+1"]), len(rows)) == ("", pytest.approx(0.1), 9)


def test_graphml(export):
    edges = {end: data for _, end, data in nx.parse_graphml(export("graphml")).edges(data=True)}
    assert "loss" not in edges["hidden"]
    assert (edges["cut"]["map"], edges["cut"]["ambiguous"], edges["cut"]["paths"]) == ('m"\\', False, 2)
    assert ">False<" not in export("graphml")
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


def test_the_manual_names_every_column_and_metric(export):
    manual = (Path(__file__).parents[2] / "docs" / "reports.md").read_text()
    names = export("csv").splitlines()[0].split(",") + re.findall(r"# TYPE (\w+)", export("prometheus"))
    assert {"status", "losstomo_hotspots"} <= set(names)
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_the_files_ending_chooses_the_format(export, losstomo):
    for name, format in {
        "a.csv": "csv",
        "a.GraphML": "graphml",
        "a.gv": "dot",
        "a.prom": "prometheus",
    }.items():
        assert losstomo("export", "t", "--out", name).out == ""
        assert Path(name).read_text(encoding="utf-8") == export(format)
    losstomo("export", "t", "--out", "a.txt", "--format", "dot")
    assert Path("a.txt").read_text(encoding="utf-8") == export("dot")
    assert losstomo("export", "--out", "-").out == export("csv")
    assert "no export format" in losstomo.refuses("export", "t", "--out", "a.json")
    assert not Path("a.json").exists()


def test_cannot_tell_is_never_counted_as_no_hotspot(web):
    web("infer", "web", "--observations", losses(alice=0, bob=0, carol=0, erin=0))
    web("infer", "web", "--observations", write("few.csv", "receiver,sent,lost\nalice,3,0\nbob,3,0\n"))
    metrics = web("export", "web", "--format", "prometheus").out
    assert not re.search(r"^losstomo_(hotspots|link_loss_ratio)", metrics, re.MULTILINE)
    assert 'losstomo_paths_without_data{map="m",tree="web"} 2' in metrics
    assert [line.split(None, 3)[-1] for line in web("history").out.splitlines()[-2:]] == [
        "none",
        "cannot tell",
    ]
    assert [run["conclusive"] for run in web.json("history")] == [True, False]
    assert "Run 2 cannot tell" in web.json("diff", "web")["warnings"][0]


def test_every_solving_command_writes_the_page(web):
    web("tree", "idle", "--map", "m", "--root", "erin")
    seen = losses(alice=0.1, bob=0, carol=0, erin=0)
    table = Path(write("p.csv", "path,loss\nr3>alice,0.1\n")).absolute()
    for arguments, text in (
        (["infer", "web", "--observations", seen], "from seen.csv"),
        (["hotspots", "--map", "m"], "nothing is known, for &#39;idle&#39;"),
        (["locate", table], "from p.csv"),
    ):
        web(*arguments, "--html", "report")
        page = Path("report").read_text(encoding="utf-8")
        assert "<h1>1 link loses packets: r3 &gt; alice" in page
        assert text in page


def test_geojson_has_the_maps_positions_and_each_branchs_threshold(losstomo):
    nodes = [{"id": key, "latitude": 60 + place, "longitude": 10} for place, key in enumerate("sra")]
    edges = [{"source": tail, "target": head} for tail, head in ("sr", "ra", "rb")]
    losstomo(
        "import", write("m.json", json.dumps({"nodes": [*nodes, {"id": "b"}], "edges": edges})), "--map", "m"
    )
    losstomo("tree", "t", "--map", "m", "--root", "s")
    losstomo("infer", "t", "--observations", losses(a=0.1, b=0), "--html", "page.html")
    assert "1 router has no position" in Path("page.html").read_text(encoding="utf-8")
    assert losstomo("export", "t", "--out", "t.geojson").err == ""
    found = {
        each["properties"].get("hops") or each["properties"]["key"]: (each["geometry"], each["properties"])
        for each in json.loads(Path("t.geojson").read_text())["features"]
    }
    assert found["r>a"][0] == {"type": "LineString", "coordinates": [[10, 61], [10, 62]]}
    assert (found["r>a"][1]["loss"], found["r>a"][1]["hotspot"]) == (pytest.approx(0.1), 1)
    assert (found["b"][0], found["r>b"][1]["unplaced"]) == (None, "b")
    assert [found["r"][1][name] for name in ("g_in", "g_out", "threshold")] == [1, 2, 2]


def test_geojson_without_positions_says_so(export, losstomo):
    assert "no feature has a geometry" in losstomo("export", "t", "--format", "geojson").err
