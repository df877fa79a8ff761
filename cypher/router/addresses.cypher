// An address for each of these routers, where the map has one.
UNWIND $keys AS key
MATCH (r:LosstomoRouter {build: $build, key: key}) USING INDEX SEEK r:LosstomoRouter(build, key) WHERE size(r.addresses) > 0
RETURN key, r.addresses[0] AS address
