// Detach all but a tree's newest runs. A joint run is deleted only once its last tree lets go.
MATCH (:LosstomoTree {name: $tree})-[has:HAS_RUN]->(run:LosstomoRun)
WITH has, run ORDER BY run.number DESC SKIP $keep
DELETE has
WITH run, run.id AS id, NOT EXISTS { (run)<-[:HAS_RUN]-(:LosstomoTree) } AS orphan, EXISTS { (run)--() } AS held
FOREACH (_ IN CASE WHEN orphan AND held THEN [1] ELSE [] END | SET run:LosstomoRetired REMOVE run:LosstomoRun)
FOREACH (_ IN CASE WHEN held THEN [] ELSE [1] END | DELETE run)
RETURN count(*) AS pruned, collect(CASE WHEN orphan THEN id END) AS orphans
