import os
import re
import subprocess
from pathlib import Path

from command_line import EXECUTABLE
from small_map import losses, write
from typer.main import get_command

from losstomo_graph.cli.main import app_for
from losstomo_graph.probing.probe import DEFAULT_RATE, default_duration

TABLE = "path,loss\ns>a,0.1\n"


def test_a_flag_that_would_do_nothing_is_refused(losstomo):
    for line, flag in {
        "tree t --map m --root r --seed 0": "--seed",
        "audit t --sample 3": "--sample",
        "audit --map m --root r --seed 1": "--seed",
        "plan t --servers 3": "--servers",
        "plan t --weighted": "--weighted",
        "plan --map m --budget 5": "--budget",
        "plan --map m --routers": "--routers",
        "simulate t --out o.csv --exact --probes 9": "--probes",
        "simulate t --out o.csv --exact --plan p": "--plan",
        "simulate t --out o.csv --plan p --probes 9": "--probes",
        "simulate t --out o.csv --lossy 0 --loss-range 1% 2%": "--loss-range",
        "probe --plan p --count 9": "--count",
        "locate f --top 3 --json": "--top",
        "locate f --top 3 --explain r": "--top",
        "hotspots --top 3 --json": "--top",
        "browse --save d --show route": "--show",
        "browse t --save d": "TREE",
    }.items():
        assert f"error: {flag} has no effect" in losstomo.refuses(*line.split())
    assert "has no $x" in losstomo.refuses("query", "RETURN $xy", "--param", "x=1")
    assert "twice" in losstomo.refuses("query", "RETURN $x", "--param", "x=1", "--param", "x=2")
    assert "--confidence had no effect" in losstomo("locate", write("p.csv", TABLE), "--confidence", 0.9).err


def test_a_repeated_or_empty_option_is_refused(losstomo):
    assert "--tree is given 2 times" in losstomo.refuses("drop", "--tree", "a", "--tree", "b")
    assert "--html is empty" in losstomo.refuses("locate", "f", "--html", "")


def test_no_output_takes_the_place_of_an_input(losstomo):
    Path("d").mkdir()
    names = [write(name, TABLE) for name in ("p.csv", "p.html", "d/map.csv", "o.truth.json")]
    Path("alias.csv").symlink_to("p.csv")
    for line in (
        "locate p.html --html ./p.html",
        "locate --html p.csv p.html",
        "locate d --html d/map.csv",
        "locate p.csv --prior p.html --html p.html",
        "infer t --observations p.html --html p.html",
        "probe --targets p.html --html p.html",
        "simulate t --plan p.csv --out alias.csv",
        "simulate t --plan o.truth.json --out o.csv",
        "plan --map m --receiver-candidates p.csv --out p.csv",
        "reproduce --rocketfuel d/map.csv --out d",
    ):
        assert "would be overwritten" in losstomo.refuses(*line.split())
    assert {Path(name).read_text() for name in names} == {TABLE}


def test_an_output_that_cannot_be_right_is_refused_before_the_work(losstomo):
    for line, message in {
        "simulate t --out o.json": "plain CSV",
        "plan t --out o.csv.gz": "plain CSV",
        "locate f --html r.pdf": "web page",
        "locate f --html -": "standard output",
        "locate f --html no/r.html": "folder does not exist",
        "demo --html .": "is a folder",
    }.items():
        assert message in losstomo.refuses(*line.split())


def test_a_tree_is_named_one_way_or_the_other(web):
    web("infer", "web", "--observations", losses(alice=0.1, bob=0))
    assert web.json("hotspots") == web.json("hotspots", "web") == web.json("hotspots", "web", "--tree", "web")
    for command in ("hotspots", "export", "browse"):
        assert "Two trees" in web.refuses(command, "web", "--tree", "other")
    for command in ("hotspots", "export", "browse", "history"):
        assert "is on the map 'm'" in web.refuses(command, "web", "--map", "other")
    assert "Repeat --observations" in web.refuses("infer", "web", "--observations", "seen.csv", "map.csv")
    assert "with itself" in web.refuses("diff", "web", 1)


def test_a_mistyped_link_prunes_nothing(web):
    for _ in range(2):
        web("infer", "web", "--observations", losses(alice=0.1, bob=0))
    web.refuses("history", "web", "--keep", 1, "--link", "r3>nobody")
    assert len(web.json("history", "web")) == 2


def test_the_help_gives_the_real_defaults_of_probe(losstomo):
    text = " ".join(losstomo("probe", "--help").out.replace("│", "").split())
    assert re.findall(r"by default (\d+)\.", text) == [f"{DEFAULT_RATE:g}"]
    assert f"by default {default_duration(1, DEFAULT_RATE, 1) / 60:g}m," in text


def test_bash_is_offered_an_options_values():
    asked = {
        "COMP_WORDS": "losstomo export --format pr",
        "COMP_CWORD": "3",
        "_LOSSTOMO_COMPLETE": "complete_bash",
    }
    offered = subprocess.run([EXECUTABLE], env=os.environ | asked, capture_output=True, text=True)
    assert offered.stdout.split() == ["prometheus"]


def test_no_help_shows_a_python_type(losstomo):
    def pages(command, *words):
        yield losstomo(*words, "--help", status=3 if words == ("check",) else 0).text
        for word, inner in getattr(command, "commands", {}).items():
            yield from pages(inner, *words, word)

    assert (
        re.findall(r"<(?:bool|str|int|float|path|list|tuple)\b\S*", " ".join(pages(get_command(app_for()))))
        == []
    )


def test_a_pattern_that_the_shell_left_alone_is_expanded(losstomo):
    Path("[x]").mkdir()
    names = [write(f"[x]/{name}.csv", f"path,loss\ns>{name},0.1\n") for name in "ab"]
    assert losstomo.json("locate", "[x]/*.csv") == losstomo.json("locate", *names)
    assert "*.txt" in losstomo.refuses("locate", "*.txt")
    write("p.html", TABLE)
    assert "would be overwritten" in losstomo.refuses("locate", "p.*", "--html", "p.html")
