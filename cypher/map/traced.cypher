// The routers and links that traces added to a map.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL AND NOT r:LosstomoRetired
WITH r, [(r)-[l:LINK {traced: true}]->(:LosstomoRouter) | elementId(l)] AS links
WHERE r.traced OR size(links) > 0
RETURN elementId(r) AS id, r.key AS key, r.traced AS traced, links
