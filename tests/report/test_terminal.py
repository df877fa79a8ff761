import io
from pathlib import Path

import pytest
from hostile_names import HOSTILE
from results_by_hand import hops, result_with, spot
from rich.console import Console

from losstomo_graph import locate, solve
from losstomo_graph.model.findings import PathFinding, Spell
from losstomo_graph.model.names import Names
from losstomo_graph.model.survey import Label
from losstomo_graph.report.explanation import explanation_json
from losstomo_graph.report.route import shown_route
from losstomo_graph.report.terminal import result_view, series_view
from losstomo_graph.report.windows import Series
from losstomo_graph.support.wording import printable

LAB = Path(__file__).parents[1] / "data" / "lab"
PATHS = [("s", "r", "a"), ("s", "r", "b"), ("s", "c")]


def lines(view, encoding="utf-8"):
    screen = io.TextIOWrapper(io.BytesIO(), encoding)
    Console(file=screen, width=80).print(view)
    screen.seek(0)
    return [line.rstrip() for line in screen]


def said(result, verbose=False):
    return " ".join(" ".join(lines(result_view(result, 20, verbose))).split())


def test_the_lab_fits_one_screen():
    result = locate([LAB / "traceroute.txt", LAB / "fping.txt"])
    shown = lines(result_view(result, 20))
    assert len(shown) < 24
    assert sum(line.startswith("#") for line in shown) == len(result.faults) >= 3
    assert sum(line.startswith(("Next", "Lemma 1")) for line in shown) == 1


@pytest.mark.parametrize(
    ("hotspot", "note", "step"),
    [
        (spot("r1>r2>r3", likeliest="r2>r3"), "Likeliest: r2 > r3.", "Check r2 > r3 first."),
        (spot("r1>carol", may_be_host=True), "may be the host", "Probe carol from elsewhere"),
        (spot("r1>r2", 1, above_size=1000), "those of 1,000 bytes pass", "Compare the MTU"),
        (spot("r1>r2", may_be_return=True), "come back another way", "Run mtr back"),
        (spot("r2", kind="router"), "at r2", "Check that r2 is not overloaded"),
        (
            spot("r1>r2", spells=(Spell(60, 102, 1, True),)),
            "Down for 42 s from 00:01:00 UTC",
            "Read the logs",
        ),
    ],
)
def test_each_kind_of_fault_has_its_words_and_its_next_step(hotspot, note, step):
    result = result_with(hotspot)
    result.hop_counts = [PathFinding(hops("web>r1>r2"), hotspot.links, 100, 10, 0.1)]
    assert note in said(result)
    assert f"Next: {step}" in said(result)
    explained = explanation_json(result, hotspot.hops)["links"][0]
    assert (explained["kind"], explained["hops"]) == (hotspot.kind, list(hotspot.hops))
    assert explained["next_step"].startswith(step)


def test_hosts_that_mislead_get_no_row():
    result = result_with(spot("r1>carol", 1, kind="unanswered"), spot("r2>r3", 0.02), rationing=["erin"])
    result.settings = {"confidence": 0.95}
    text = said(result, verbose=True)
    assert "#2" not in text
    assert text.index("#1 r2 > r3") < text.index("No answer from carol") < text.index("rations its replies")
    assert "--ignore" in said(result_with(spot("r1>carol", 1, kind="unanswered")))


def test_names_come_before_keys_and_stay_text():
    result = result_with(spot("r1>r2"))
    for name in HOSTILE:
        result.labels |= {"r1": Label("core", "Oslo"), "r2": Label(name)}
        text = said(result)
        assert text.index("#1 core, Oslo > ") < text.index(" r1 > r2")
        assert " ".join(printable(name).split()) in text


def test_one_route_sets_the_believed_loss_beside_the_seen():
    route = hops("s>a>b>c>d>t")
    result = result_with(spot("b>c>d", 0.1, "b>c"), routes=[">".join(route)])
    counts = enumerate((40, 0, 9, 11), 2)
    result.hop_counts = [PathFinding(route[:end], (), 100, lost, lost / 100) for end, lost in counts]
    assert [(row.seen, row.believed, row.note) for row in shown_route(result, Names({}))[1:]] == [
        ("40.0%", "0%", "withholds replies"),
        ("0%", "0%", ""),
        ("9.00%", "0-10.0%", "#1 likeliest"),
        ("11.0%", "10.0%", "#1 possible"),
        ("10.0%", "10.0%", ""),
    ]
    assert shown_route(result_with(), Names({})) == []


@pytest.mark.parametrize(("encoding", "marks"), [("utf-8", "│· █▒│"), ("ascii", "|. #+|")])
def test_the_timeline_tells_no_data_from_no_loss(encoding, marks):
    timeline = ((100, 0), (0, 0), (100, 100), (100, 5))
    hotspot = spot("r1>r2", spells=(Spell(120, 180, 1, True),), timeline=timeline)
    shown = lines(result_view(result_with(hotspot, period=(0, 240)), 20), encoding)
    place = shown.index(f"#1 {marks[0]}{''.join(mark * 18 for mark in marks[1:-1])}{marks[0]}")
    assert shown[place + 1].split() == ["1970-01-01", "00:00:00", "UTC", "00:04:00", "UTC"]


@pytest.mark.parametrize(("second_is_down", "told"), [(True, True), (False, False)])
def test_the_first_spell_is_timed_only_once(second_is_down, told):
    spells = Spell(60, 90, 1, True), Spell(120, 180, 1 if second_is_down else 0.3, second_is_down)
    shown = " ".join(lines(result_view(result_with(spot("r1>r2", spells=spells), period=(0, 240)), 20)))
    assert ("the first began" in " ".join(shown.split())) == told


def test_windows_are_one_row_for_each_place():
    clean, lossy, blind = (
        solve(PATHS, sent=sent, lost=[lost, 0, 0]) for sent, lost in ((2000, 0), (2000, 400), (3, 0))
    )
    series = Series([(0, clean), (60, lossy), (180, blind), (240, lossy)])
    shown = lines(series_view(series, 20))
    assert shown[0] == "Loss was found in 2 of 4 windows, and 1 cannot tell."
    assert f"#1 │{''.join(mark * 15 for mark in '·▓ ?▓')}│" in shown
    assert Series([(0, lossy), (180, lossy)], 60).timeline().pooled(1, 4)[1:3] == [None, None]


def test_a_host_that_answers_in_some_windows_has_data_there():
    series = Series([(0, result_with()), (60, result_with(spot("r1>carol", 1, kind="unanswered")))])
    assert [cell.value for cell in series.timeline().pooled(1, 2)] == [0, 1]
    assert series.summary == "Loss was found in 0 of 2 windows."
