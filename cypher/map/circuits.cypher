// The circuits of a map's links: of all, or of those that start at one of `$keys`.
MATCH (a:LosstomoRouter {build: $build}) USING INDEX SEEK a:LosstomoRouter(build, key)
WHERE a.key IS NOT NULL AND ($keys IS NULL OR a.key IN $keys)
MATCH (a)-[l:LINK]->(b:LosstomoRouter) WHERE l.interfaces IS NOT NULL
RETURN a.key AS a, b.key AS b, [l.interfaces, l.far_interfaces, l.weights, l.reverse_weights, l.areas] AS circuits
