// The next routers of a map in the order of their keys, each with the links that start at it.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key) WHERE r.key >= $first
WITH r ORDER BY r.build, r.key LIMIT $limit
RETURN collect([
  elementId(r), properties(r), r:Router,
  [(r)-[l:LINK]->(b:LosstomoRouter {build: $build}) | [
    elementId(l), b.key, l.traced,
    CASE WHEN l.interfaces IS NOT NULL THEN [l.interfaces, l.far_interfaces, l.weights, l.reverse_weights, l.areas] END,
    l.weight, l.reverse_weight, l.latency
  ]]
]) AS routers
