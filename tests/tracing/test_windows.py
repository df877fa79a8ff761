import pytest

from losstomo_graph.errors import InputError
from losstomo_graph.importers.path_records import Hop, Observation, Route
from losstomo_graph.importers.reading import Reading
from losstomo_graph.tracing.assemble import assemble
from losstomo_graph.tracing.windows import split_windows


def route(via, time):
    return Route("s", "t", (Hop((via,)), Hop(("t",))), True, time)


def counts(*times):
    seen = [Observation("t", "s", sent=10, lost=1, time=time, file="counts", line=3) for time in times]
    return Reading("test", "counts", observations=seen)


def windows(routes, *times):
    split = split_windows([Reading("test", "routes", routes=routes), counts(*times)], 60)
    return [
        (start, path.hops[1], path.sent) for start, readings in split for path in assemble(readings).paths
    ]


def test_each_window_gets_its_own_route_or_the_nearest():
    found = windows([route("b", 610), route("a", 5)], 660, 0, 59.9, 60, 500, 600)
    assert found == [(0, "a", 20), (60, "a", 10), (480, "b", 10), (600, "b", 10), (660, "b", 10)]


def test_a_route_without_a_time_serves_every_window():
    assert windows([route("a", None)], 10, 200) == [(0, "a", 10), (180, "a", 10)]


def test_counts_without_a_time_are_refused():
    with pytest.raises(InputError, match="counts:3: These counts have no time"):
        split_windows([counts(5, None)], 60)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf")])
def test_impossible_lengths_are_refused(seconds):
    with pytest.raises(InputError, match="not possible"):
        split_windows([counts(5)], seconds)
