// Stand-ins for the routers of a stale tree that the new map lacks.
UNWIND $keys AS key
MERGE (r:LosstomoRouter {build: $build, key: key})
ON CREATE SET r:LosstomoRetired, r.map = $map
