// The routers with one link. What traces added counts only if `$traced`.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL AND COUNT { (r)-[l:LINK]-(:LosstomoRouter) WHERE $traced OR l.traced IS NULL } = 1
RETURN collect(r.key) AS keys
