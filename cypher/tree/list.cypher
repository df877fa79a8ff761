// Every tree's record.
MATCH (t:LosstomoTree) WHERE t.name IS NOT NULL
RETURN properties(t) AS tree
ORDER BY t.name
