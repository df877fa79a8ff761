// Routers with new details, and stand-ins that are back on the map.
UNWIND $rows AS row
MATCH (r) WHERE elementId(r) = row[0]
SET r = row[1], r:Router
REMOVE r:LosstomoRetired
