// Give the links of the next routers of a map a weight for each direction. Schemas 1 and 2 kept one for both.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key) WHERE r.key >= $first
WITH r ORDER BY r.build, r.key LIMIT $limit
CALL (r) {
  MATCH (r)-[l:LINK]->(:LosstomoRouter) WHERE l.weight IS NOT NULL AND l.reverse_weight IS NULL
  SET l.reverse_weight = l.weight
}
RETURN collect(r.key)[-1] AS last
