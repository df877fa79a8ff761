// What a link-state database says of each router.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL AND NOT r:LosstomoRetired AND r.traced IS NULL
RETURN r.key AS key, r.kind AS kind, coalesce(r.addresses, []) AS addresses, coalesce(r.networks, []) AS networks,
       coalesce(r.network_costs, []) AS costs, coalesce(r.network_areas, []) AS areas
