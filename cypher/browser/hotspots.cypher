// Worst hotspots, and the links that lead to them
UNWIND $trees AS tree
MATCH hotspot = (a:LosstomoRouter)-[h:HOTSPOT {tree: tree}]->() USING INDEX SEEK h:HOTSPOT(tree)
WITH tree, hotspot, a, h ORDER BY h.loss DESC, h.hops LIMIT $limit
RETURN h.caption AS loss, hotspot, COLLECT {
  MATCH (a)<-[:TREE_LINK*0..2 {tree: tree}]-(r) WITH DISTINCT r
  MATCH link = (r)<-[l:TREE_LINK {tree: tree}]-() WHERE size(l.hops) > 1 RETURN link LIMIT 4
} AS upstream
