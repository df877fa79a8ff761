import os
import re
import time

import pytest
from small_map import losses, write

# The grammar of the Monitoring Plugins guidelines: 'label'=value[UOM];[warn];[crit];[min];[max]
FIGURE = r"\w+=(U|[0-9.]+%?)(;[0-9.]*){0,4}"
LINE = rf"LOSS (OK|WARNING|CRITICAL|UNKNOWN): [^|\n]+( \| {FIGURE}( {FIGURE})*)?\n"


@pytest.fixture
def check(losstomo):
    def run(*arguments, status):
        out, err = losstomo("check", *arguments, status=status)
        assert re.fullmatch(LINE, out)
        assert err == ""
        if status == 3 and "|" in out:
            assert re.findall(r"=([^;]+)", out.partition("|")[2]) == ["U", "U"]
        return out

    return run


def exact(loss):
    return write("p.csv", f"path,loss\ns>r>a,{loss}\ns>r>b,0\n")


@pytest.mark.parametrize(
    ("row", "status", "start"),
    [
        ("5000,0", 0, "LOSS OK: No link"),
        ("5000,100", 1, "LOSS WARNING: 1 link"),
        ("5000,5000", 2, "LOSS CRITICAL: No answer from a"),
        ("3,0", 3, "LOSS UNKNOWN: "),
        (",", 3, "LOSS UNKNOWN: No data for 1 receiver"),
        ("5,6", 3, "LOSS UNKNOWN: p.csv:2:"),
    ],
)
def test_one_line_and_the_plugin_status(check, row, status, start):
    table = write("p.csv", f"path,sent,lost\ns>r>a|{'x' * 2000},{row}\ns>r>b,5000,0\ns>r>c,5000,0\n")
    line = check(table, status=status)
    assert line.startswith(start)
    assert "| worst_loss=" in line[:400]


def test_a_limit_is_a_range_that_includes_its_end(check):
    assert "worst_loss=1%;1;5;0;100 hotspots=1;;;0" in check(exact(0.01), status=0)
    check(exact(0.05), status=1)
    check(exact(0.0501), status=2)
    check(exact(1), "-w", "100%", "-c", "100%", status=2)
    assert "worst_loss=0%;0.00001;5;" in check(exact(0), "-w", "1e-7", status=0)


def test_ok_needs_intervals_that_rule_the_loss_out(check):
    table = write("p.csv", "path,low,high\ns>r>a,0,0.04\ns>r>b,0,0.04\n")
    assert "cannot rule out" in check(table, status=3)
    check(table, "-w", "4%", status=0)


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "--nope",
        "-w",
        "p.csv -w x",
        "p.csv -w 9% -c 1%",
        "p.csv -c 1",
        "p.csv -w 1% -w 2%",
        "p.csv --max-age=",
        "p.csv --max-age 1h",
        "p.csv --map m",
    ],
)
def test_bad_usage_is_unknown(check, arguments):
    exact(0)
    check(*arguments.split(), status=3)


def test_json_holds_the_line_and_its_figures(losstomo, check):
    line = check(exact(0.02), status=1).strip()
    found = losstomo.json("check", "p.csv", status=1)
    assert found.pop("text") in line
    assert found == {"status": "WARNING", "code": 1, "line": line, "worst_loss": 0.02, "hotspots": 1}
    for arguments in (["absent.csv"], ["--nope"]):
        found = losstomo.json("check", *arguments, status=3)
        assert (found["status"], found["worst_loss"], found["hotspots"]) == ("UNKNOWN", None, None)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs Unix")
def test_an_input_that_never_comes_times_out(check):
    os.mkfifo("stuck")
    assert "Timed out after 0.2 s" in check("stuck", "-t", "0.2", status=3)


def test_stored_results_are_judged_while_they_are_fresh(web, work, check):
    assert "No result yet" in check("--map", "m", status=3)
    work.infer("web", losses(alice=0.02, bob=0, carol=0, erin=0), time=0)
    assert "worst_loss=2%;1;5;0;100" in check("--map", "m", status=1)
    assert "No recent result" in check("--tree", "web", "--max-age", "1h", status=3)
    web("infer", "web", "--observations", "seen.csv", "--min-loss", "10%")
    assert "r3 > alice, at 2.00%" in check("--tree", "web", "--max-age", "1h", status=1)
    seen = write("c.csv", "receiver,sent,lost\nalice,2000,60\nbob,2000,60\ncarol,2000,0\nerin,2000,0\n")
    web("infer", "web", "--observations", seen, "--min-probability", 0.999999)
    check("--tree", "web", status=3)


@pytest.mark.parametrize(
    ("flag", "shown"),
    [("-V", "losstomo 0."), ("--version", "losstomo 0."), ("-h", "Usage"), ("--help", "Usage")],
)
def test_help_and_version_are_unknown_as_the_plugin_guidelines_ask(losstomo, flag, shown):
    assert losstomo("check", flag, status=3).text.startswith(shown)


def test_a_check_makes_no_database(check, monkeypatch, tmp_path):
    monkeypatch.setenv("LOSSTOMO_HOME", str(tmp_path / "home"))
    assert "There is no database in" in check("--map", "m", status=3)
    assert not (tmp_path / "home").exists()


def test_a_check_leaves_a_running_server_running(web, server, check):
    running = server.status()
    check("--map", "m", status=3)
    assert server.status() == running


def test_an_ignored_host_is_no_alarm(check):
    table = write("p.csv", "path,sent,lost\ns>r>a,300,0\ns>r>b,300,0\ns>r>dead,300,300\n")
    check(table, status=2)
    check(table, "--ignore", "dead", status=0)


def test_a_source_names_the_server_of_files_that_do_not(check):
    routes = write("p.csv", "path,sent,lost\ns>r>a,1,0\nt>q>a,300,0\n")
    counts = write("c.csv", "receiver,sent,lost\na,299,0\n")
    assert "name no server" in check(routes, counts, status=3)
    check(routes, counts, "--source", "s", status=0)


def seen(sent, **lost):
    rows = (f"{name},{sent},{lost.get(name, 0)}\n" for name in ("alice", "bob", "carol", "erin"))
    return write("seen.csv", "receiver,sent,lost\n" + "".join(rows))


def test_a_stored_result_is_judged_without_its_ignored_hosts(web, work, check):
    work.infer("web", seen(2000, erin=2000, alice=40))
    assert re.search("alice.*erin", check("--tree", "web", status=2))
    assert "erin" not in check("--tree", "web", "--ignore", "erin", status=1)
    check("--tree", "web", "--ignore", "erin", "--ignore", "alice", status=0)


def test_a_stored_result_and_its_files_get_one_answer(losstomo, work, check):
    table = write("p.csv", "path,loss\ns>r>m>a,0.03\ns>r>m>b,0.06\ns>r>c,0\n")
    losstomo("locate", table, "--map", "m")
    check("--map", "m", status=1)
    assert check("--map", "m", "--ignore", "a", status=2) == check(table, "--ignore", "a", status=2)
    assert "leaves no measurement" in check("--map", "m", *(f"--ignore={host}" for host in "abc"), status=3)


def test_runs_within_the_age_are_pooled_where_the_latest_cannot_tell(web, work, check):
    work.infer("web", seen(100), time=time.time() - 3000)
    for _ in range(2):
        work.infer("web", seen(100))
    check("--tree", "web", status=3)
    assert "2 runs were pooled" in check("--tree", "web", "--max-age", "10m", status=3)
    assert "3 runs were pooled" in check("--tree", "web", "--max-age", "1h", status=0)
    work.infer("web", seen(100, alice=30, bob=30))
    assert "pooled" not in check("--tree", "web", "--max-age", "1h", status=2)
