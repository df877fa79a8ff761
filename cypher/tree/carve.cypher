// Each router's parent on a shortest path from the root. Of equally near parents the lowest key wins,
// so the answer is a true tree, and the same on every run. `tied` are the routers that had a choice.
// The first three lines must plan as one pruning breadth-first search; any other plan is exponential.
MATCH (root:LosstomoRouter {build: $build, key: $root}) USING INDEX SEEK root:LosstomoRouter(build, key)
MATCH path = (root)-[:LINK*0..]-(near)
WHERE all(r IN nodes(path) WHERE r:LosstomoRouter) AND all(l IN relationships(path) WHERE $traced OR l.traced IS NULL)
WITH root, near, min(length(path)) AS distance
MATCH (near)-[l:LINK]-(router:LosstomoRouter) WHERE router <> root AND ($traced OR l.traced IS NULL)
WITH router, min([distance, near.key]) AS lowest, max([-distance, near.key]) AS highest
RETURN collect(router.key) AS routers, collect(lowest[1]) AS parents,
       collect(CASE WHEN lowest[1] <> highest[1] THEN router.key END) AS tied
