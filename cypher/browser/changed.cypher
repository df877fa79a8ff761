// What changed since the run before
MATCH (a:LosstomoRouter)-[h:HOTSPOT {tree: $tree}]->(b) WHERE h.change <> 'same'
RETURN a, h, b, h.change AS change LIMIT 15
UNION
MATCH (a:LosstomoRouter)-[h:FORMER_HOTSPOT {tree: $tree}]->(b)
RETURN a, h, b, h.change AS change LIMIT 15
