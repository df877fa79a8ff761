// The whole map, for the searches that run in memory. What traces added counts only if `$traced`.
MATCH (a:LosstomoRouter {build: $build}) USING INDEX SEEK a:LosstomoRouter(build, key)
WHERE a.key IS NOT NULL AND NOT a:LosstomoRetired AND ($traced OR a.traced IS NULL)
RETURN a.key AS key,
       [(a)-[l:LINK]->(b:LosstomoRouter) WHERE $traced OR l.traced IS NULL | [b.key, l.weight, l.reverse_weight, l.latency]] AS links
