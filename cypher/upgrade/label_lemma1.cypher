// Label one batch of the routers at which Lemma 1 applies in a tree's latest run.
MATCH (:LosstomoTree {name: $tree})-[:BRANCH {lemma1: true}]->(r)
WHERE NOT r:Lemma1
WITH r LIMIT $limit
SET r:Lemma1
RETURN count(*) = $limit AS more
