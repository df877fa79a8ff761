"""A map small enough to reason about by hand, and snapshots of what a database shows.

web - r1 - r2 - r3 - alice, bob        island - islet
       |     \\
     carol    dave - erin
"""

from pathlib import Path

EDGES = "source,target\nweb,r1\nr1,r2\nr2,r3\nr3,alice\nr3,bob\nr1,carol\nr2,dave\ndave,erin\nisland,islet\n"

_VISIBLE = {
    "routers": "MATCH (r:Router) RETURN labels(r) AS labels, r {.*, build: null} AS properties",
    "relationships": """MATCH (a)-[l]->(b) WHERE a:Router OR b:Router OR type(l) <> 'LINK'
        RETURN a.key AS a, type(l) AS type, b.key AS b, properties(l) AS properties""",
    "maps": "MATCH (m:LosstomoMap) RETURN m.name AS name, m.routers AS routers, m.digest AS digest",
    "trees": "MATCH (t:LosstomoTree) RETURN t.name AS name, t.links AS links, t.stale AS stale",
    "runs": "MATCH (r:LosstomoRun) RETURN r.digest AS digest",
    "data": "MATCH (d:LosstomoData) RETURN count(d) AS count",
}


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def losses(name="seen.csv", **by_receiver):
    return write(name, "receiver,loss\n" + "".join(f"{key},{loss}\n" for key, loss in by_receiver.items()))


def snapshot(cypher):
    """All that readers can see, without what differs from run to run."""
    return {name: sorted(repr(_ordered(row)) for row in cypher(query)) for name, query in _VISIBLE.items()}


def leftovers(cypher):
    query = """MATCH (n) WHERE n:LosstomoBuild
        OR (n:LosstomoRouter AND NOT n:Router AND NOT n:LosstomoRetired)
        RETURN count(n) AS count"""
    return cypher(query)[0]["count"]


def _ordered(row):
    return {
        name: sorted(value.items())
        if isinstance(value, dict)
        else sorted(value)
        if name == "labels"
        else value
        for name, value in row.items()
    }
