"""Programs that use only what the first release offered, with the values that it gave them."""

from dataclasses import asdict, replace
from pathlib import Path

import pytest

import losstomo_graph as lt

LAB = Path(__file__).parent / "data" / "lab"
COUNTS = "path,sent,lost\nweb>r1>alice,1000,50\nweb>r1>bob,1000,0\n"


@pytest.fixture
def read(tmp_path):
    def reading_of(text):
        (tmp_path / "input").write_text(text)
        (reading,) = lt.read(tmp_path / "input")
        return reading

    return reading_of


def columns(seen):
    return seen.sent, seen.lost, seen.loss, seen.low, seen.high


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("path,sent,lost\ns>t,10,1\n", (10, 1, None, None, None)),
        ("path,sent,lost,loss\ns>t,10,0,0\n", (10, 0, None, None, None)),
        ("path,loss\ns>t,0.25\n", (None, None, 0.25, None, None)),
        ("path,low,high\ns>t,0,0.5\n", (None, None, None, 0, 0.5)),
        ("path\ns>t\n", (None, None, None, None, None)),
        ("192.0.2.9 : xmt/rcv/%loss = 10/9/10%\n", (10, 1, None, None, None)),
    ],
)
def test_an_observation_has_the_columns_of_its_kind(read, text, expected):
    assert list(map(columns, read(text).observations)) == [expected]


def test_a_program_lists_what_a_report_holds():
    (reading,) = lt.read(LAB / "mtr-report.txt")
    route, seen = reading.routes[0], reading.observations[0]
    assert (route.source, route.target, route.reached, route.line) == ("vm", "198.18.4.2", True, 1)
    assert (seen.server, seen.receiver, seen.sent, seen.lost) == ("vm", "198.18.4.2", 300, 0)
    assert (seen.round_trip, seen.from_trace, seen.time) == (True, True, 1797545600)
    assert [hop["responders"] for hop in asdict(route)["hops"]] == [(f"198.18.{n}.2",) for n in range(1, 5)]
    assert replace(route.hops[0], responders=("gw",)).responders == ("gw",)
    assert len({*reading.routes}) == len({*reading.observations}) == 26


def test_a_program_changes_a_reading_and_passes_it_back(read):
    reading = read(COUNTS)
    alice, bob = reading.observations

    def hotspots(*observations):
        result = lt.locate(replace(reading, observations=list(observations)))
        return [(each.hops, round(each.loss, 2)) for each in result.hotspots]

    assert hotspots(replace(alice, line=9), bob) == [(("r1", "alice"), 0.05)]
    assert hotspots(replace(alice, lost=0), replace(bob, lost=100)) == [(("r1", "bob"), 0.1)]
    exact = (replace(each, sent=None, lost=None, loss=0.25) for each in (alice, bob))
    assert hotspots(*exact) == [(("web", "r1"), 0.25)]
    made = type(bob)("bob", path=bob.path, sent=1000, lost=50)
    assert hotspots(alice, made) == [(("web", "r1"), 0.05)]
    assert columns(alice) == (1000, 50, None, None, None)


def test_a_program_reads_a_result():
    paths = [["web", "r1", "r2", "alice"], ["web", "r1", "r2", "bob"], ["web", "r1", "carol"]]
    result = lt.solve(paths, lt.Options(method="upsparse"), loss=[0.1, 0.1, 0])
    (hotspot,) = result.hotspots
    assert (hotspot.hops, hotspot.status, hotspot.receivers, hotspot.paths) == (("r1", "r2"), "lossy", 2, 2)
    assert (hotspot.loss, hotspot.down, hotspot.steps) == (pytest.approx(0.1), False, [("r1", "r2")])
    assert [link.hops for link in result.links if link.hotspot] == [hotspot.hops]
    assert [result.links[index].hops for index in result.paths[2].links] == [("web", "r1"), ("r1", "carol")]
    assert sorted((each.router, each.g_in, each.g_out) for each in result.branches) == [
        ("r1", 1, 2),
        ("r2", 1, 2),
    ]
    assert (result.sparsity, result.unique, result.converging, result.routes) == (1, True, False, "given")


def test_a_program_reads_an_error(read):
    with pytest.raises(lt.InputError) as caught:
        read("path,sent,lost\ns>t,1,2\n")
    error = caught.value
    assert (Path(error.file).name, error.line, str(error)) == ("input", 2, f"{error.problem} {error.remedy}")


def test_a_program_stores_a_run(work, read):
    imported = work.import_map("office", read("source,target\nweb,r1\nr1,alice\nr1,bob\n"))
    assert (imported.map.routers, imported.map.links, imported.trees) == (4, 3, [])
    carved = work.carve("web", map="office", root="web")
    assert (carved.tree.roots, carved.tree.receivers, carved.tree.links) == (["web"], 2, 3)
    assert carved.paths == [("web", "r1", "alice"), ("web", "r1", "bob")]
    run = work.infer("web", read(COUNTS), time=86_400)
    assert (run.record.number, run.record.time, run.record.sparsity) == (1, "1970-01-02T00:00:00Z", 1)
    assert work.history("web") == [run.record]
    assert [(each.hops, each.sent, each.lost) for each in work.run("web").result.hotspots] == [
        (("r1", "alice"), 1000, 50)
    ]
    assert work.routers("office", "r1")[0].items() >= {"key": "r1", "name": None, "place": None}.items()
