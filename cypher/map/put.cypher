// Create or replace a map's record.
MERGE (m:LosstomoMap {name: $map.name})
SET m = $map
