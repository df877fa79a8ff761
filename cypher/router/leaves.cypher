// The routers with one link.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL AND COUNT { (r)-[:LINK]-(:LosstomoRouter) } = 1
RETURN collect(r.key) AS keys
