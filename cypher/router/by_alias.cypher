// Routers by name or address, or by a key in another case. The texts come in lower case.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL AND NOT r:LosstomoRetired
WITH r, [toLower(r.key), toLower(r.name)] + coalesce(r.addresses, []) AS aliases
UNWIND range(0, size(aliases) - 1) AS place
WITH r, aliases[place] AS alias, place = 0 AS is_key WHERE alias IN $texts
RETURN alias, is_key, collect(DISTINCT r.key) AS keys
