// One map's record.
MATCH (m:LosstomoMap {name: $map})
RETURN properties(m) AS map
