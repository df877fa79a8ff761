// One receiver's route
MATCH (:LosstomoRouter)-[last:TREE_LINK {tree: $tree}]->(receiver) WHERE $router IS NULL OR receiver.key = $router
WITH receiver, last ORDER BY last.receivers, coalesce(last.loss, 0) DESC LIMIT 1
MATCH (receiver)<-[:TREE_LINK*0..64 {tree: $tree}]-(r)
WITH collect(DISTINCT r) AS route
UNWIND route AS b
MATCH (a)-[l:TREE_LINK|HOTSPOT]->(b) WHERE l.tree = $tree AND a IN route
  AND (l:HOTSPOT OR NOT coalesce(l.status, '') IN ['lossy', 'down'])
RETURN a, l, b
