"""Reports from both ends, and a way back that no trace shows."""

from mtr_reports import addresses, report, saved

from losstomo_graph import locate
from losstomo_graph.model.names import Names
from losstomo_graph.report.hotspot_words import notes

# Each end sees the three links between the routers by their far addresses.
OUT = ["198.51.100.1", "192.0.2.2", "192.0.2.6", "192.0.2.10", "203.0.113.10"]
BACK = ["203.0.113.1", "192.0.2.9", "192.0.2.5", "192.0.2.1", "198.51.100.10"]


def both_ways(folder, out, back, back_hops=BACK):
    texts = report("east", OUT, out, sent=1000), report("west", back_hops, back, sent=1000, seed=1)
    return locate(saved(folder, dict(zip(("out.txt", "back.txt"), texts, strict=True))))


def test_one_link_seen_from_both_ends_is_one_fault(tmp_path):
    result = both_ways(tmp_path, {OUT[2]: 0.08}, {BACK[2]: 0.08})
    (hotspot,) = result.hotspots
    assert {hops[-1] for hops in hotspot.stretches} == {"192.0.2.6", "192.0.2.5"}
    assert "two directions of one link" in " ".join(notes(hotspot, result, Names(result.labels)))


def test_where_the_two_ways_differ_the_fault_has_a_place_on_each(tmp_path):
    other = ["203.0.113.1", *addresses(19, 3), "198.51.100.10"]
    (hotspot,) = both_ways(tmp_path, {OUT[2]: 0.08}, {other[2]: 0.08}, other).hotspots
    assert {tuple(OUT[1:3]), tuple(other[1:3])} <= set(hotspot.steps)


def test_two_faults_of_other_sizes_stay_two(tmp_path):
    result = both_ways(tmp_path, {OUT[1]: 0.04, OUT[3]: 0.3}, {BACK[1]: 0.3, BACK[3]: 0.04})
    assert [round(each.loss, 1) for each in result.hotspots] == [0.3, 0.0]


def fanned_out(folder, losses, queues):
    """One source, and two targets behind each of several links. The last link is clean."""
    files = {}
    for way, (loss, queue) in enumerate(zip([*losses, 0], [*queues, 0], strict=True)):
        for host in (2, 3):
            hops = [*addresses(18, 2), *addresses(20 + way, 3), f"198.{20 + way}.9.{host}"]
            trouble = {"loss": {hops[3]: loss}, "queue": {hops[3]: queue}}
            files[f"{way}-{host}"] = report("s", hops, sent=1000, seed=10 * way + host, **trouble)
    return locate(saved(folder, files))


def test_paths_that_lose_and_queue_alike_at_different_links_share_a_way_back(tmp_path):
    (hotspot,) = fanned_out(tmp_path, [0.08] * 4, [50] * 4).hotspots
    assert (hotspot.hops, hotspot.paths, hotspot.may_be_return) == (("? back to s", "s"), 8, True)
    assert (hotspot.settled_by.tool, hotspot.settled_by.target) == ("trace", "s")


def test_faults_of_one_size_with_other_queues_stay_apart(tmp_path):
    assert fanned_out(tmp_path, [0.08] * 3, [0, 30, 300]).sparsity == 3


def test_faults_of_other_sizes_stay_apart(tmp_path):
    assert fanned_out(tmp_path, [0.02, 0.05, 0.12, 0.3], [0] * 4).sparsity == 4
