// A record to which someone attached a relationship of their own stays, as LosstomoRetired.
MATCH (m:LosstomoMap {name: $map})
SET m:LosstomoRetired
REMOVE m:LosstomoMap
WITH m WHERE NOT EXISTS { (m)--() }
DELETE m
