// Routers that the new map lacks. One stays, as LosstomoRetired, if a tree's paths pass through it
// or someone attached a relationship of their own.
UNWIND $rows AS row
MATCH (r) WHERE elementId(r) = row[0]
SET r:LosstomoRetired
REMOVE r:Router
WITH r, row WHERE NOT row[1]
REMOVE r:LosstomoRouter
WITH r, EXISTS { (r)--() } AS held
FOREACH (_ IN CASE WHEN held THEN [] ELSE [1] END | DELETE r)
RETURN count(CASE WHEN held THEN 1 END) AS kept
