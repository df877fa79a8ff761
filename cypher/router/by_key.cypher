// Names, places and owners of the routers with these keys.
UNWIND $keys AS key
MATCH (r:LosstomoRouter {build: $build, key: key}) USING INDEX SEEK r:LosstomoRouter(build, key) WHERE NOT r:LosstomoRetired
RETURN collect([key, r.name, r.place, r.kind, r.latitude, r.longitude, r.asn]) AS routers
