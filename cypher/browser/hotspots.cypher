// Worst hotspots, the other places where each may lie, and the links that lead to them
UNWIND $trees AS tree
MATCH hotspot = (a:LosstomoRouter)-[h:HOTSPOT {tree: tree}]->() USING INDEX SEEK h:HOTSPOT(tree)
WITH tree, hotspot, a, h ORDER BY h.kind = 'unanswered', h.loss DESC, h.hops LIMIT $limit
OPTIONAL CALL (tree, a) {
  WITH a WHERE NOT EXISTS { (a)-[:TREE_LINK {tree: tree}]-() }
  MATCH (top)-[l:TREE_LINK {tree: tree}]->() USING INDEX SEEK l:TREE_LINK(tree) WHERE a.key IN l.hops
  RETURN top, l.hops AS chain LIMIT 1
}
WITH tree, hotspot, h, a, coalesce(top, a) AS top,
     [i IN range(1, coalesce(size(chain), 0) - 1) WHERE a.key IN chain[i..] | chain[i - 1..i + 1]] AS steps
RETURN h.caption AS loss, hotspot, COLLECT {
  MATCH place = (:LosstomoRouter)-[:OR_HERE {tree: tree, rank: h.rank}]->() RETURN place LIMIT 8
} AS also, COLLECT {
  UNWIND steps AS step
  MATCH (r:LosstomoRouter {build: a.build, key: step[1]}) USING INDEX SEEK r:LosstomoRouter(build, key)
  RETURN [link = (r)-[:LINK]-(before) WHERE before.key = step[0] | link][0]
} + COLLECT {
  MATCH (top)<-[:TREE_LINK*0..2 {tree: tree}]-(r) WITH DISTINCT r
  MATCH link = (r)<-[l:TREE_LINK {tree: tree}]-(above)
  WHERE size(l.hops) > 1 AND NOT EXISTS { (above)-[:HOTSPOT {tree: tree}]->(r) }
  RETURN link LIMIT 4
} AS upstream
