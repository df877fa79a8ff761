// Lemma 1 figures and ambiguity, for each tree and branch router. A router is Ambiguous if any tree says so.
MATCH (t:LosstomoTree {name: $tree})
UNWIND $rows AS row
MATCH (r:LosstomoRouter {build: $build, key: row.router}) USING INDEX SEEK r:LosstomoRouter(build, key)
MERGE (t)-[b:BRANCH]->(r)
SET b = row, b.tree = $tree
WITH r, row WHERE row.ambiguous OR r:Ambiguous
WITH r, EXISTS { (:LosstomoTree)-[:BRANCH {ambiguous: true}]->(r) } AS ambiguous
FOREACH (_ IN CASE WHEN ambiguous THEN [1] ELSE [] END | SET r:Ambiguous)
FOREACH (_ IN CASE WHEN ambiguous THEN [] ELSE [1] END | REMOVE r:Ambiguous)
