// A tree's links and hotspots, with the routers at their ends.
CALL () {
  MATCH (a:LosstomoRouter)-[l:TREE_LINK {tree: $tree}]->(b) USING INDEX SEEK l:TREE_LINK(tree) RETURN a, l, b
  UNION ALL
  MATCH (a:LosstomoRouter)-[l:HOTSPOT {tree: $tree}]->(b) USING INDEX SEEK l:HOTSPOT(tree) RETURN a, l, b
}
RETURN type(l) AS type, l {.*, index: null} AS properties, [r IN [a, b] | r {
  .key, .name, .place,
  ambiguous: EXISTS { (:LosstomoTree {name: $tree})-[:BRANCH {ambiguous: true}]->(r) }
}] AS ends
