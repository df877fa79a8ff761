// The places that add most delay, with loss or without, and the links that lead to them
UNWIND $trees AS tree
CALL (tree) {
  MATCH place = (a:LosstomoRouter)-[d:DELAY {tree: tree}]->() USING INDEX SEEK d:DELAY(tree)
  RETURN place, a, d
  UNION
  MATCH place = (a:LosstomoRouter)-[d:HOTSPOT {tree: tree}]->() USING INDEX SEEK d:HOTSPOT(tree)
  WHERE d.added_delay_ms >= 5
  RETURN place, a, d
}
WITH tree, place, a, d ORDER BY d.added_delay_ms DESC, d.hops LIMIT $limit
RETURN round(d.added_delay_ms) AS added_delay_ms, place, COLLECT {
  MATCH link = (a)<-[l:TREE_LINK {tree: tree}]-() WHERE size(l.hops) > 1 RETURN link LIMIT 2
} AS upstream
