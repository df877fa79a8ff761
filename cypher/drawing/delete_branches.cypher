// Remove one batch of a tree's branches: at these routers, or at any. A router keeps a label that another tree gives it.
CALL () {
  MATCH (t:LosstomoTree {name: $tree}) RETURN t
  UNION
  MATCH (:LosstomoSchema {name: 'losstomo'})-[:DROPPING]->(t {name: $tree}) RETURN t
}
MATCH (t)-[b:BRANCH {tree: $tree}]->(r)
WHERE $routers IS NULL OR b.router IN $routers
WITH b, r, b.ambiguous AS ambiguous, b.lemma1 AS lemma1 LIMIT $limit
DELETE b
WITH r,
  ambiguous AND NOT EXISTS { (:LosstomoTree)-[:BRANCH {ambiguous: true}]->(r) } AS settled,
  lemma1 AND NOT EXISTS { (:LosstomoTree)-[:BRANCH {lemma1: true}]->(r) } AS safe
FOREACH (_ IN CASE WHEN settled THEN [1] ELSE [] END | REMOVE r:Ambiguous)
FOREACH (_ IN CASE WHEN safe THEN [1] ELSE [] END | REMOVE r:Lemma1)
RETURN count(*) = $limit AS more
