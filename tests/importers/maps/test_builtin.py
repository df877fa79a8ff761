import pytest

from losstomo_graph import InputError
from losstomo_graph.importers.maps.builtin import builtin_maps, read_builtin


def test_names_are_distinct_and_the_listed_sizes_are_true():
    maps = builtin_maps()
    assert len({each.name for each in maps}) == len(maps) > 250
    for each in maps[::12]:
        reading = read_builtin(each.name)
        assert (len(reading.routers), len(reading.links)) == each.size()


def test_a_network_goes_by_its_name_or_number():
    assert read_builtin("ATT").routers == read_builtin("as7018").routers
    for name in ("abilen", "../../__init__"):
        with pytest.raises(InputError, match="maps --builtin"):
            read_builtin(name)


def test_a_built_in_map_is_stored_with_points(losstomo, cypher, work):
    assert losstomo.json("maps", "--builtin")[0]["name"] == "att"
    assert "abilene" in losstomo("maps", "--builtin").out
    assert losstomo.json("import", "--builtin", "abilene", "--map", "m")["routers"] == 11
    (row,) = cypher("""MATCH (a:Router {name: 'Seattle'}), (b:Router {name: 'New York'})
        RETURN point.distance(a.location, b.location) / 1000 AS km""")
    assert row["km"] == pytest.approx(3870, abs=30)
    losstomo("tree", "t", "--map", "m", "--root", "Seattle")
    losstomo("simulate", "t", "--lossy", 1, "--exact", "--out", "seen.csv")
    work.infer("t", "seen.csv")
    labels = work.run("t").result.labels.values()
    assert {25 < label.latitude < 50 and label.longitude < -70 for label in labels} == {True}
    for wrong in ([], ["map.csv", "--builtin", "att"]):
        assert "either FILE or --builtin" in losstomo.refuses("import", *wrong, "--map", "m")
