// Remove what a result drew for a tree. A router stays Ambiguous if another tree still says so.
CALL () {
  MATCH (a)-[h:HOTSPOT {tree: $tree}]->() USING INDEX SEEK h:HOTSPOT(tree) WHERE a.build = $build
  DELETE h
}
CALL () {
  MATCH (a)-[h:FORMER_HOTSPOT {tree: $tree}]->() USING INDEX SEEK h:FORMER_HOTSPOT(tree) WHERE a.build = $build
  DELETE h
}
MATCH (:LosstomoTree {name: $tree})-[b:BRANCH]->(r)
WITH b, r, b.ambiguous AS ambiguous
DELETE b
WITH r WHERE ambiguous AND NOT EXISTS { (:LosstomoTree)-[:BRANCH {ambiguous: true}]->(r) }
REMOVE r:Ambiguous
