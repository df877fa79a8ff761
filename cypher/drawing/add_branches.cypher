// Lemma 1 figures and ambiguity, for each tree and branch router.
MATCH (t:LosstomoTree {name: $tree})
UNWIND $rows AS row
MATCH (r:LosstomoRouter {build: $build, key: row.router}) USING INDEX SEEK r:LosstomoRouter(build, key)
CREATE (t)-[b:BRANCH]->(r)
SET b = row, b.tree = $tree
WITH r, row WHERE row.ambiguous
SET r:Ambiguous
