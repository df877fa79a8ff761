// Worst hotspots, with the way to them
MATCH (a:LosstomoRouter)-[h:HOTSPOT {tree: $tree}]->(b)
WITH a, h, b ORDER BY h.loss DESC LIMIT 10
OPTIONAL MATCH way = (a)<-[:TREE_LINK*1..2 {tree: $tree}]-(above)
WHERE none(l IN relationships(way) WHERE l.status IN ['lossy', 'down'])
RETURN a, h, b, way
