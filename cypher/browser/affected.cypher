// Who is affected by the hotspot at a router, or by the widest
MATCH (a:LosstomoRouter)-[h:HOTSPOT {tree: $tree}]->(b) WHERE $router IS NULL OR $router IN h.hops
WITH a, h, b ORDER BY h.receivers DESC, h.loss DESC LIMIT 1
RETURN a, h, b, COLLECT { MATCH below = (b)-[:TREE_LINK*1..64 {tree: $tree}]->() RETURN below LIMIT 30 } AS below
