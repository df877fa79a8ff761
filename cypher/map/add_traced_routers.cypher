// Routers that traced routes passed, and that the map lacks.
UNWIND $rows AS row
MERGE (r:LosstomoRouter {build: $build, key: row.key})
WITH r, row WHERE NOT r:Router
SET r += row, r:Router, r.traced = true
REMOVE r:LosstomoRetired
RETURN count(*) AS added
