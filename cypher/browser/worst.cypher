// Worst hotspots, and the links that lead to them
UNWIND $trees AS tree
MATCH hotspot = (a:LosstomoRouter)-[h:HOTSPOT {tree: tree}]->()
WITH tree, hotspot, a, h ORDER BY h.loss DESC, h.hops LIMIT $limit
RETURN h.caption AS loss, h.hops AS hops, hotspot, COLLECT {
  MATCH (a)<-[:TREE_LINK*0..2 {tree: tree}]-(above) WITH DISTINCT above
  MATCH link = (above)<-[:TREE_LINK {tree: tree}]-(from) WHERE from <> above
  RETURN link LIMIT 4
} AS upstream
