// Remove a tree's hotspots, present and former, with their other places, and its delays.
CALL () {
  MATCH (a)-[h:HOTSPOT {tree: $tree}]->() USING INDEX SEEK h:HOTSPOT(tree) WHERE a.build = $build
  DELETE h
}
CALL () {
  MATCH (a)-[h:FORMER_HOTSPOT {tree: $tree}]->() USING INDEX SEEK h:FORMER_HOTSPOT(tree) WHERE a.build = $build
  DELETE h
}
CALL () {
  MATCH (a)-[h:OR_HERE {tree: $tree}]->() USING INDEX SEEK h:OR_HERE(tree) WHERE a.build = $build
  DELETE h
}
CALL () {
  MATCH (a)-[h:DELAY {tree: $tree}]->() USING INDEX SEEK h:DELAY(tree) WHERE a.build = $build
  DELETE h
}
