// The ids let the links be added with no index lookups.
UNWIND $rows AS row
CREATE (r:LosstomoRouter)
SET r = row
FOREACH (_ IN CASE WHEN $shown THEN [1] ELSE [] END | SET r:Router)
RETURN collect(elementId(r)) AS ids
