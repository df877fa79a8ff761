// One relationship for each logical link. `index` is its place in the findings that are written later.
UNWIND $rows AS row
MATCH (a:LosstomoRouter {build: $build, key: row[1][0]}) USING INDEX SEEK a:LosstomoRouter(build, key)
MATCH (b:LosstomoRouter {build: $build, key: row[1][-1]}) USING INDEX SEEK b:LosstomoRouter(build, key)
CREATE (a)-[:TREE_LINK {tree: $tree, index: row[0], hops: row[1], receivers: row[2]}]->(b)
