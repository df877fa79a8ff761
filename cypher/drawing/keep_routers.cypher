// Stand-ins for the routers of a stale tree that the new map lacks.
UNWIND $rows AS key
OPTIONAL MATCH (r:LosstomoRouter {build: $build, key: key}) USING INDEX SEEK r:LosstomoRouter(build, key)
WITH key, r WHERE r IS NULL
MATCH (old:LosstomoRouter {build: $old_build, key: key}) USING INDEX SEEK old:LosstomoRouter(build, key)
CREATE (new:LosstomoRouter:LosstomoRetired)
SET new = old {.*, build: $build}
