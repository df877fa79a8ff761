// Remove a tree's hotspots, present and former.
CALL () {
  MATCH (a)-[h:HOTSPOT {tree: $tree}]->() USING INDEX SEEK h:HOTSPOT(tree) WHERE a.build = $build
  DELETE h
}
CALL () {
  MATCH (a)-[h:FORMER_HOTSPOT {tree: $tree}]->() USING INDEX SEEK h:FORMER_HOTSPOT(tree) WHERE a.build = $build
  DELETE h
}
