// A hotspot's neighbourhood: its physical links and other places, and a few more links at each router
UNWIND $trees AS tree
MATCH hotspot = (a:LosstomoRouter)-[h:HOTSPOT {tree: tree}]->() USING INDEX SEEK h:HOTSPOT(tree)
WHERE $router IS NULL OR $router IN h.hops
WITH tree, hotspot, a, h ORDER BY h.kind = 'unanswered', h.loss DESC, h.hops LIMIT 1
UNWIND h.hops AS key
MATCH (r:LosstomoRouter {build: a.build, key: key}) USING INDEX SEEK r:LosstomoRouter(build, key)
RETURN hotspot, [link = (r)-[:LINK]-(next) WHERE next.key IN h.hops | link] AS under, COLLECT {
  MATCH link = (r)-[:LINK]-(other) WHERE NOT other.key IN h.hops
  RETURN link ORDER BY other.key LIMIT $limit
} AS around, COLLECT {
  MATCH place = (:LosstomoRouter)-[:OR_HERE {tree: tree, rank: h.rank}]->() RETURN place LIMIT 20
} AS also
