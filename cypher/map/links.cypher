// The whole map, for the searches that run in memory.
MATCH (a:LosstomoRouter {build: $build}) USING INDEX SEEK a:LosstomoRouter(build, key)
WHERE a.key IS NOT NULL AND NOT a:LosstomoRetired
RETURN a.key AS key,
       [(a)-[l:LINK]->(b:LosstomoRouter) | [b.key, l.weight]] AS links
