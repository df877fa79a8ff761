"""No lookup scans a label, an index or the store."""

import re
from importlib import resources

from small_map import losses, write

# These list all the maps, trees or unfinished imports, from an index of just those.
LISTINGS = {"map/list": "LosstomoMap", "tree/list": "LosstomoTree", "schema/state": "LosstomoBuild"}
QUERIES = {
    f"{folder.name}/{file.stem}": file.read_text("utf-8")
    for folder in resources.files("losstomo_graph.cypher").iterdir()
    if folder.is_dir()
    for file in folder.glob("*.cypher")
}


def operators(driver, text):
    steps = [driver.execute_query(f"CYPHER replan=force EXPLAIN {text}", database_="neo4j").summary.plan]
    for step in steps:
        steps += step.get("children", [])
    return [(step["operatorType"], step["args"].get("Details", "")) for step in steps]


def test_no_query_scans(losstomo, work, cypher, driver):
    links = "".join(f"{(key - 1) // 3},{key}\n" for key in range(1, 3000))
    work.import_map("m", write("map.csv", f"source,target\n{links}"))
    work.carve("web", map="m", root="0")
    for every in (7, 2):
        work.infer("web", losses(**{str(key): key % every / 10 for key in range(1000, 3000)}))
    cypher("CALL db.prepareForReplanning()")  # plans follow the statistics, which otherwise lag by chance
    plans = {
        name: operators(driver, text)
        for name, text in QUERIES.items()
        if not re.search(r"^(CREATE|DROP) (INDEX|CONSTRAINT)|^SHOW", text, re.MULTILINE)
    }
    assert len(plans) > 40
    scans = [
        (name, operator, details)
        for name, plan in plans.items()
        for operator, details in plan
        if "Scan" in operator and not ("IndexScan" in operator and LISTINGS.get(name, "\0") in details)
    ]
    assert scans == []
    assert any(operator.startswith("VarLengthExpand(Pruning,BFS") for operator, _ in plans["tree/carve"])


def test_peoples_own_lookups_have_an_index(web, driver):
    plan = operators(driver, "MATCH (r:Router {map: 'm', key: 'r1'}) RETURN r")
    assert plan[-1][0].startswith("NodeIndexSeek")


def test_every_router_lookup_is_pinned_to_a_seek():
    """Just after an import, stale statistics can make Neo4j scan the whole index for every key."""
    lookups = [
        line
        for text in QUERIES.values()
        for line in text.splitlines()
        if re.search(r"(MATCH|MERGE) \(\w+:LosstomoRouter \{build", line)
    ]
    assert len(lookups) >= 25
    assert [line for line in lookups if "USING INDEX SEEK" not in line] == []
