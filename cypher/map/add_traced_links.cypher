// Links that traced routes crossed, and that the map lacks.
UNWIND $rows AS row
MATCH (a:LosstomoRouter {build: $build, key: row[0]}) USING INDEX SEEK a:LosstomoRouter(build, key)
MATCH (b:LosstomoRouter {build: $build, key: row[1]}) USING INDEX SEEK b:LosstomoRouter(build, key)
WITH a, b WHERE NOT EXISTS { (a)-[:LINK]-(b) }
CREATE (a)-[:LINK {traced: true}]->(b)
RETURN count(*) AS added
