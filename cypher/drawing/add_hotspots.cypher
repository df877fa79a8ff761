// One relationship for each lossy link of a tree's latest result.
UNWIND $rows AS row
MATCH (a:LosstomoRouter {build: $build, key: row.hops[0]}) USING INDEX SEEK a:LosstomoRouter(build, key)
MATCH (b:LosstomoRouter {build: $build, key: row.hops[-1]}) USING INDEX SEEK b:LosstomoRouter(build, key)
CREATE (a)-[h:HOTSPOT]->(b)
SET h = row, h.tree = $tree
