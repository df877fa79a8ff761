// A record to which someone attached a relationship of their own stays, as LosstomoRetired.
MATCH (t:LosstomoTree {name: $tree})
SET t:LosstomoRetired
REMOVE t:LosstomoTree
WITH t WHERE NOT EXISTS { (t)--() }
DELETE t
