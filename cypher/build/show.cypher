// Make a finished build visible.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL
SET r:Router
