// Ambiguous branches: routers where another answer is just as sparse
UNWIND $trees AS tree
MATCH (:LosstomoTree {name: tree})-[b:BRANCH {ambiguous: true}]->(router)
WITH tree, b, router ORDER BY router.key LIMIT $limit
RETURN router, b.alternative AS alternative, COLLECT {
  MATCH hotspot = (router)-[h:HOTSPOT {tree: tree}]-()
  RETURN hotspot ORDER BY h.loss DESC LIMIT 6
} AS hotspots, COLLECT {
  MATCH link = (router)-[l:TREE_LINK {tree: tree}]-(other)
  WHERE NOT EXISTS { (router)-[:HOTSPOT {tree: tree}]-(other) }
  RETURN link ORDER BY l.receivers DESC, l.hops LIMIT 4
} AS links
