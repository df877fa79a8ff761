// The routers with one link.
MATCH (r:LosstomoRouter {build: $build}) WHERE r.key IS NOT NULL AND COUNT { (r)-[:LINK]-(:LosstomoRouter) } = 1
RETURN collect(r.key) AS keys
