// Routers whose key, name, place or address holds the text: exact matches first, then the best connected.
MATCH (r:LosstomoRouter {build: $build}) USING INDEX SEEK r:LosstomoRouter(build, key)
WHERE r.key IS NOT NULL AND NOT r:LosstomoRetired
WITH r, [toLower(r.key), toLower(r.name), toLower(r.place)] + coalesce(r.addresses, []) AS words
WHERE any(word IN words WHERE word CONTAINS $text)
WITH r, coalesce($text IN words, false) AS exact, COUNT { (r)-[:LINK]-() } AS degree
ORDER BY exact DESC, degree DESC, r.key
LIMIT $limit
RETURN r {.key, .name, .place, .backbone, addresses: coalesce(r.addresses, []), degree} AS router
