// One relationship for each lossy link of a tree's latest result.
UNWIND $rows AS row
MATCH (a:LosstomoRouter {build: $build, key: row.hops[0]})
MATCH (b:LosstomoRouter {build: $build, key: row.hops[-1]})
CREATE (a)-[h:HOTSPOT]->(b)
SET h = row, h.tree = $tree
