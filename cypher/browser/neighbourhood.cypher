// The worst hotspot at a router, and the links around it
MATCH (a:LosstomoRouter)-[h:HOTSPOT {tree: $tree}]->(b) WHERE $router IS NULL OR $router IN h.hops
WITH a, h, b ORDER BY h.loss DESC LIMIT 1
UNWIND [a, b] AS r
RETURN a, h, b, COLLECT { MATCH around = (r)-[:LINK]-(other) WHERE NOT other IN [a, b] RETURN around LIMIT 8 } AS around
