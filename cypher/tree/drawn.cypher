// A tree's links and hotspots, with the routers at their ends.
CALL () {
  MATCH (a:LosstomoRouter)-[l:TREE_LINK {tree: $tree}]->(b) RETURN a, l, b
  UNION ALL
  MATCH (a:LosstomoRouter)-[l:HOTSPOT {tree: $tree}]->(b) RETURN a, l, b
}
RETURN type(l) AS type, properties(l) AS properties, [r IN [a, b] | {
  properties: properties(r),
  ambiguous: EXISTS { (:LosstomoTree {name: $tree})-[:BRANCH {ambiguous: true}]->(r) }
}] AS ends
