// Lemma 1 figures and ambiguity, for each tree and branch router. A router has a label if any tree gives it that.
MATCH (t:LosstomoTree {name: $tree})
UNWIND $rows AS row
MATCH (r:LosstomoRouter {build: $build, key: row.router}) USING INDEX SEEK r:LosstomoRouter(build, key)
MERGE (t)-[b:BRANCH]->(r)
SET b = row, b.tree = $tree
WITH r, row WHERE row.ambiguous OR row.lemma1 OR r:Ambiguous OR r:Lemma1
WITH r,
  row.ambiguous OR (r:Ambiguous AND EXISTS { (:LosstomoTree)-[:BRANCH {ambiguous: true}]->(r) }) AS ambiguous,
  row.lemma1 OR (r:Lemma1 AND EXISTS { (:LosstomoTree)-[:BRANCH {lemma1: true}]->(r) }) AS lemma1
FOREACH (_ IN CASE WHEN ambiguous THEN [1] ELSE [] END | SET r:Ambiguous)
FOREACH (_ IN CASE WHEN ambiguous THEN [] ELSE [1] END | REMOVE r:Ambiguous)
FOREACH (_ IN CASE WHEN lemma1 THEN [1] ELSE [] END | SET r:Lemma1)
FOREACH (_ IN CASE WHEN lemma1 THEN [] ELSE [1] END | REMOVE r:Lemma1)
