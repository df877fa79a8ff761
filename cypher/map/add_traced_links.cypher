// Links that traced routes crossed, and that the map lacks.
UNWIND $rows AS row
MATCH (a:LosstomoRouter {build: $build, key: row[0]})
MATCH (b:LosstomoRouter {build: $build, key: row[1]})
WITH a, b WHERE NOT EXISTS { (a)-[:LINK]-(b) }
CREATE (a)-[:LINK {traced: true}]->(b)
RETURN count(*) AS added
