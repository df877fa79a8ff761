// Every map's record.
MATCH (m:LosstomoMap) WHERE m.name IS NOT NULL
RETURN properties(m) AS map
ORDER BY m.name
