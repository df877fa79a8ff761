// The ids let the links be added with no index lookups.
UNWIND $rows AS row
CREATE (r:LosstomoRouter:Router)
SET r = row
RETURN collect(elementId(r)) AS ids
