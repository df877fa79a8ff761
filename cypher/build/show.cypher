// Make a finished build visible.
MATCH (r:LosstomoRouter {build: $build}) WHERE r.key IS NOT NULL
SET r:Router
