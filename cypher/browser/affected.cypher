// Who is affected: the tree behind a hotspot, by default the widest, nearest links first
UNWIND $trees AS tree
MATCH hotspot = (:LosstomoRouter)-[h:HOTSPOT {tree: tree}]->() USING INDEX SEEK h:HOTSPOT(tree)
WHERE $router IS NULL OR $router IN h.hops
WITH tree, hotspot, h ORDER BY h.receivers DESC, h.loss DESC, h.hops LIMIT 1
OPTIONAL MATCH over = (:LosstomoRouter)-[l:TREE_LINK {tree: tree}]->(top) USING INDEX SEEK l:TREE_LINK(tree)
WHERE size(h.hops) > 1 AND h.hops[-1] IN l.hops[1..]
RETURN h.receivers AS receivers, hotspot, CASE WHEN top.key <> h.hops[-1] THEN over END AS within, COLLECT {
  MATCH down = (top)-[:TREE_LINK*0.. {tree: tree}]->(r)
  WITH r, min(length(down)) AS depth
  MATCH link = (r)-[next:TREE_LINK {tree: tree}]->()
  RETURN link ORDER BY depth, next.receivers DESC, next.hops LIMIT $limit
} AS behind
