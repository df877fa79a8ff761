// The hotspots of the run before that the latest one no longer names.
UNWIND $rows AS row
MATCH (a:LosstomoRouter {build: $build, key: row.hops[0]})
MATCH (b:LosstomoRouter {build: $build, key: row.hops[-1]})
CREATE (a)-[h:FORMER_HOTSPOT]->(b)
SET h = row, h.tree = $tree
