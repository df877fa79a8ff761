// Delete one batch of a discarded build: its links first, so that a hub cannot swell the transaction.
// A router to which someone attached a relationship of their own stays, as LosstomoRetired.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL
WITH r LIMIT $routers
WITH collect(r) AS routers
CALL (routers) {
  UNWIND routers AS r
  MATCH (r)-[l:LINK]-(:LosstomoRouter {build: $build})
  WITH DISTINCT l LIMIT $links
  DELETE l
  RETURN count(*) AS links
}
CALL (routers, links) {
  UNWIND CASE WHEN links < $links THEN routers ELSE [] END AS r
  WITH r, EXISTS { (r)--() } AS held
  FOREACH (_ IN CASE WHEN held THEN [1] ELSE [] END | SET r:LosstomoRetired REMOVE r:LosstomoRouter)
  FOREACH (_ IN CASE WHEN held THEN [] ELSE [1] END | DELETE r)
  RETURN count(CASE WHEN held THEN 1 END) AS kept, count(*) AS done
}
RETURN size(routers) AS found, done, kept
