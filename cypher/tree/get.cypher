// One tree's record.
MATCH (t:LosstomoTree {name: $tree})
RETURN properties(t) AS tree
