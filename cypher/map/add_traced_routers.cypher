// Routers that traced routes passed, and that the map lacks. One may be there as a stand-in.
UNWIND $rows AS row
OPTIONAL MATCH (r:LosstomoRouter {build: $build, key: row.key}) USING INDEX SEEK r:LosstomoRouter(build, key)
WITH r, row WHERE r IS NULL OR NOT r:Router
FOREACH (_ IN CASE WHEN r IS NULL THEN [1] ELSE [] END |
  CREATE (new:LosstomoRouter:Router {build: $build, traced: true}) SET new += row)
SET r += row, r:Router, r.traced = true
REMOVE r:LosstomoRetired
RETURN count(*) AS added
