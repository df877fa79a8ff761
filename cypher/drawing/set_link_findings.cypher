// Show a finding on physical links, or clear it with nulls.
UNWIND $rows AS row
MATCH (a:LosstomoRouter {build: $build, key: row.ends[0]}) USING INDEX SEEK a:LosstomoRouter(build, key)
MATCH (b:LosstomoRouter {build: $build, key: row.ends[1]}) USING INDEX SEEK b:LosstomoRouter(build, key)
WITH a, b, row
MATCH (a)-[l:LINK]-(b)
SET l += row.finding
