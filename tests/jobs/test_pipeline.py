"""What every command shares: cleaning, sources, ignored hosts and windows."""

import json
from pathlib import Path

import pytest
from small_map import write
from timed_probes import START, Probing

from losstomo_graph import locate, solve
from losstomo_graph.jobs.pipeline import by_window


def trace(*hops):
    rows = "".join(
        f" {ttl}  {hop}  1.0 ms\n" if hop != "*" else f" {ttl}  * * *\n"
        for ttl, hop in enumerate(hops[:-1], 1)
    )
    last = "" if hops[-2] == "*" else f" {len(hops)}  {hops[-1]}  1.0 ms\n"
    return f"traceroute to {hops[-1]} ({hops[-1]}), 30 hops max\n{rows}{last}"


def fping(**lost):
    return "".join(
        f"203.0.113.{host[1:]} : xmt/rcv/%loss = 500/{500 - count}/0%\n" for host, count in lost.items()
    )


TRACES = "".join(trace("192.0.2.1", f"192.0.2.{2 + host // 4}", f"203.0.113.{host}") for host in range(1, 8))
COUNTS = fping(h1=50, h2=50, h3=50, h4=0, h5=0, h6=0, h7=500)


def named(answer):
    return [(each["kind"], each["hops"], round(each["loss"], 3)) for each in answer["hotspots"]]


def test_infer_gives_what_locate_gave_when_targets_are_dead(losstomo, cypher):
    dead = "".join(trace("192.0.2.1", "192.0.2.9", "*", f"203.0.113.{host}") for host in (8, 9))
    files = write("t.txt", TRACES + dead), write("c.txt", COUNTS + fping(h8=500, h9=500))
    located = losstomo.json("locate", *files, "--map", "m", "--tree", "t")
    assert named(losstomo.json("infer", "t", "--observations", "c.txt")) == named(located)
    assert len(located["hotspots"]) > 2


def test_a_repeated_timed_table_counts_once_in_every_command(losstomo, cypher):
    table = "path,sent,lost,time\ns>r>a,500,50,2025-01-01T00:00:00Z\ns>r>b,500,0,2025-01-01T00:00:00Z\n"
    one, two = write("one.csv", table), write("two.csv", table)
    for arguments in (
        ["locate", one, two, "--map", "m", "--tree", "t"],
        ["infer", "t", "--observations", one, "--observations", two],
    ):
        answer = losstomo.json(*arguments)
        assert [each["sent"] for each in answer["observations"]] == [500, 500]
        assert any("counted once" in warning for warning in answer["warnings"])


@pytest.mark.parametrize("crossing", [False, True])
@pytest.mark.parametrize("probes", [1, 2])
def test_neither_engine_calls_a_link_down_on_one_or_two_probes(crossing, probes):
    paths = [(server, "m", receiver) for server in "pq"[: 1 + crossing] for receiver in "xyz"]
    result = solve(
        [*paths, ("p", "m", "w")], sent=[200] * len(paths) + [probes], lost=[0] * len(paths) + [probes]
    )
    assert ("m", "w") in [link.hops[-2:] for link in result.links]
    assert not any(link.down for link in (*result.links, *result.hotspots))


def test_paths_that_share_nothing_leave_an_answer_alone():
    tree = [("s", "r", "a"), ("s", "r", "b"), ("s", "c")]
    apart = [(server, "m", receiver) for server in "pq" for receiver in "xy"]
    alone, beside = (
        solve(paths, sent=200, lost=[21, 21] + [0] * (len(paths) - 2)).hotspots
        for paths in (tree, tree + apart)
    )
    assert [(each.hops, each.loss) for each in beside] == [(each.hops, each.loss) for each in alone] != []


def test_a_window_that_cannot_be_solved_leaves_the_others(losstomo):
    write("paths.csv", "path\ns>r>a\ns>r>b\n")
    rows = [("a", 0), ("b", 0), ("stranger", 1), ("a", 2)]
    write(
        "c.csv",
        "receiver,sent,lost,time\n"
        + "".join(f"{host},99,0,2025-01-01T0{hour}:00:00Z\n" for host, hour in rows),
    )
    outcome = losstomo("locate", "paths.csv", "c.csv", "--window", "1h", "--json")
    assert len(json.loads(outcome.out)["windows"]) == 2
    assert "2025-01-01T01:00" in outcome.err


def test_a_window_cuts_inside_a_run():
    probing = Probing().lose("b", 110, 190, share=0.5)
    windows, _ = by_window([probing.reading()], 100, lambda part, _: locate(part))
    assert [start - START for start, _ in windows] == [0, 100, 200]
    assert [[each.hops for each in result.hotspots] for _, result in windows] == [[], [("gw", "b")], []]
    assert {path.sent for _, result in windows for path in result.paths} == {100}


@pytest.mark.parametrize("entry", ["203.0.113.7", "203.0.113.6/31", "hosts.txt"])
def test_ignore_takes_a_host_a_prefix_or_a_file(losstomo, entry):
    write("hosts.txt", "# retired\n203.0.113.7\n")
    files = write("t.txt", TRACES), write("c.txt", COUNTS)
    assert [kind for kind, *_ in named(losstomo.json("locate", *files))] == ["link", "unanswered"]
    assert [kind for kind, *_ in named(losstomo.json("locate", *files, "--ignore", entry))] == ["link"]


def test_ignore_says_when_it_matches_nothing_or_everything(losstomo):
    files = write("t.txt", TRACES), write("c.txt", COUNTS)
    assert "matches no host in the input: typo" in str(
        losstomo.json("locate", *files, "--ignore", "typo")["warnings"]
    )
    assert "every measurement" in losstomo.refuses("locate", *files, "--ignore", "203.0.113.0/24")
    assert "no prefix" in losstomo.refuses("locate", *files, "--ignore", "203.0.113.0/99")


def test_source_names_the_server(losstomo):
    answer = losstomo.json("locate", write("t.txt", TRACES), write("c.txt", COUNTS), "--source", "web")
    assert {each["path"][0] for each in answer["observations"]} == {"web"}


@pytest.mark.parametrize("gateways", [("1", "9"), ("1", "1")])
def test_each_server_may_have_a_folder(losstomo, gateways):
    for server, gateway in zip(("east", "west"), gateways, strict=True):
        Path(server).mkdir()
        write(f"{server}/t.txt", TRACES.replace("192.0.2.1 ", f"192.0.2.{gateway} "))
        write(f"{server}/c.txt", COUNTS)
    answer = losstomo.json("locate", "east", "west")
    servers = {each["path"][0] for each in answer["observations"]}
    # Folders whose routes leave the same way may be two days of one server.
    assert servers == ({"east", "west"} if gateways[0] != gateways[1] else {"(source)"})
