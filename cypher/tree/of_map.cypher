// The records of one map's trees.
MATCH (t:LosstomoTree {map: $map})
RETURN properties(t) AS tree
ORDER BY t.name
