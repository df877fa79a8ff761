// Ambiguous branches
MATCH (:LosstomoTree {name: $tree})-[branch:BRANCH {ambiguous: true}]->(r)
WITH r, branch ORDER BY r.key LIMIT 5
RETURN r, branch.alternative AS alternative, COLLECT {
  MATCH around = (r)-[l:TREE_LINK|HOTSPOT]-() WHERE l.tree = $tree AND (l:HOTSPOT OR NOT l.status IN ['lossy', 'down'])
  RETURN around LIMIT 8
} AS around
