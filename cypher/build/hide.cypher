// Take a map out of sight at once; its routers are deleted afterwards, in batches.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL
REMOVE r:Router
WITH count(*) AS hidden
CREATE (b:LosstomoBuild {id: $build, state: 'discarded', step: 0, heartbeat: timestamp()})
SET b += $owner
