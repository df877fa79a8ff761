// One relationship for each place that only adds delay, drawn as far as the map goes.
UNWIND $rows AS row
CALL (row) {
  UNWIND range(0, size(row.hops) - 1) AS place
  MATCH (r:LosstomoRouter {build: $build, key: row.hops[place]}) USING INDEX SEEK r:LosstomoRouter(build, key)
  WITH r ORDER BY place
  RETURN collect(r) AS routers
}
WITH row, routers[0] AS a, routers[-1] AS b WHERE a IS NOT NULL
CREATE (a)-[h:DELAY]->(b)
SET h = row, h.tree = $tree
