// Routers by name or address. The texts come in lower case.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL AND NOT r:LosstomoRetired
UNWIND [toLower(r.name)] + coalesce(r.addresses, []) AS alias
WITH r, alias WHERE alias IN $texts
RETURN alias, collect(DISTINCT r.key) AS keys
