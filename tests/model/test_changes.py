"""Which hotspots of two runs are the same."""

from dataclasses import replace

import pytest
from results_by_hand import STAND_IN, result_with, spot

from losstomo_graph.model.changes import changes
from losstomo_graph.model.findings import Spell
from losstomo_graph.report.windows import Series
from losstomo_graph.store.packing import pack_hotspots, unpack_result


def router(key, loss=0.1):
    return replace(spot(key, loss, kind="router"), paths=3)


def silent(text):
    return spot(text, 1, kind="unanswered")


def kinds(before, after):
    earlier, later = result_with(*before), result_with(*after)
    found = [(each.kind, ">".join(each.hotspot.hops)) for each in changes(earlier, later)]
    # The graph has only the earlier hotspots to go by.
    brief = unpack_result(pack_hotspots(earlier))
    assert [(each.kind, ">".join(each.hotspot.hops)) for each in changes(brief, later)] == found
    places = Series([(0, earlier), (60, later)]).places
    assert len(places) == len(before) + sum(kind == "new" for kind, _ in found)
    return found


WIDE = "web>r1>r2>r3"


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ([spot(WIDE, likeliest="r1>r2")], [spot("r2>r3")], [("same", "r2>r3")]),
        ([spot("r2>r3")], [spot(WIDE, likeliest="web>r1")], [("same", WIDE)]),
        ([spot(WIDE, likeliest="r1>r2")], [spot("r2>r3", 0.3)], [("worse", "r2>r3")]),
        ([spot("r1>r2")], [spot("r2>r3")], [("new", "r2>r3"), ("gone", "r1>r2")]),
        ([spot(WIDE, likeliest="r1>r2")], [router("r2")], [("same", "r2")]),
        ([router("r2")], [spot("r1>r2>r3", likeliest="r1>r2")], [("same", "r1>r2>r3")]),
        ([router("r2")], [], [("gone", "r2")]),
        ([router("r2")], [spot("r1>carol")], [("new", "r1>carol"), ("gone", "r2")]),
        ([spot("r2>r3")], [spot("r2>r3"), router("r2")], [("new", "r2"), ("same", "r2>r3")]),
        ([spot(f"r2>{STAND_IN}>merge")], [spot("left>merge")], [("same", "left>merge")]),
        ([spot("left>merge")], [spot(f"r2>{STAND_IN}>merge")], [("same", f"r2>{STAND_IN}>merge")]),
        ([silent("r3>bob")], [silent("r2>r3>bob")], [("same", "r2>r3>bob")]),
        ([spot("r3>bob", 1)], [silent("r2>r3>bob")], [("same", "r2>r3>bob")]),
        ([silent("r3>bob")], [spot("r3>bob", spells=(Spell(0, 6, 1, True),))], [("better", "r3>bob")]),
        ([silent("r3>bob")], [], [("gone", "r3>bob")]),
        ([spot("r3>bob")], [silent("r3>bob")], [("new", "r3>bob"), ("unsettled", "r3>bob")]),
        (
            [silent("r2>r3>bob")],
            [silent("r2>r3>alice")],
            [("new", "r2>r3>alice"), ("unsettled", "r2>r3>bob")],
        ),
    ],
)
def test_a_hotspot_is_followed_as_its_stretch_changes(before, after, expected):
    assert kinds(before, after) == expected


def test_loss_of_large_probes_is_compared_with_its_like():
    before = [spot("r2>r3", 0.05), spot("r2>r3", 0.5, above_size=1400)]
    after = [spot("r2>r3", 0.05), spot("r2>r3", 0.5, above_size=1400)]
    assert kinds(before, after) == [("same", "r2>r3")] * 2
