// Each router's parent on a shortest path from the root. Of equally near parents the lowest key wins,
// so the answer is a true tree, and the same on every run.
// The first three lines must plan as one pruning breadth-first search; any other plan is exponential.
MATCH (root:LosstomoRouter {build: $build, key: $root}) USING INDEX SEEK root:LosstomoRouter(build, key)
MATCH path = (root)-[:LINK*0..]-(near) WHERE all(r IN nodes(path) WHERE r:LosstomoRouter)
WITH root, near, min(length(path)) AS distance
WITH root, near, [distance, near.key] AS rank
MATCH (near)-[:LINK]-(router:LosstomoRouter) WHERE router <> root
WITH router, min(rank) AS best
RETURN collect(router.key) AS routers, collect(best[1]) AS parents
