// Remove a tree's branches at these routers, or all of them. One stays Ambiguous if another tree still says so.
MATCH (:LosstomoTree {name: $tree})-[b:BRANCH {tree: $tree}]->(r)
WHERE $routers IS NULL OR b.router IN $routers
WITH b, r, b.ambiguous AS ambiguous
DELETE b
WITH r WHERE ambiguous AND NOT EXISTS { (:LosstomoTree)-[:BRANCH {ambiguous: true}]->(r) }
REMOVE r:Ambiguous
